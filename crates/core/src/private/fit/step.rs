//! One step of Newton's method, chosen in secret: a full one, a shrunk one, or half of the last
//! one taken back because the loss rose.

use super::fixed::{Fixed, Pending, two_to};
use super::inverse::{BASIS_BOUND, EPSILON};
use super::plan::{GOOD_INVERSE, Pass, Plan, WEIGHT_SCALE};
use super::results::{Curvature, LOSS_SCALE};
use super::sampling::SAMPLED_BOUND;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::role::Role;

pub const GRADIENT_SCALE: i32 = 50;
/// A step is shrunk by at most 2^this, and a longer one is not taken.
const MOST_HALVINGS: i32 = 42;
/// The loss counts as having risen from this much on, which is well above its rounding.
const LEAST_RISE: f64 = 1.0 / (1u64 << 28) as f64;
/// At zero the curvature is at its greatest, so the first step always falls short.
const FIRST_STRETCH: f64 = 1.6;

/// Where the descent stands.
pub struct Position {
    pub weights: Fixed,
    /// The penalty's gradient: l2 times the weights, with zero for the intercept.
    pub penalty: Fixed,
    /// From the best weights so far to these.
    step: Fixed,
    /// The loss at the best weights, penalty included.
    best: Fixed,
}

/// What a pass found at the position.
pub struct Slope<'s> {
    pub curvature: &'s Curvature,
    /// B⁻¹, and the gradient in the basis.
    pub inverse: Fixed,
    pub gradient: Fixed,
    pub gradient_bound: f64,
    pub curved_loss: Fixed,
    pub linear_loss: Fixed,
}

/// What a step leaves beside the next position.
pub struct Verdict {
    /// 1 if the fit has converged, plus 2 if the classes are separated.
    pub status: Shared,
    /// Before the step, without the penalty.
    pub loss: Fixed,
}

impl Position {
    pub fn at_zero(role: Role, width: usize) -> Position {
        let zeros = |scale| Fixed::constant(role, &vec![0.0; width], 1, scale);
        Position {
            weights: zeros(WEIGHT_SCALE),
            penalty: zeros(GRADIENT_SCALE),
            step: zeros(WEIGHT_SCALE),
            best: Fixed::constant(role, &[1.0], 1, LOSS_SCALE),
        }
    }

    /// Five flights.
    pub async fn advance(
        &mut self,
        session: &mut Session<'_, '_>,
        (plan, pass): (&Plan, &Pass),
        slope: Slope<'_>,
    ) -> Result<Verdict> {
        let Slope { curvature: Curvature { basis, inverse }, gradient, .. } = &slope;
        let pending = [
            session.times(&slope.inverse, gradient),
            session.times(&slope.linear_loss.transposed(), &self.weights),
            session.times(&self.penalty.transposed(), &self.weights).times(0.5),
        ];
        let [direction, linear, penalty] = session.fly(pending).await?;
        let direction_bound = inverse.bound * slope.gradient_bound;
        let direction = session.round(&direction, direction_bound, 36).await?;
        let linear_bound = 1.0 + pass.weight_bound * plan.trace_bound().sqrt();
        let linear = session.round(&linear, linear_bound, LOSS_SCALE).await?;
        let loss = slope.curved_loss.plus(Fp::ONE, &linear);
        let penalty_bound = 1.0 + plan.l2 * pass.weight_bound * pass.weight_bound;
        let penalty = session.round(&penalty, penalty_bound, LOSS_SCALE).await?;
        let rise = loss.plus(Fp::ONE, &penalty).plus(-Fp::ONE, &self.best);
        // A rough loss gets the benefit of the doubt twice: now, and when a later one is held to it.
        let doubt = pass.roughness;
        let rise = rise.plus(Fp::ONE, &Fixed::constant(session.role, &[doubt], 1, LOSS_SCALE));
        let threshold = |value: f64, scale: i32| (value * two_to(scale)) as i128;
        let rose = session
            .is_at_least(&rise.cells.opened, threshold(LEAST_RISE + 2.0 * doubt, LOSS_SCALE))
            .await?;

        let stretch = match pass.weight_bound {
            0.0 => FIRST_STRETCH,
            _ if pass.is_sampled() => SAMPLED_BOUND.recip(),
            _ => 1.0,
        };
        let pending = [
            session.times(&basis.rough, &direction).times(stretch),
            session.times(&gradient.transposed(), &direction),
            Pending::column(rose, 0),
        ];
        let [newton, decrement, rose] = session.fly(pending).await?;
        let rose = session.keep(rose).await?;
        let penalty_pull = plan.l2.sqrt() * pass.weight_bound * BASIS_BOUND;
        let longest = FIRST_STRETCH * (plan.trace_bound().sqrt() / EPSILON + penalty_pull);
        let newton_bound = longest.min(stretch * BASIS_BOUND * direction_bound);
        let coarse = session.round(&newton, newton_bound, 6).await?;
        let newton = session.round(&newton, newton_bound, WEIGHT_SCALE).await?;
        // Both sides, because a decrement that is far too large may have wrapped around.
        let least = decrement.threshold(pass.least_decrement);
        let window = [(-least, -Fp::ONE), (least, Fp::ONE)];
        let mut objections = session.step_function(&decrement.cells, &window).await?;
        let (shortfall, scale) = inverse.shortfall(session.role);
        objections.add(&session.is_at_least(&shortfall, threshold(GOOD_INVERSE, scale)).await?);
        objections.add(&session.share(Axis::Rows, &rose.cells.opened));

        let pending =
            [session.times(&coarse.transposed(), &coarse), Pending::column(objections, 0)];
        let [square, objections] = session.fly(pending).await?;
        // That sum is −1 only if the decrement is small, the inverse good and the loss no higher.
        let converged = [(-1, Fp::ONE), (0, -Fp::ONE)];
        let mut status = session.step_function(&objections.cells, &converged).await?;
        if plan.l2 == 0.0 {
            // A row on the wrong side costs ln 2 times its weight, so below that there is none.
            let least = 0.99 * std::f64::consts::LN_2 / plan.heaviest() / plan.rows as f64;
            let below = [(-1 << 120, Fp::from(2)), (threshold(least, LOSS_SCALE), -Fp::from(2))];
            status.add(&session.step_function(&loss.cells.opened, &below).await?);
        }
        let longest = square.threshold(pass.longest_step * pass.longest_step);
        let square = square.cells.plus(Fp::from(1 << 124), &rose.cells.opened);
        let shrink = session.step_function(&square, &shrinking(longest)).await?;
        let [shrink] = session.fly([Pending::column(shrink, MOST_HALVINGS)]).await?;
        let shrink = session.keep(shrink).await?;

        self.take_step(session, (plan, pass), [&newton, &shrink, &rose, &rise]).await?;
        Ok(Verdict { status, loss })
    }

    /// If the loss rose, `shrink` is zero.
    async fn take_step(
        &mut self,
        session: &mut Session<'_, '_>,
        (plan, pass): (&Plan, &Pass),
        [newton, shrink, rose, rise]: [&Fixed; 4],
    ) -> Result<()> {
        let half = rose.cells.map(|rose| vec![rose[0].shifted(MOST_HALVINGS as u32 - 1)]);
        let fell = Fixed::constant(session.role, &[1.0], 1, 0).plus(-Fp::ONE, rose);
        let pending = [
            session.times(newton, shrink),
            session.times(&self.step, &Fixed::column(half, MOST_HALVINGS)),
            session.times(rise, &fell),
        ];
        let [downhill, back, change] = session.fly(pending).await?;
        self.best = self.best.plus(Fp::ONE, &session.keep(change).await?);
        let bound = pass.weight_bound + pass.longest_step;
        self.step = session.round(&back.plus(-Fp::ONE, &downhill), bound, WEIGHT_SCALE).await?;
        let weights = back.plus(Fp::ONE, &downhill).pick(|sum| sum.iter().map(|&x| -x).collect());
        let weights = weights.plus_fixed(&self.weights);
        self.weights = session.round(&weights, bound, WEIGHT_SCALE).await?;
        if plan.l2 > 0.0 {
            let penalty =
                session.round(&weights.times(plan.l2), plan.l2 * bound, GRADIENT_SCALE).await?;
            let none = Fixed::constant(session.role, &[0.0], 1, GRADIENT_SCALE);
            self.penalty = none.above(&penalty.rows_from(1));
        }
        Ok(())
    }
}

/// The step function that is 1 up to a squared length of `longest`, and halves each time that the
/// length doubles.
fn shrinking(longest: i128) -> Vec<(i128, Fp)> {
    let level = |halvings: i32| Fp::from((1 << MOST_HALVINGS) >> halvings);
    let jumps = (0..=MOST_HALVINGS).map(|j| (longest << (2 * j), level(j + 1) - level(j)));
    [(0, level(0))].into_iter().chain(jumps).collect()
}
