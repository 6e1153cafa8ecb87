//! Inverting a secret Hessian with products alone, on a schedule that says nothing about it.
//!
//! A Hessian's eigenvalues may span forty bits, and inverting it directly would take more bits than
//! a product has. So a *basis* W is found first, in which B = WᵀAW is near the identity. Since
//! σ′ ≤ ¼, no later Hessian exceeds the first, and the first basis serves every pass.

use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Opened;
use crate::role::Role;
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
const NEAR_ONE_SCALE: Scale = Scale(42);
const INVERSE_SCALE: Scale = Scale(34);
/// Of B⁻¹ as it is used. Its eigenvalues are at least 1.
const RESULT_SCALE: Scale = Scale(24);
/// Of a vector in the basis, whose rounding the inverse magnifies.
const VECTOR_SCALE: Scale = Scale(42);
/// Of a step in the basis.
pub const DIRECTION_SCALE: Scale = Scale(36);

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

/// Scaled Newton–Schulz: with M = V·B in [l, 1], both are multiplied by c·(2·I − c·M), where
/// c = 2/(1 + l). That leaves M in [4l/(1 + l)², 1], and takes one flight.
#[derive(Clone)]
pub struct Inverse {
    v: Fixed,
    m: Fixed,
    least: f64,
    /// Of V, whatever B is.
    pub bound: f64,
}

/// A gradient in a basis, and the inverse times that.
pub struct Solved {
    pub basis: Basis,
    pub gradient: Fixed,
    pub direction: Fixed,
    /// Of the direction.
    pub bound: f64,
}

/// What an inversion is planned for.
pub struct Goal {
    /// The least eigenvalue.
    pub least: f64,
    pub accuracy: f64,
    /// Whether V itself is wanted, which is two thirds of the work.
    pub keeps_inverse: bool,
}

/// A Hessian's inverse, as W·V·Wᵀ.
#[derive(Clone)]
pub struct Curvature {
    pub basis: Basis,
    pub inverse: Inverse,
    /// V, ready for use.
    pub v: Fixed,
}

impl Inverse {
    /// V after one more step.
    pub fn next_inverse(&self, session: &Session<'_, '_>) -> Pending {
        let c = 2.0 / (1.0 + self.least);
        session.times(&self.m.taken_from(session.role, 2.0 / c), &self.v).times(c * c)
    }

    /// The trace of I − M. No eigenvalue of M is above 1, so this bounds how far each is below.
    pub fn shortfall(&self, role: Role) -> (Opened, Scale) {
        let rest = self.m.taken_from(role, 1.0);
        let trace = |cells: &[Fp]| vec![cells.iter().step_by(rest.columns + 1).copied().sum()];
        (rest.cells.opened.map(trace), rest.scale)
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
        let (m, [p, q, _]) = (self.round(b, 1.0, MULTIPLIER_SCALE).await?, PARABOLA);
        if let Multiplier::Line(shift) = kind {
            return Ok(m.taken_from(self.role, shift));
        }
        let [product] =
            self.open_all([self.times_symmetric(&m.taken_from(self.role, p), &m)]).await?;
        self.round(&product.negated().with_ridge(q), 1.0, MULTIPLIER_SCALE).await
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

    /// One flight a step: the inverse of `b`, and that times a `gradient` of at most `bound`. Both are in
    /// the `basis`. It is good to `accuracy` if no eigenvalue is below `least`, and too small in the
    /// directions of those that are. `extra` is opened in the first flight.
    pub async fn solve<const N: usize>(
        &mut self,
        basis: Basis,
        ([b, gradient], bound): ([Exact; 2], f64),
        Goal { mut least, accuracy, keeps_inverse }: Goal,
        extra: [Pending; N],
    ) -> Result<(Solved, Option<Curvature>, [Exact; N])> {
        let mut m = self.round(&b, 1.0, NEAR_ONE_SCALE).await?;
        let gradient = self.round(&gradient, bound, VECTOR_SCALE).await?;
        let (mut vector, mut v, mut v_bound) = (gradient.clone(), None, 1.0);
        let (mut extra, mut opened) = (Vec::from(extra), Vec::new());
        loop {
            let c = 2.0 / (1.0 + least);
            let factor = m.taken_from(self.role, 2.0 / c);
            let of_v = v.as_ref().map_or_else(Pending::nothing, |v| self.times(&factor, v));
            let pending = [self.times_symmetric(&factor, &m), self.times(&factor, &vector), of_v];
            let pending = pending.into_iter().map(|own| own.times(c * c)).chain(extra.drain(..));
            let mut next = self.open_list(pending.collect()).await?;
            opened.extend(next.split_off(3));
            if v.is_none() {
                // V starts as the identity, so its first step needs no product.
                next[2] = b.negated().with_ridge(2.0 / c).times(c * c);
            }
            (v_bound, least) = (2.0 * c * v_bound, c * c * least);
            m = self.round(&next[0], 1.0, NEAR_ONE_SCALE).await?;
            if keeps_inverse {
                v = Some(self.round(&next[2], v_bound, INVERSE_SCALE).await?);
            }
            if 1.0 - least > accuracy {
                vector = self.round(&next[1], v_bound * bound, VECTOR_SCALE).await?;
                continue;
            }
            let direction = self.round(&next[1], v_bound * bound, DIRECTION_SCALE).await?;
            let mut curvature = None;
            if let Some(v) = v {
                let inverse = Inverse { v, m, least, bound: v_bound };
                let v = self.round_inverse(&next[2], &inverse).await?;
                curvature = Some(Curvature { basis: basis.clone(), inverse, v });
            }
            let opened = opened.try_into().ok().expect("one result each");
            return Ok((
                Solved { basis, gradient, direction, bound: v_bound * bound },
                curvature,
                opened,
            ));
        }
    }

    /// One flight: the same for another `gradient`, which is in the `curvature`'s basis.
    pub async fn solve_again(
        &mut self,
        curvature: &Curvature,
        (gradient, bound): (&Exact, f64),
    ) -> Result<Solved> {
        let gradient = self.round(gradient, bound, VECTOR_SCALE).await?;
        let (direction, bound) =
            (self.times(&curvature.v, &gradient), curvature.inverse.bound * bound);
        let direction = self.open_rounded(direction, bound, DIRECTION_SCALE).await?;
        Ok(Solved { basis: curvature.basis.clone(), gradient, direction, bound })
    }

    /// The V of `inverse`, or of one step more, ready for use.
    pub async fn round_inverse(&mut self, v: &Exact, inverse: &Inverse) -> Result<Fixed> {
        self.round(v, 2.0 * inverse.bound, RESULT_SCALE).await
    }
}
