//! Whitening a secret Hessian.
//!
//! A Hessian's eigenvalues may span forty bits, and inverting it directly would take more bits than
//! a product has. So a *basis* W is found first, in which B = WᵀAW is near the identity. Since
//! σ′ ≤ ¼, no later Hessian exceeds the first, and the first basis serves every pass.

use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Later Hessians get this much of the first one, and ε on their diagonal. The gradient gets
/// nothing, so neither moves the answer. A direction whose curvature falls to that has *faded*.
pub const DAMPING: f64 = 1.0 / (1u64 << 34) as f64;
pub const EPSILON: f64 = 1.0 / (1u64 << 52) as f64;
/// A ≥ ε·I and WᵀAW ≤ I, give or take rounding.
pub const BASIS_BOUND: f64 = (1 << 26) as f64;
/// A basis leaves this much room above B's eigenvalues, for later Hessians' rounding.
const HEADROOM: f64 = 7.0 / 8.0;
/// A step treats smaller eigenvalues as if they were this large. They still grow about as fast,
/// and its multiplier stays so far from singular that it needs few bits.
const SMALLEST_PLANNED: f64 = 1.0 / 1024.0;

pub const HESSIAN_SCALE: Scale = Scale(60);
/// A basis need not be precise, but what is multiplied by it must be.
const FINE_SCALE: Scale = Scale(32);
const ROUGH_SCALE: Scale = Scale(22);
const MULTIPLIER_SCALE: Scale = Scale(24);
/// Or finer, while an eigenvalue may be too small for it.
const WHITENED_SCALE: Scale = Scale(58);
/// Of A·W, on the way to WᵀAW.
const HALF_WAY_SCALE: Scale = Scale(56);

/// W, twice. Variances need the W that B was made with, and a step's direction does not.
#[derive(Clone)]
pub struct Basis {
    pub fine: Fixed,
    pub rough: Fixed,
    /// Of its norm.
    pub bound: f64,
}

/// Steps M ← γ²·R·M·R for a polynomial R in M, which lift small eigenvalues and none above 1.
pub struct Whitening {
    steps: Vec<Lift>,
    /// The least eigenvalue afterwards.
    pub least: f64,
}

struct Lift {
    multiplier: Multiplier,
    /// γ
    gain: f64,
    /// Of M.
    scale: Scale,
}

#[derive(Clone, Copy)]
enum Multiplier {
    /// t·I − M, for this t. It lifts about 6.5 times, in two flights.
    Line(f64),
    /// M² − p·M + q·I. It lifts 17 times in three flights, for little more work.
    Parabola,
}

/// The best p, q and γ² for eigenvalues from [`SMALLEST_PLANNED`] to 1. It is steep at 1, so γ² leaves room there.
const PARABOLA: [f64; 3] = [1402.0 / 1024.0, 499.0 / 1024.0, 0.998 * 71.5355];

impl Whitening {
    /// For eigenvalues from `least` to 1, until they are all at least about `target`. It takes the fewest flights, and
    /// then the least work.
    pub fn new(least: f64, target: f64) -> Whitening {
        let plans = (0..).map_while(|parabolas| Whitening::with(parabolas, least, target));
        let flights = |lift: &Lift| if let Multiplier::Parabola = lift.multiplier { 3 } else { 2 };
        let cost =
            |own: &Whitening| (own.steps.iter().map(flights).sum::<usize>(), own.steps.len());
        plans.min_by_key(cost).expect("there is a plan without parabolas")
    }

    /// So many `parabolas` first, if lines can still follow them.
    fn with(parabolas: usize, mut least: f64, target: f64) -> Option<Whitening> {
        let (mut steps, [p, q, square]) = (Vec::new(), PARABOLA);
        let scale = |least: f64| WHITENED_SCALE.max(Scale(10 - bound_exponent(least)));
        for _ in 0..parabolas {
            let before = least;
            steps.push(Lift {
                multiplier: Multiplier::Parabola,
                gain: square.sqrt(),
                scale: scale(least),
            });
            let factor = (least - p) * least + q;
            least *= square * factor * factor;
            if before > SMALLEST_PLANNED || least >= target {
                return None;
            }
        }
        while least < target {
            // The cubic peaks at t/3, and this t makes it equal at both ends of the range.
            let (planned, scale) = (least.max(SMALLEST_PLANNED), scale(least));
            let shift = 1.0 + planned.sqrt() + planned;
            let square = 27.0 / (4.0 * shift * shift * shift);
            least *= square * (shift - least) * (shift - least);
            let room = if least < target { 1.0 } else { HEADROOM };
            steps.push(Lift {
                multiplier: Multiplier::Line(shift),
                gain: (room * square).sqrt(),
                scale,
            });
            if room < 1.0 {
                return Some(Whitening { steps, least: room * least });
            }
        }
        Some(Whitening { steps, least })
    }

    pub fn has_steps(&self) -> bool {
        !self.steps.is_empty()
    }

    /// The most that it stretches a basis.
    pub fn stretch(&self) -> f64 {
        let at_zero = |step: &Lift| {
            if let Multiplier::Line(shift) = step.multiplier { shift } else { PARABOLA[1] }
        };
        self.steps.iter().map(|step| at_zero(step) * step.gain).product()
    }
}

impl Basis {
    /// A `vector` like the gradient, in this basis.
    pub fn of(&self, session: &Session<'_, '_>, vector: &Fixed) -> Pending {
        session.times(&self.rough.transposed(), vector)
    }

    /// For a Hessian of at most `bound`: a multiple of the identity, with zero for each column that
    /// is not `kept`, and the square of its factor. It may grow to a norm of `most`.
    pub fn for_bound(kept: &Fixed, bound: f64, most: f64) -> (Basis, f64) {
        let factor = (bound.sqrt().recip() * ROUGH_SCALE.one()).floor() * ROUGH_SCALE.unit();
        let [fine, rough] =
            [FINE_SCALE, ROUGH_SCALE].map(|to| kept.widened(factor, to).as_diagonal());
        (Basis { fine, rough, bound: most }, factor * factor)
    }
}

impl Session<'_, '_> {
    /// Two flights: WᵀAW, for an A of at most `bound`. `extra` is opened in the first.
    pub async fn in_basis<const N: usize>(
        &mut self,
        basis: &Basis,
        (a, bound): (&Fixed, f64),
        extra: [Pending; N],
    ) -> Result<(Exact, [Exact; N])> {
        let ([half], extra) = self.open_with([self.times(a, &basis.fine)], extra).await?;
        let half = self.round(&half, bound.sqrt(), HALF_WAY_SCALE).await?;
        let [whole] = self.open_all([self.times(&basis.fine.transposed(), &half)]).await?;
        Ok((whole.symmetrised(), extra))
    }

    /// One flight for a parabola: R for the M that `b` is.
    async fn multiplier(&mut self, kind: Multiplier, b: &Exact) -> Result<Fixed> {
        let (m, [p, q, _]) = (self.round_symmetric(b, 1.0, MULTIPLIER_SCALE).await?, PARABOLA);
        if let Multiplier::Line(shift) = kind {
            return Ok(m.taken_from(self.role, shift));
        }
        let [product] =
            self.open_all([self.times_symmetric(&m.taken_from(self.role, p), &m)]).await?;
        self.round_symmetric(&product.negated().with_ridge(q), 1.0, MULTIPLIER_SCALE).await
    }

    /// Two or three flights a step, of which there is at least one: a better basis, and what `b` and the
    /// `gradient` are in that one.
    pub async fn whiten(
        &mut self,
        mut basis: Basis,
        (mut b, gradient): (Exact, &Fixed),
        whitening: &Whitening,
    ) -> Result<(Basis, [Exact; 2])> {
        for (index, &Lift { multiplier, gain, scale }) in whitening.steps.iter().enumerate() {
            let multiplier = self.multiplier(multiplier, &b).await?;
            let m = self.round(&b, 1.0, scale).await?;
            let products = [&m, &basis.fine].map(|left| self.times(left, &multiplier).times(gain));
            let [half, w] = self.open_all(products).await?;
            basis.fine = self.round(&w, basis.bound, FINE_SCALE).await?;
            let half = self.round(&half, 1.0, scale).await?;
            let whole = self.times(&multiplier.transposed(), &half).times(gain);
            if index + 1 == whitening.steps.len() {
                basis.rough = self.round(&w, basis.bound, ROUGH_SCALE).await?;
                let [whole, gradient] = self.open_all([whole, basis.of(self, gradient)]).await?;
                return Ok((basis, [whole.symmetrised(), gradient]));
            }
            let [whole] = self.open_all([whole]).await?;
            b = whole.symmetrised();
        }
        unreachable!("a whitening has a step")
    }
}
