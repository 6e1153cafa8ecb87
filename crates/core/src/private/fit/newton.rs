//! The passes of a fit, and the one status after each that the owners learn.

use super::inverse::{Basis, Curvature};
use super::plan::{COEFFICIENT_SCALE, Pass, Plan, SAMPLING};
use super::results::{Finish, FitFacts, LOSS_SCALE, MOMENT_SCALE, Start};
use super::sampling::SAMPLED_BOUND;
use super::step::{GRADIENT_SCALE, Position, Slope, Verdict};
use super::sweep::{Means, Rows};
use super::units::{self, Units};
use crate::error::{Error, Result};
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::net::seat::Net;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::random::Seed;
use crate::role::Role;
use crate::scale::Scale;

const HESSIAN_SCALE: Scale = Scale(54);
const WHITENED_GRADIENT_SCALE: Scale = Scale(38);

/// What the owners tell the CS after a status.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Pass,
    Results,
    Stop,
}

/// A fit that has converged, and has yet to be verified and released.
pub struct Converged<'a, 'n> {
    pub session: Session<'a, 'n>,
    pub results: Vec<Shared>,
    /// Standardised, in the form that is stored.
    pub coefficients: Shared,
    pub facts: FitFacts,
}

pub async fn fit<'a, 'n>(
    fit: &Fit,
    input: &mut Input,
    net: &'n mut Net<'a>,
    seed: &Seed,
) -> Result<Converged<'a, 'n>> {
    let (plan, observer) = (&Plan::new(fit)?, net.observer);
    let layout = plan.layout(fit.partition());
    let mut session = Session::start(net, seed, (plan.batch_rows().max(4), plan.width)).await?;
    let mut columns = vec![(input.labels.as_deref(), Scale::WHOLE)];
    columns
        .extend(plan.weight_range.map(|_| (input.row_weights.as_deref(), plan.row_weight_scale())));
    let (own_units, lengths) = units::encode(fit, input);
    let (mut columns, units) =
        session.input_columns(&layout, &columns, (&own_units, lengths)).await?;
    let units = Units::join(&mut session, fit, units).await?;
    let exponents = units::exponents(input);
    let matrix = session.take_in(&layout, input.cells(plan.data_scale)).await?;
    let (labels, weights) = (columns.remove(0), columns.pop());
    let mut rows = Rows { plan, matrix, labels, weights };

    let (mut position, mut start) = (Position::at_zero(session.role, plan.width), None);
    for number in 1..=Fit::MOST_PASSES {
        let pass = plan.pass(number);
        let at = (number > 1).then_some(&position.coefficients);
        let means = rows.sweep(&mut session, &pass, at).await?;
        let (curvature, Verdict { status, loss }) =
            session.descend(&pass, means, &mut position, &mut start).await?;
        observer.progress(number.into(), Fit::MOST_PASSES.into());
        if pass.has_status
            && session.has_converged(&status, number == Fit::MOST_PASSES).await?
            && let Some(start) = &start
        {
            let (stored, coefficient_bound) =
                (Plan::stored(number), pass.coefficient_bound + pass.longest_step);
            let finish =
                Finish { curvature, coefficients: position.coefficients, coefficient_bound, loss };
            let results = session.results(fit, plan, &units, start, &finish).await?;
            let shift = Fp::one_at(stored.scale() - COEFFICIENT_SCALE);
            let mut coefficients = Shared::zeros(Axis::Rows, plan.width);
            coefficients
                .add_multiple(shift, &session.share(Axis::Rows, &finish.coefficients.cells.opened));
            return Ok(Converged {
                session,
                results,
                coefficients,
                facts: FitFacts { passes: number, exponents },
            });
        }
    }
    // Only a CS that the owners keep asking for more gets here.
    Err(Error::NotConverged)
}

impl Session<'_, '_> {
    /// From a pass's means to the next position. The first pass also sets `start`.
    async fn descend(
        &mut self,
        pass: &Pass<'_>,
        means: Means,
        position: &mut Position,
        start: &mut Option<Start>,
    ) -> Result<(Curvature, Verdict)> {
        let plan = pass.plan;
        let Means { hessian, sampled_hessian, gradient, curved_loss, linear_loss } = means;
        let [hessian, raw_gradient, curved_loss, linear_loss] =
            self.open_all([hessian, gradient, curved_loss, linear_loss]).await?;
        let (entry_bound, mean_bound) = (plan.square_bound() / 4.0, plan.square_bound().sqrt());
        let hessian =
            self.narrowed(hessian, entry_bound).await?.symmetrised().with_ridge(plan.ridge());
        let gradient = self.round(&raw_gradient, mean_bound, GRADIENT_SCALE).await?;
        let gradient = gradient.plus(&position.penalty);
        let linear_loss = self.round(&linear_loss, mean_bound, LOSS_SCALE).await?;
        let curved_loss = self.round_loss(curved_loss).await?;

        let mut least = pass.whitening.least;
        let (basis, b, stretch) = match start {
            None => {
                let (basis, square) = Basis::for_bound(self.role, plan.width, plan.hessian_bound());
                (basis, hessian.clone().times(square), 1.0)
            }
            Some(Start { curvature: Curvature { basis, .. }, damping: Some(damping), .. })
                if pass.is_sampled() =>
            {
                let a = self.round(&hessian, SAMPLING as f64 * entry_bound, HESSIAN_SCALE).await?;
                least /= SAMPLED_BOUND;
                (basis.clone(), self.in_basis_damped(plan, basis, [&a, damping]).await?, 1.0)
            }
            Some(Start { curvature: Curvature { basis, .. }, .. }) => {
                let a = self.round(&hessian, entry_bound, HESSIAN_SCALE).await?;
                let b = self.in_basis(basis, &a, plan.hessian_bound()).await?;
                (basis.clone(), b, pass.whitening.stretch())
            }
        };
        let (basis, b) = self.whiten(basis, b, &pass.whitening).await?;
        let gradient = self.times(&basis.rough.transposed(), &gradient);
        let (inverse, result, gradient) = self.invert(&b, (least, pass.accuracy), gradient).await?;
        let gradient_bound = stretch * (2.0 + plan.l2.sqrt() * pass.coefficient_bound);
        let gradient = self.round(&gradient, gradient_bound, WHITENED_GRADIENT_SCALE).await?;
        let curvature = Curvature { basis, inverse };

        if start.is_none() {
            let width = plan.width;
            let squares = hessian.pick(|all| all.iter().step_by(width + 1).copied().collect());
            // At zero, the intercept's gradient is ½ less the mean label.
            let error = self.round(&raw_gradient.pick(|all| vec![all[0]]), 1.0, LOSS_SCALE).await?;
            let mut damping = None;
            if let Some(sampled) = sampled_hessian {
                let [sampled] = self.open_all([sampled]).await?;
                let sampled = self
                    .narrowed(sampled, entry_bound)
                    .await?
                    .symmetrised()
                    .with_ridge(plan.ridge());
                let sampled =
                    self.round(&sampled, SAMPLING as f64 * entry_bound, HESSIAN_SCALE).await?;
                let all = self.round(&hessian, entry_bound, HESSIAN_SCALE).await?;
                damping = Some(self.damping(plan, &curvature.basis, [&all, &sampled]).await?);
            }
            *start = Some(Start {
                damping,
                curvature: curvature.clone(),
                squares: self.round(&squares, entry_bound, MOMENT_SCALE).await?,
                means: self
                    .round(&hessian.pick(|all| all[..width].to_vec()), entry_bound, MOMENT_SCALE)
                    .await?,
                mean_label: Fixed::constant(self.role, &[0.5], 1, LOSS_SCALE).minus(&error),
            });
        }
        let slope = Slope {
            curvature: &curvature,
            inverse: result,
            gradient,
            gradient_bound,
            curved_loss,
            linear_loss,
        };
        let verdict = position.advance(self, pass, slope).await?;
        Ok((curvature, verdict))
    }

    /// A sum over very few rows has fewer bits than a loss is kept with.
    async fn round_loss(&mut self, loss: Exact) -> Result<Fixed> {
        let widened = loss.pick(|sum| vec![sum[0].shifted(4)]).times(1.0 / 16.0);
        self.round(&widened, 1.0, LOSS_SCALE).await
    }

    /// Three flights: verifies, opens the status, and tells the CS what is next.
    async fn has_converged(&mut self, status: &Shared, is_last: bool) -> Result<bool> {
        let status = self.deal_revealable(status).await?;
        let last_word = self.deal_equality_test().await?;
        if self.role == Role::Cs {
            return match self.supply.net.hear_owners().await? {
                next if next == Next::Stop as u8 => Err(Error::NotConverged),
                next => Ok(next == Next::Results as u8),
            };
        }
        let outcome = match self.reveal(status).await.map(|status| status[0].value()) {
            Ok(0) if !is_last => Ok(Next::Pass),
            Ok(1) => Ok(Next::Results),
            Ok(0) => Err(Error::NotConverged),
            Ok(_) => Err(Error::Separated),
            Err(Error::MaskWrapped) => Err(Error::MaskWrapped),
            Err(error) => return Err(error),
        };
        self.supply.net.tell_cs(*outcome.as_ref().unwrap_or(&Next::Stop) as u8).await?;
        if let Err(Error::NotConverged | Error::Separated) = outcome {
            // A cheater could have forged the status, and it would be the job's last word.
            self.verify(last_word).await?;
        }
        Ok(outcome? == Next::Results)
    }
}
