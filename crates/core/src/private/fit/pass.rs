//! What is planned for one pass.

use super::basis::{DAMPING, Whitening};
use super::plan::{COEFFICIENT_SCALE, Plan, SAMPLING, escapes, longest_step};
use crate::job::bounds::bound_exponent;
use crate::job::fit::Fit;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::scale::{Scale, two_to};

/// The trace of I − V·B under which an inverse counts as good.
pub const GOOD_INVERSE: f64 = 1.0 / 1024.0;
/// The last pass of a tall table that sees only the sample.
pub const LAST_ON_SAMPLE: u32 = 3;

/// Below this, an inversion hands over to further whitening.
const LEAST_TO_INVERT: f64 = 1.0 / 4096.0;
/// So many passes follow an anchor, and the last pass that can be one.
const PASSES_PER_ANCHOR: u32 = 3;
const LAST_ANCHOR: u32 = 9;
/// A fit that goes on after this is not helped by pinning, and may be held back by it.
const LAST_PINNED: u32 = 12;

/// All but the first and the full ones are for tall tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// At zero, where no row needs a key.
    First,
    /// Only the sample, with a rough sigmoid.
    Sample,
    /// All rows with that sigmoid, and a Hessian from some.
    Rough,
    Full,
    /// With no key, from an anchor's sigmoid and by the anchor's Hessian.
    Chord,
    /// The same with a Hessian of its own.
    Near,
}

pub struct Pass<'p> {
    pub plan: &'p Plan,
    pub number: u32,
    pub kind: Kind,
    follows_anchor: bool,
    /// Of the coefficients' norm as it begins.
    pub coefficient_bound: f64,
    /// A longer step is shrunk by a power of two.
    pub longest_step: f64,
    pub whitening: Whitening,
}

impl<'p> Pass<'p> {
    /// `anchor` is the number of the pass whose step the owners learnt to be short.
    pub fn new(plan: &'p Plan, number: u32, anchor: Option<u32>) -> Pass<'p> {
        let kind = match (number, anchor.map(|anchor| number - anchor)) {
            (1, _) => Kind::First,
            (_, Some(1)) => Kind::Chord,
            (_, Some(..=PASSES_PER_ANCHOR)) => Kind::Near,
            (..=LAST_ON_SAMPLE, _) if plan.is_tall() => Kind::Sample,
            _ if plan.is_tall() && number == LAST_ON_SAMPLE + 1 => Kind::Rough,
            _ => Kind::Full,
        };
        // Newton's steps seldom shrink σ′ faster than this. If they do, the next are too short
        // for a few passes, which does no harm.
        let shrinkage =
            match anchor.filter(|_| kind == Kind::Near).map_or(number, |own| own + 1) as i32 {
                early @ ..=8 => two_to(-(3 * early).max(2 * early + 5)).sqrt(),
                late => two_to(4 - 2 * late),
            };
        let whitening = match kind {
            Kind::First => Whitening::new(plan.resolution / (2.0 * plan.hessian_bound()), 0.5),
            _ => Whitening::new(shrinkage.max(DAMPING / 4.0), LEAST_TO_INVERT),
        };
        let (coefficient_bound, longest_step) =
            (plan.coefficient_bound(number), longest_step(number));
        Pass {
            plan,
            number,
            kind,
            follows_anchor: anchor.is_some(),
            coefficient_bound,
            longest_step,
            whitening,
        }
    }

    /// The loss and the gradient come from one row in this many.
    pub fn row_sampling(&self) -> usize {
        if self.kind == Kind::Sample { SAMPLING } else { 1 }
    }

    /// And the Hessian from one in this many.
    pub fn sampling(&self) -> usize {
        // With fewer rows for each term, the rough step's error tends to cost a further pass.
        let has_plenty = self.plan.bounds.rows >= 8000 * self.plan.width();
        match self.kind {
            Kind::Rough if !has_plenty => SAMPLING / 2,
            Kind::Sample | Kind::Rough => SAMPLING,
            _ => 1,
        }
    }

    pub fn is_rough(&self) -> bool {
        matches!(self.kind, Kind::Sample | Kind::Rough)
    }

    pub fn sigmoid(&self) -> Table {
        if self.is_rough() { Table::sigmoid_for_aiming() } else { Table::sigmoid_for_fitting() }
    }

    /// What that sigmoid may be off by in the mean loss.
    pub fn roughness(&self) -> f64 {
        if self.is_rough() { two_to(-8) * self.plan.bounds.mass } else { 0.0 }
    }

    pub fn logits(&self) -> Domain {
        Domain {
            scale: self.plan.precision.data + COEFFICIENT_SCALE,
            bound: bound_exponent(self.plan.bounds.row_norm * self.coefficient_bound + 1.0),
        }
    }

    /// Whether the owners learn a status after it. That says something, so the passes after which
    /// hardly any table has converged have none. A tall table has fewer, so that with its anchor it
    /// has no more ways to end than another.
    pub fn has_status(&self) -> bool {
        match self.kind {
            Kind::Full if self.follows_anchor => self.number == Fit::MOST_PASSES,
            Kind::Full if self.plan.is_tall() => self.number <= 20 || self.number.is_multiple_of(2),
            Kind::Full => self.number >= 4,
            kind => kind == Kind::Near,
        }
    }

    /// Whether they then learn if its step is so short that the next passes need no keys.
    pub fn may_be_anchor(&self) -> bool {
        self.plan.is_tall()
            && self.kind == Kind::Full
            && !self.follows_anchor
            && self.number <= LAST_ANCHOR
    }

    pub fn is_pinned(&self) -> bool {
        self.number <= LAST_PINNED
    }

    /// Whether an escape follows if the fit goes on.
    pub fn escapes(&self) -> bool {
        self.plan.l2 == 0.0 && escapes(self.number)
    }

    /// Whether its inverse may be needed for more than its own step.
    pub fn keeps_inverse(&self) -> bool {
        self.kind == Kind::First || (self.number >= 4 && !self.is_rough())
    }

    /// Of the inverse, if the Hessian is no worse than planned for.
    pub fn accuracy(&self) -> f64 {
        if self.keeps_inverse() { GOOD_INVERSE / 2.0 / self.plan.width() as f64 } else { 0.02 }
    }

    /// The fit has converged when the step would lower the mean loss by less than half of this.
    pub fn least_decrement(&self) -> f64 {
        // rows·decrement is the squared length of the step, in standard errors, and the variances
        // are those from before that step. In a short table one row can decide a variance, and a
        // pass costs little. A separated term creeps on long after the others settle.
        let bounds = &self.plan.bounds;
        match self.number {
            ..=27 if !self.plan.is_tall() => 1e-12 / bounds.rows as f64,
            ..=27 => 1e-10 / bounds.rows as f64,
            _ => (1e-10 / bounds.rows as f64).max(1e-13 * bounds.least_share),
        }
    }

    /// How much larger than a true mean its estimates of one can be.
    pub fn excess(&self) -> f64 {
        if self.kind == Kind::Sample { 4.0 * SAMPLING as f64 } else { 1.0 }
    }

    /// Of the coefficients times the mean of (b − y)·x.
    pub fn linear_loss_bound(&self) -> f64 {
        let bounds = &self.plan.bounds;
        self.excess()
            * (bounds.mass + self.coefficient_bound * (bounds.mass * bounds.trace()).sqrt())
    }

    /// Of that mean. Large coefficients magnify its rounding.
    pub fn linear_loss_scale(&self) -> Scale {
        let wanted = Scale(44.max(32 + bound_exponent(self.coefficient_bound.max(1.0))));
        wanted.min(Scale(123 - bound_exponent(self.linear_loss_bound())) - COEFFICIENT_SCALE)
    }

    /// Of what the penalty adds to the gradient, in a basis that whitens it.
    pub fn pull_bound(&self) -> f64 {
        self.plan.penalty_bound().sqrt() * self.coefficient_bound
    }
}
