//! One step of Newton's method, chosen in secret: a full one, a shrunk one, or half of the last
//! one taken back because the loss rose.

use super::inverse::{BASIS_BOUND, Curvature, EPSILON};
use super::plan::{COEFFICIENT_SCALE, GOOD_INVERSE, Pass};
use super::results::LOSS_SCALE;
use super::sampling::SAMPLED_BOUND;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::role::Role;
use crate::scale::Scale;

pub const GRADIENT_SCALE: Scale = Scale(50);
/// Of a step in the basis.
const DIRECTION_SCALE: Scale = Scale(36);
/// Of a step whose length is to be found.
const LENGTH_SCALE: Scale = Scale(6);
/// A step is shrunk by at most 2^this, and a longer one is not taken.
const MOST_HALVINGS: i32 = 42;
const SHRINK_SCALE: Scale = Scale(MOST_HALVINGS);
/// The loss counts as having risen from this much on, which is well above its rounding.
const LEAST_RISE: f64 = 1.0 / (1u64 << 28) as f64;
/// At zero the curvature is at its greatest, so the first step always falls short.
const FIRST_STRETCH: f64 = 1.6;

/// Where the descent stands.
pub struct Position {
    pub coefficients: Fixed,
    /// The penalty's gradient: l2 times the coefficients, with zero for the intercept.
    pub penalty: Fixed,
    /// From the best coefficients so far to these.
    step: Fixed,
    /// The loss at the best coefficients, penalty included.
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

/// What the next position is made of.
struct Choice {
    /// The full step, uphill.
    newton: Fixed,
    /// What it is multiplied by, which is zero if the loss rose.
    shrink: Fixed,
    /// Whether the loss rose, and by how much.
    rose: Fixed,
    rise: Fixed,
}

impl Position {
    pub fn at_zero(role: Role, width: usize) -> Position {
        let zeros = |scale| Fixed::constant(role, &vec![0.0; width], 1, scale);
        Position {
            coefficients: zeros(COEFFICIENT_SCALE),
            penalty: zeros(GRADIENT_SCALE),
            step: zeros(COEFFICIENT_SCALE),
            best: Fixed::constant(role, &[1.0], 1, LOSS_SCALE),
        }
    }

    /// Five flights.
    pub async fn advance(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        slope: Slope<'_>,
    ) -> Result<Verdict> {
        let plan = pass.plan;
        let Slope { curvature: Curvature { basis, inverse }, gradient, .. } = &slope;
        let pending = [
            session.times(&slope.inverse, gradient),
            session.times(&slope.linear_loss.transposed(), &self.coefficients),
            session.times(&self.penalty.transposed(), &self.coefficients).times(0.5),
        ];
        let [direction, linear, penalty] = session.open_all(pending).await?;
        let direction_bound = inverse.bound * slope.gradient_bound;
        let direction = session.round(&direction, direction_bound, DIRECTION_SCALE).await?;
        let linear_bound = 1.0 + pass.coefficient_bound * plan.trace_bound().sqrt();
        let linear = session.round(&linear, linear_bound, LOSS_SCALE).await?;
        let loss = slope.curved_loss.plus(&linear);
        let penalty_bound = 1.0 + plan.l2 * pass.coefficient_bound * pass.coefficient_bound;
        let penalty = session.round(&penalty, penalty_bound, LOSS_SCALE).await?;
        let rise = loss.plus(&penalty).minus(&self.best);
        // A rough loss gets the benefit of the doubt twice: now, and when a later one is held to it.
        let doubt = pass.roughness;
        let rise = rise.plus(&Fixed::constant(session.role, &[doubt], 1, LOSS_SCALE));
        let rose = session
            .is_at_least(&rise.cells.opened, LOSS_SCALE.threshold(LEAST_RISE + 2.0 * doubt))
            .await?;

        let stretch = match pass.coefficient_bound {
            0.0 => FIRST_STRETCH,
            _ if pass.is_sampled() => SAMPLED_BOUND.recip(),
            _ => 1.0,
        };
        let pending = [
            session.times(&basis.rough, &direction).times(stretch),
            session.times(&gradient.transposed(), &direction),
            Pending::column(rose, Scale::WHOLE),
        ];
        let [newton, decrement, rose] = session.open_all(pending).await?;
        let rose = session.keep(rose).await?;
        let penalty_pull = plan.l2.sqrt() * pass.coefficient_bound * BASIS_BOUND;
        let longest = FIRST_STRETCH * (plan.trace_bound().sqrt() / EPSILON + penalty_pull);
        let newton_bound = longest.min(stretch * BASIS_BOUND * direction_bound);
        let coarse = session.round(&newton, newton_bound, LENGTH_SCALE).await?;
        let newton = session.round(&newton, newton_bound, COEFFICIENT_SCALE).await?;
        // Both sides, because a decrement that is far too large may have wrapped around.
        let least = decrement.threshold(pass.least_decrement);
        let window = [(-least, -Fp::ONE), (least, Fp::ONE)];
        let mut objections = session.step_function(&decrement.cells, &window).await?;
        let (shortfall, scale) = inverse.shortfall(session.role);
        objections.add(&session.is_at_least(&shortfall, scale.threshold(GOOD_INVERSE)).await?);
        objections.add(&session.share(Axis::Rows, &rose.cells.opened));

        let pending = [
            session.times(&coarse.transposed(), &coarse),
            Pending::column(objections, Scale::WHOLE),
        ];
        let [square, objections] = session.open_all(pending).await?;
        // That sum is −1 only if the decrement is small, the inverse good and the loss no higher.
        let converged = [(-1, Fp::ONE), (0, -Fp::ONE)];
        let mut status = session.step_function(&objections.cells, &converged).await?;
        if plan.l2 == 0.0 {
            // A row on the wrong side costs ln 2 times its weight, so below that there is none.
            let least = 0.99 * std::f64::consts::LN_2 / plan.heaviest() / plan.rows as f64;
            let below = [(-1 << 120, Fp::from(2)), (LOSS_SCALE.threshold(least), -Fp::from(2))];
            status.add(&session.step_function(&loss.cells.opened, &below).await?);
        }
        let longest = square.threshold(pass.longest_step * pass.longest_step);
        let square = square.cells.plus_multiple(Fp::from(1 << 124), &rose.cells.opened);
        let shrink = session.step_function(&square, &shrinking(longest)).await?;
        let [shrink] = session.open_all([Pending::column(shrink, SHRINK_SCALE)]).await?;
        let shrink = session.keep(shrink).await?;

        self.take_step(session, pass, Choice { newton, shrink, rose, rise }).await?;
        Ok(Verdict { status, loss })
    }

    async fn take_step(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        choice: Choice,
    ) -> Result<()> {
        let (plan, Choice { newton, shrink, rose, rise }) = (pass.plan, &choice);
        let half = rose.cells.map(|rose| vec![rose[0].shifted(MOST_HALVINGS as u32 - 1)]);
        let fell = Fixed::constant(session.role, &[1.0], 1, Scale::WHOLE).minus(rose);
        let pending = [
            session.times(newton, shrink),
            session.times(&self.step, &Fixed::column(half, SHRINK_SCALE)),
            session.times(rise, &fell),
        ];
        let [downhill, back, change] = session.open_all(pending).await?;
        self.best = self.best.plus(&session.keep(change).await?);
        let bound = pass.coefficient_bound + pass.longest_step;
        self.step = session.round(&back.minus(&downhill), bound, COEFFICIENT_SCALE).await?;
        let coefficients = back.plus(&downhill).pick(|sum| sum.iter().map(|&x| -x).collect());
        let coefficients = coefficients.plus_fixed(&self.coefficients);
        self.coefficients = session.round(&coefficients, bound, COEFFICIENT_SCALE).await?;
        if plan.l2 > 0.0 {
            let penalty = session
                .round(&coefficients.times(plan.l2), plan.l2 * bound, GRADIENT_SCALE)
                .await?;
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
