//! Where tests inject faults, play a cheater, and take a defence away to show that it is needed.
//! None of this is compiled outside this crate's own tests.

use std::cell::{Cell, RefCell};

use crate::private::arithmetic::field::Fp;
use crate::role::Role;

/// A table with just this many rows counts as tall, so that small ones reach the sampled passes.
pub const TALL_ROWS: usize = 23;

/// A defence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Removed {
    /// The mask of the data matrix.
    DataMask,
    /// The pads of openings.
    Pads,
    /// Their top bits, which leaves masks that hide only values within their bounds.
    WidePads,
    /// Giving up on a mask that may have wrapped.
    Guard,
    /// Holding a matrix's two checksums against each other.
    CrossCheck,
    /// The dealt test, which leaves an exchange of digests.
    EqualityTest,
    /// The proof that whoever does not hold a vector added nothing to it.
    ProofOfZeros,
    /// The sharing of zero before a release.
    FreshShares,
    /// An owner's shuffle before a hidden join, which leaves the order of its file.
    Shuffle,
    /// The same, which leaves the order of its pseudonyms.
    PrivateOrder,
    /// The CS's random choice of rows to pad a hidden join with.
    Padding,
    /// Holding the rows that an owner picked against those that it was sent.
    PickingCheck,
    /// The proof that a row is left out once, or not at all.
    ProofOfBits,
    /// Checking the tags of all Bob's rows before a scoring session picks one.
    ProofOfTags,
    /// The false mask on the row that a stranger's place holds.
    Noise,
}

/// Values on their way through an owner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// Its input, before the mask.
    Input,
    /// Its part of a product or look-up, and last of its tag.
    Output,
    /// Its parts before an opening.
    Opening,
    /// Its shares of residuals, before they are hashed.
    Residuals,
    /// What it asks in an equality test.
    Question,
    /// Its shares of what both owners are about to learn.
    Revealing,
    /// Its rows for a hidden join, before the mask.
    Rows,
    /// The other's rows that it picked, under their pads.
    Picked,
}

type Visitor = Box<dyn FnMut(Role, Place, &mut [Fp])>;

thread_local! {
    static REMOVED: RefCell<Vec<Removed>> = const { RefCell::new(Vec::new()) };
    static VISITOR: RefCell<Option<Visitor>> = const { RefCell::new(None) };
    /// An owner that goes on when its own checks fail.
    static CHEATER: Cell<Option<Role>> = const { Cell::new(None) };
    /// An owner that says, once, that a cell of its data may have wrapped.
    pub static CLAIMS_A_WRAP: Cell<Option<Role>> = const { Cell::new(None) };
    /// The sum of the chances of giving up.
    pub static WRAP_CHANCE: Cell<f64> = const { Cell::new(0.0) };
    /// A fit is planned as if it had this many rows, and takes all its passes.
    pub static PLANNED_ROWS: Cell<Option<usize>> = const { Cell::new(None) };
}

pub fn without<T>(removed: &[Removed], run: impl FnOnce() -> T) -> T {
    let before = REMOVED.replace(removed.to_vec());
    let outcome = run();
    REMOVED.set(before);
    outcome
}

/// Runs with `visitor` free to read and change what passes each [`Place`].
pub fn visiting<T>(
    visitor: impl FnMut(Role, Place, &mut [Fp]) + 'static,
    run: impl FnOnce() -> T,
) -> T {
    VISITOR.set(Some(Box::new(visitor)));
    let outcome = run();
    VISITOR.set(None);
    outcome
}

pub fn cheating<T>(cheater: Role, run: impl FnOnce() -> T) -> T {
    CHEATER.set(Some(cheater));
    let outcome = run();
    CHEATER.set(None);
    outcome
}

pub fn is_cheating(role: Role) -> bool {
    CHEATER.get() == Some(role)
}

pub fn claims_a_wrap(role: Role) -> bool {
    CLAIMS_A_WRAP.get() == Some(role) && CLAIMS_A_WRAP.take().is_some()
}

pub fn is_removed(defence: Removed) -> bool {
    REMOVED.with_borrow(|removed| removed.contains(&defence))
}

pub fn visit(role: Role, place: Place, values: &mut [Fp]) {
    VISITOR.with_borrow_mut(|visitor| match visitor {
        Some(visitor) if role != Role::Cs => visitor(role, place, values),
        _ => {}
    });
}

pub fn visited(role: Role, place: Place, values: &[Fp]) -> Vec<Fp> {
    let mut values = values.to_vec();
    visit(role, place, &mut values);
    values
}

pub fn narrowed(mut pad: Vec<Fp>) -> Vec<Fp> {
    if is_removed(Removed::Pads) {
        pad.fill(Fp::ZERO);
    } else if is_removed(Removed::WidePads) {
        pad.iter_mut().for_each(|pad| *pad = Fp::from(pad.value() >> 3));
    }
    pad
}

/// Counts a guard, and says whether to pass over it.
pub fn guarded(role: Role, chance: f64) -> bool {
    if role == Role::ALICE {
        WRAP_CHANCE.set(WRAP_CHANCE.get() + chance);
    }
    is_removed(Removed::Guard)
}
