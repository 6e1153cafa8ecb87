//! What every step of the suite works with, and the steps that need no message.

use std::rc::Rc;

use super::challenge::{Axis, Challenge};
use super::supply::{PerParty, Supply};
use super::transcript::Transcript;
use super::values::{Opened, Shared};
use crate::error::Result;
#[cfg(test)]
use crate::hooks::{self, Place};
use crate::net::seat::Net;
use crate::private::arithmetic::field::Fp;
use crate::random::{Seed, Word};
use crate::role::Role;

/// The chance of giving up that one pass of a fit may have, and each other part of it.
pub const WRAP_ALLOWANCE: f64 = 0.99 / (1 << 16) as f64;

/// One node's run of the suite. Each step is one function for all three nodes: what is inside a
/// call to `deal`, `give` or `publish` happens at the CS, and the owners receive its result.
pub struct Session<'a, 'n> {
    pub role: Role,
    pub supply: Supply<'a, 'n>,
    pub challenge_keys: PerParty<Word>,
    pub(super) challenges: Rc<[Challenge; 2]>,
    pub transcript: Transcript,
    /// An opened value lay so near the ends of the field that its mask may have wrapped.
    pub may_have_wrapped: bool,
    /// How much chance of that the rounding of matrices may still add.
    pub wrap_allowance: f64,
    /// Whether a mask of this owner's data may have wrapped, which only it has looked at. It is there from the loading
    /// of a matrix to the next verification, and only then may the other owner claim it too.
    pub data_may_have_wrapped: Option<bool>,
}

impl<'a, 'n> Session<'a, 'n> {
    /// Starts a run in which no vector is longer than `longest`, and no matrix wider than `widest`.
    pub async fn start(
        net: &'n mut Net<'a>,
        seed: &Seed,
        (longest, widest): (usize, usize),
    ) -> Result<Self> {
        let mut supply = Supply::start(net, seed).await?;
        let challenge_keys = supply.keys();
        let challenges = [(Axis::Rows, longest.max(widest)), (Axis::Columns, widest)]
            .map(|(axis, length)| Challenge::new(challenge_keys, axis, length));
        let role = supply.net.role();
        #[cfg(feature = "forced-retries")]
        let may_have_wrapped = crate::forced_retries::take(role);
        #[cfg(not(feature = "forced-retries"))]
        let may_have_wrapped = false;
        Ok(Session {
            role,
            supply,
            challenge_keys,
            challenges: challenges.into(),
            transcript: Transcript::default(),
            may_have_wrapped,
            wrap_allowance: WRAP_ALLOWANCE,
            data_may_have_wrapped: None,
        })
    }

    pub fn challenge(&self, axis: Axis) -> &Challenge {
        &self.challenges[axis as usize]
    }

    /// Turns the same linear function of m and of λ into parts of that function of m − λ.
    pub fn signed(&self, value: Fp) -> Fp {
        if self.role == Role::Cs { -value } else { value }
    }

    /// This node's part of the tag of opened `values`.
    pub fn tag_of(&self, axis: Axis, values: &[Fp]) -> Fp {
        self.signed(self.challenge(axis).tag(values))
    }

    /// Back to parts, with a tag.
    pub fn share(&self, axis: Axis, Opened(values): &Opened) -> Shared {
        let part = |&value: &Fp| if self.role == Role::BOB { Fp::ZERO } else { self.signed(value) };
        let _stage = self.supply.net.verifying();
        Shared { values: values.iter().map(part).collect(), tag: self.tag_of(axis, values), axis }
    }

    /// Every product and look-up passes through here, which is where tests inject faults.
    pub fn computed(&self, result: Shared) -> Shared {
        #[cfg(test)]
        let result = {
            let mut result = result;
            result.values.push(result.tag);
            hooks::visit(self.role, Place::Output, &mut result.values);
            result.tag = result.values.pop().expect("the tag");
            result
        };
        result
    }
}
