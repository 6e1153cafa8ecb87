//! One step of Newton's method, chosen in secret: a full one, a shrunk one, or half of the last
//! one taken back because the loss rose.

use super::basis::{BASIS_BOUND, DAMPING};
use super::inverse::Solved;
use super::pass::{Kind, Pass};
use super::plan::{COEFFICIENT_SCALE, Plan};
use super::sampling::SAMPLED_BOUND;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::role::Role;
use crate::scale::Scale;

pub const GRADIENT_SCALE: Scale = Scale(58);
pub const LOSS_SCALE: Scale = Scale(44);
/// At zero the curvature is at its greatest, so the first step falls short, and the more so the more
/// of the loss it promises to take off. From each such ratio of the decrement to the loss on, it is
/// stretched so many times. Much more would throw a strong category too far for Newton's method.
pub const FIRST_STRETCHES: [(f64, f64); 7] =
    [(0.0, 1.03), (0.15, 1.15), (0.3, 1.3), (0.42, 1.42), (0.55, 1.56), (0.7, 1.75), (1.1, 2.0)];
/// Offsets need the stretch to be known in advance.
pub const STRETCH_WITH_OFFSETS: f64 = 1.6;

const STRETCH_SCALE: Scale = Scale(8);
/// Of a step whose length is to be found, and of a long one that is to be shrunk.
const LENGTH_SCALE: Scale = Scale(6);
pub const LONG_STEP_SCALE: Scale = Scale(26);
/// A step is shrunk by at most this many bits, and a longer one is not taken.
const SHRINK_SCALE: Scale = Scale(42);
/// The loss counts as having risen from this much on, which is well above its rounding.
const LEAST_RISE: f64 = 1.0 / (1u64 << 28) as f64;

/// Where the descent stands.
#[derive(Clone)]
pub struct Position {
    pub coefficients: Fixed,
    /// From the best coefficients so far to these.
    step: Fixed,
    /// The loss at the best coefficients, penalty included.
    best: Fixed,
}

/// The mean loss at a position.
pub struct Level {
    pub loss: Fixed,
    pub penalty: Option<Fixed>,
}

/// What a pass found, before its step is taken.
pub struct Aim {
    /// The full step, uphill, and the same in few bits.
    pub newton: Fixed,
    coarse: Fixed,
    bound: f64,
    /// Twice what that promises to take off the loss.
    pub decrement: Exact,
    /// Without the penalty.
    pub loss: Fixed,
    /// By how much the loss is above the best, and whether that counts.
    rise: Fixed,
    pub rose: Fixed,
}

impl Position {
    pub fn at_zero(role: Role, plan: &Plan) -> Position {
        let zeros = || Fixed::repeated(role, 0.0, plan.width(), COEFFICIENT_SCALE);
        let best = Fixed::repeated(role, plan.bounds.mass, 1, LOSS_SCALE);
        Position { coefficients: zeros(), step: zeros(), best }
    }

    /// One flight.
    pub async fn aim(
        &self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        Solved { basis, gradient, direction, bound }: Solved,
        Level { loss, penalty }: Level,
    ) -> Result<Aim> {
        // A rough loss gets the benefit of the doubt twice: now, and when a later one is held to it.
        let rise = loss.minus(&self.best).plus(&Fixed::repeated(
            session.role,
            pass.roughness(),
            1,
            LOSS_SCALE,
        ));
        let rise = penalty.iter().fold(rise, |all, own| all.plus(own));
        let noise = 8.0 * pass.coefficient_bound * pass.linear_loss_scale().unit();
        let least_rise = LOSS_SCALE.threshold(LEAST_RISE.max(noise) + 2.0 * pass.roughness());
        let rose = session.is_at_least(&rise.cells.opened, least_rise).await?;

        let stretch = match pass.kind {
            Kind::First if !pass.plan.offsets.is_empty() => STRETCH_WITH_OFFSETS,
            _ if pass.is_rough() => SAMPLED_BOUND.recip(),
            _ => 1.0,
        };
        let pending = [
            session.times(&basis.rough, &direction).times(stretch),
            session.times(&gradient.transposed(), &direction),
            Pending::column(rose, Scale::WHOLE),
        ];
        let [newton, decrement, rose] = session.open_all(pending).await?;
        let bound = longest_newton_step(pass).min(stretch * basis.bound * bound);
        let newton = session.narrowed(newton, bound).await?;
        Ok(Aim {
            rose: session.keep(rose).await?,
            coarse: session.round(&newton, bound, LENGTH_SCALE).await?,
            newton: session.round(&newton, bound, COEFFICIENT_SCALE).await?,
            bound,
            decrement,
            loss,
            rise,
        })
    }

    /// Three flights.
    pub async fn advance(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        aim: &Aim,
    ) -> Result<()> {
        let square = session.times(&aim.coarse.transposed(), &aim.coarse);
        if pass.kind == Kind::First && pass.plan.offsets.is_empty() {
            let (newton, shrink) = stretched(session, pass, aim, square).await?;
            return self.take_step(session, pass, aim, [&newton, &shrink]).await;
        }
        let [square] = session.open_all([square]).await?;
        let shrink = shrink_factor(session, &square, pass.longest_step, &aim.rose).await?;
        let shrink = session.open_whole(shrink).await?;
        self.take_step(session, pass, aim, [&aim.newton, &shrink]).await
    }

    async fn take_step(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        Aim { rise, rose, .. }: &Aim,
        [newton, shrink]: [&Fixed; 2],
    ) -> Result<()> {
        let pending = [
            session.times(newton, shrink),
            session.times(&self.step, &rose.widened(0.5, SHRINK_SCALE)),
            session.times(rise, &rose.complement(session.role)),
        ];
        let [uphill, back, change] = session.open_all(pending).await?;
        self.best = self.best.plus(&session.keep(change).await?);
        let bound = pass.coefficient_bound + pass.longest_step;
        self.step = session.round(&back.minus(&uphill), bound, COEFFICIENT_SCALE).await?;
        let coefficients = back.plus(&uphill).negated().plus_fixed(&self.coefficients);
        self.coefficients = session.round(&coefficients, bound, COEFFICIENT_SCALE).await?;
        Ok(())
    }

    /// Moves the best coefficients and these alike, so the `shift` is never taken back.
    pub fn shift(&mut self, shift: &Fixed) {
        self.coefficients = self.coefficients.plus(&shift.widened(1.0, COEFFICIENT_SCALE));
    }

    pub fn lengthen_step(&mut self, more: &Fixed) {
        (self.step, self.coefficients) = (self.step.plus(more), self.coefficients.plus(more));
    }

    /// For a `next` pass whose loss cannot be compared with those before.
    pub fn forget_loss(&mut self, role: Role, next: &Pass<'_>) {
        self.best = Fixed::repeated(role, 16.0 * next.linear_loss_bound(), 1, LOSS_SCALE);
    }
}

/// Two flights: the first step with its stretch, and what that is shrunk by.
async fn stretched(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    aim: &Aim,
    square: Pending,
) -> Result<(Fixed, Fixed)> {
    let (ratios, stretches): (Vec<_>, Vec<_>) = FIRST_STRETCHES.into_iter().unzip();
    let [ratios, units] = [&ratios[1..], &stretches]
        .map(|all| Vec::from_iter(all.iter().map(|&own| Fp::encode(own, STRETCH_SCALE))));
    let least = aim.loss.pick(|loss| ratios.iter().map(|&ratio| -ratio * loss[0]).collect());
    let least = Fixed { scale: least.scale + STRETCH_SCALE, ..least };
    let excess = aim.decrement.pick(|all| vec![all[0]; ratios.len()]).plus_fixed(&least);
    let reached = Pending::column(session.is_at_least(&excess.cells, 0).await?, Scale::WHOLE);
    let [square, reached] = session.open_all([square, reached]).await?;

    let jumps = session.keep(reached).await?.pick(|bits| {
        vec![bits.iter().zip(units.windows(2)).map(|(&bit, both)| bit * (both[1] - both[0])).sum()]
    });
    let stretch = Fixed::repeated(session.role, stretches[0], 1, STRETCH_SCALE)
        .plus(&Fixed { scale: STRETCH_SCALE, ..jumps });
    let most = stretches[ratios.len()];
    let shrink = shrink_factor(session, &square, pass.longest_step / most, &aim.rose).await?;
    let [newton, shrink] = session.open_all([session.times(&aim.newton, &stretch), shrink]).await?;
    let newton = session.round(&newton, most * aim.bound, COEFFICIENT_SCALE).await?;
    Ok((newton, session.keep(shrink).await?))
}

/// Whatever the basis: the damping keeps A above a multiple of the first Hessian, and above ε.
fn longest_newton_step(pass: &Pass<'_>) -> f64 {
    let slope = 2.0 * pass.excess() * (pass.plan.bounds.mass / DAMPING).sqrt();
    STRETCH_WITH_OFFSETS * BASIS_BOUND * (slope + pass.pull_bound())
}

/// The power of two that brings a step, whose squared length is `square`, within `longest`. It is zero
/// if the loss `rose`.
async fn shrink_factor(
    session: &mut Session<'_, '_>,
    square: &Exact,
    longest: f64,
    rose: &Fixed,
) -> Result<Pending> {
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
    Ok(Pending::column(session.step_function(&square, &jumps).await?, SHRINK_SCALE))
}

impl Session<'_, '_> {
    /// Three flights: a `step` of at most `bound`, shrunk by a power of two to be within `longest`. It is
    /// zero if the loss `rose`.
    pub async fn shrunk(
        &mut self,
        (step, bound): (&Exact, f64),
        longest: f64,
        rose: &Fixed,
    ) -> Result<Fixed> {
        let coarse = self.round(step, bound, LENGTH_SCALE).await?;
        let step = self.round(step, bound, LONG_STEP_SCALE).await?;
        let [square] = self.open_all([self.times(&coarse.transposed(), &coarse)]).await?;
        let shrink = shrink_factor(self, &square, longest, rose).await?;
        let shrink = self.open_whole(shrink).await?;
        self.open_rounded(self.times(&step, &shrink), longest, COEFFICIENT_SCALE).await
    }
}
