//! One step of Newton's method, chosen in secret: a full one, a shrunk one, or half of the last
//! one taken back because the loss rose.

use super::inverse::{BASIS_BOUND, Curvature, DAMPING};
use super::plan::{COEFFICIENT_SCALE, GOOD_INVERSE, LONGEST_ESCAPE, Pass, Plan};
use super::sampling::SAMPLED_BOUND;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::role::Role;
use crate::scale::Scale;

pub const GRADIENT_SCALE: Scale = Scale(58);
pub const LOSS_SCALE: Scale = Scale(44);
/// Of a step in the basis.
pub const DIRECTION_SCALE: Scale = Scale(36);
/// Of a step whose length is to be found.
pub const LENGTH_SCALE: Scale = Scale(6);
/// A step is shrunk by at most this many bits, and a longer one is not taken.
const SHRINK_SCALE: Scale = Scale(42);
/// The loss counts as having risen from this much on, which is well above its rounding.
const LEAST_RISE: f64 = 1.0 / (1u64 << 28) as f64;
/// At zero the curvature is at its greatest, so the first step always falls short.
pub const FIRST_STRETCH: f64 = 1.6;

/// Where the descent stands.
pub struct Position {
    pub coefficients: Fixed,
    /// From the best coefficients so far to these.
    step: Fixed,
    /// The loss at the best coefficients, penalty included.
    best: Fixed,
}

/// What a pass found at the position.
pub struct Slope<'s> {
    pub curvature: &'s Curvature,
    /// In the basis.
    pub gradient: Fixed,
    pub gradient_bound: f64,
    pub curved_loss: Fixed,
    pub linear_loss: Fixed,
    /// The penalty's gradient.
    pub penalty: Option<Fixed>,
}

/// What a step leaves beside the next position.
pub struct Verdict {
    /// 1 if the fit has converged, plus 2 if the classes are separated.
    pub status: Shared,
    /// Before the step, without the penalty.
    pub loss: Fixed,
    /// Whether that loss was higher than the best.
    pub rose: Fixed,
}

/// What the next position is made of.
struct Choice {
    /// The full step, uphill.
    newton: Fixed,
    /// What it is multiplied by, which is zero if the loss rose.
    shrink: Fixed,
    /// By how much the loss rose.
    rise: Fixed,
}

impl Position {
    pub fn at_zero(role: Role, plan: &Plan) -> Position {
        let zeros = || Fixed::repeated(role, 0.0, plan.width(), COEFFICIENT_SCALE);
        let best = Fixed::repeated(role, plan.bounds.mass, 1, LOSS_SCALE);
        Position { coefficients: zeros(), step: zeros(), best }
    }

    /// Five flights.
    pub async fn advance(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        slope: Slope<'_>,
    ) -> Result<Verdict> {
        let Slope { curvature: Curvature { basis, inverse, v }, gradient, .. } = &slope;
        let along = |row: &Fixed| session.times(&row.transposed(), &self.coefficients);
        let penalty =
            slope.penalty.as_ref().map_or_else(Pending::nothing, |own| along(own).times(0.5));
        let pending = [session.times(v, gradient), along(&slope.linear_loss), penalty];
        let [direction, linear, penalty] = session.open_all(pending).await?;
        let direction_bound = inverse.bound * slope.gradient_bound;
        let direction = session.round(&direction, direction_bound, DIRECTION_SCALE).await?;
        let linear = session.round(&linear, pass.linear_loss_bound(), LOSS_SCALE).await?;
        let loss = slope.curved_loss.plus(&linear);
        let mut rise = loss.minus(&self.best);
        if slope.penalty.is_some() {
            // A step adds no more to the penalty than the loss's slope promises to take off.
            rise = rise
                .plus(&session.round(&penalty, 8.0 * pass.linear_loss_bound(), LOSS_SCALE).await?);
        }
        // A rough loss gets the benefit of the doubt twice: now, and when a later one is held to it.
        let rise = rise.plus(&Fixed::repeated(session.role, pass.roughness, 1, LOSS_SCALE));
        let noise = 8.0 * pass.coefficient_bound * pass.linear_loss_scale().unit();
        let least_rise = LOSS_SCALE.threshold(LEAST_RISE.max(noise) + 2.0 * pass.roughness);
        let rose = session.is_at_least(&rise.cells.opened, least_rise).await?;

        let stretch = match pass.is_first {
            true => FIRST_STRETCH,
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
        let newton_bound = longest_newton_step(pass).min(stretch * basis.bound * direction_bound);
        let newton = session.narrowed(newton, newton_bound).await?;
        let coarse = session.round(&newton, newton_bound, LENGTH_SCALE).await?;
        let newton = session.round(&newton, newton_bound, COEFFICIENT_SCALE).await?;
        let objections = objections(session, pass, &decrement, slope.curvature, &rose).await?;

        let pending = [
            session.times(&coarse.transposed(), &coarse),
            Pending::column(objections, Scale::WHOLE),
        ];
        let [square, objections] = session.open_all(pending).await?;
        let status = status(session, pass.plan, &objections, &loss).await?;
        let shrink = session.shrink_factor(&square, pass.longest_step, &rose).await?;
        self.take_step(session, pass, Choice { newton, shrink, rise }, &rose).await?;
        Ok(Verdict { status, loss, rose })
    }

    async fn take_step(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        Choice { newton, shrink, rise }: Choice,
        rose: &Fixed,
    ) -> Result<()> {
        let pending = [
            session.times(&newton, &shrink),
            session.times(&self.step, &rose.widened(0.5, SHRINK_SCALE)),
            session.times(&rise, &rose.complement(session.role)),
        ];
        let [uphill, back, change] = session.open_all(pending).await?;
        self.best = self.best.plus(&session.keep(change).await?);
        let bound = pass.coefficient_bound + pass.longest_step;
        self.step = session.round(&back.minus(&uphill), bound, COEFFICIENT_SCALE).await?;
        let coefficients = back.plus(&uphill).negated().plus_fixed(&self.coefficients);
        self.coefficients = session.round(&coefficients, bound, COEFFICIENT_SCALE).await?;
        Ok(())
    }

    /// Gives the offsets their `coefficients`, after the first step. The loss at zero was another
    /// model's, so the next one is the first to be held to.
    pub fn add_offsets(&mut self, role: Role, coefficients: &Fixed, next: &Pass<'_>) {
        self.coefficients = self.coefficients.plus(&coefficients.widened(1.0, COEFFICIENT_SCALE));
        self.best = Fixed::repeated(role, 16.0 * next.linear_loss_bound(), 1, LOSS_SCALE);
    }

    /// One flight: lengthens the last step by `shrink` times `more`.
    pub async fn add(
        &mut self,
        session: &mut Session<'_, '_>,
        more: &Fixed,
        shrink: &Fixed,
    ) -> Result<()> {
        let more = session.times(more, shrink);
        let more = session.open_rounded(more, LONGEST_ESCAPE, COEFFICIENT_SCALE).await?;
        (self.step, self.coefficients) = (self.step.plus(&more), self.coefficients.plus(&more));
        Ok(())
    }
}

/// Whatever the basis: the damping keeps A above a multiple of the first Hessian, and above ε.
fn longest_newton_step(pass: &Pass<'_>) -> f64 {
    let plan = pass.plan;
    let pull = plan.penalty_bound().sqrt() * pass.coefficient_bound;
    FIRST_STRETCH * BASIS_BOUND * (2.0 * (plan.bounds.mass / DAMPING).sqrt() + pull)
}

/// A sum that is −1 only if the decrement is small, the inverse good and the loss no higher.
async fn objections(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    decrement: &Exact,
    curvature: &Curvature,
    rose: &Fixed,
) -> Result<Shared> {
    // Both sides, because a decrement that is far too large may have wrapped around.
    let least = decrement.threshold(pass.least_decrement);
    let mut sum =
        session.step_function(&decrement.cells, &[(-least, -Fp::ONE), (least, Fp::ONE)]).await?;
    let (shortfall, scale) = curvature.inverse.shortfall(session.role);
    sum.add(&session.is_at_least(&shortfall, scale.threshold(GOOD_INVERSE)).await?);
    sum.add(&session.share(Axis::Rows, &rose.cells.opened));
    Ok(sum)
}

async fn status(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    objections: &Exact,
    loss: &Fixed,
) -> Result<Shared> {
    let mut status =
        session.step_function(&objections.cells, &[(-1, Fp::ONE), (0, -Fp::ONE)]).await?;
    if plan.l2 == 0.0 {
        // A row on the wrong side costs ln 2 times its weight, so below that there is none.
        let least = 0.99 * std::f64::consts::LN_2 * plan.bounds.lightest / plan.bounds.rows as f64;
        let below = [(-1 << 120, Fp::from(2)), (LOSS_SCALE.threshold(least), -Fp::from(2))];
        status.add(&session.step_function(&loss.cells.opened, &below).await?);
    }
    Ok(status)
}

impl Session<'_, '_> {
    /// One flight: the power of two that brings a step, whose squared length is `square`, within
    /// `longest`. It is zero if the loss `rose`.
    pub async fn shrink_factor(
        &mut self,
        square: &Exact,
        longest: f64,
        rose: &Fixed,
    ) -> Result<Fixed> {
        const OUT_OF_REACH: u32 = 124;
        let longest = square.threshold(longest * longest);
        let last = SHRINK_SCALE.0.min(((OUT_OF_REACH - 1 - longest.ilog2()) / 2) as i32);
        let level = |halvings: i32| match halvings <= last {
            true => Fp::one_at(SHRINK_SCALE.coarser(halvings)),
            false => Fp::ZERO,
        };
        let jumps = (0..=last).map(|j| (longest << (2 * j), level(j + 1) - level(j)));
        let jumps = Vec::from_iter([(0, level(0))].into_iter().chain(jumps));
        let square = square.cells.plus_multiple(Fp::from(1 << OUT_OF_REACH), &rose.cells.opened);
        let factor = self.step_function(&square, &jumps).await?;
        self.open_whole(Pending::column(factor, SHRINK_SCALE)).await
    }
}
