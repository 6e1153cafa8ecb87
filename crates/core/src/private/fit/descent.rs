//! Each pass after the first: from the sums over the rows to the Hessian's inverse and the next step.

use super::basis::{Basis, HESSIAN_SCALE};
use super::inverse::{Curvature, Goal, Solved};
use super::nearness::Anchor;
use super::one_class::OneClass;
use super::pass::{Kind, LAST_ON_SAMPLE, Pass};
use super::plan::SAMPLING;
use super::sampling::{SAMPLED_BOUND, Sample};
use super::step::{Aim, GRADIENT_SCALE, LOSS_SCALE, Level, Position};
use super::sweep::At;
use super::table::Table;
use crate::error::Result;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Where a fit stands, and what its first pass leaves for the others.
pub struct Descent {
    pub position: Position,
    /// 1 for each term that is neither aliased nor left out by the table.
    pub kept: Fixed,
    pub first: Curvature,
    /// Of the last pass that kept its inverse.
    pub last: Curvature,
    /// The first Hessian, and the gradient at zero.
    pub first_hessian: Exact,
    pub first_gradient: Exact,
    /// What is added to later Hessians: as damping, and for the penalty.
    pub damping: Fixed,
    pub penalty: Option<Fixed>,
    pub one_class: Option<OneClass>,
    /// Of a tall table, with the position after the first pass.
    pub sample: Option<(Sample, Position)>,
    pub anchor: Option<Anchor>,
}

impl Descent {
    /// All but the step.
    pub async fn next_pass(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        table: &mut Table<'_>,
    ) -> Result<Aim> {
        if let Some((_, first)) = self.sample.as_ref().filter(|_| pass.number == LAST_ON_SAMPLE + 1)
        {
            // If the sample has misled, all the way from zero is taken back by halves.
            let more = self.position.coefficients.minus(&first.coefficients);
            self.position = first.clone();
            self.position.lengthen_step(&more);
        }
        self.anchor.take_if(|_| pass.kind == Kind::Full);
        let (plan, at) = (pass.plan, self.position.coefficients.clone());
        let near = self.anchor.as_ref().map(|own| (own, at.minus(&own.coefficients)));
        let place = near
            .as_ref()
            .map_or(At::Coefficients(&at), |(own, shift)| At::Shift(shift, &own.curve));
        let (means, curve) = table.sweep(session, pass, place).await?;
        let pull = match self.penalty {
            Some(_) => session.row_products(&table.penalised, &at).await?.times(plan.l2),
            None => Pending::nothing(),
        };
        let bent = near
            .as_ref()
            .map_or_else(Pending::nothing, |(own, shift)| session.times(&own.hessian, shift));
        let (mut sums, [pull, bent]) = means.open(session, pass, [pull, bent]).await?;

        let mut slope = session
            .round(&sums.gradient, pass.excess() * plan.mean_bound(), GRADIENT_SCALE)
            .await?;
        if let Some((sample, _)) = self.sample.as_ref().filter(|_| pass.kind == Kind::Sample) {
            (slope, sums.linear_loss) =
                (sample.less_labels(&slope), sample.less_labels(&sums.linear_loss));
        }
        let (known_loss, more_loss, loss_bound) = match &near {
            Some((anchor, shift)) => {
                let bent = session.round(&bent, plan.mean_bound(), GRADIENT_SCALE).await?;
                (
                    anchor.loss.clone(),
                    anchor.gain(session, [shift, &slope, &bent]),
                    plan.bounds.mass,
                )
            }
            None => {
                let linear = session.times(&sums.linear_loss.transposed(), &at);
                (sums.curved_loss, linear, pass.linear_loss_bound())
            }
        };
        let (mut gradient, mut penalty) = (slope.clone(), Pending::nothing());
        if self.penalty.is_some() {
            let bound = plan.penalty_bound() * pass.coefficient_bound;
            gradient = gradient.plus(&session.round(&pull, bound, GRADIENT_SCALE).await?);
            let pull = session.round(&pull, bound, pass.linear_loss_scale()).await?;
            penalty = session.times(&pull.transposed(), &at).times(0.5);
        }

        let bound = pass.sampling() as f64 * plan.entry_bound();
        let hessian = session.round(&sums.hessian, bound, HESSIAN_SCALE).await?;
        let (solved, [more_loss, penalty]) =
            self.solve(session, pass, [&hessian, &gradient], [more_loss, penalty]).await?;
        let level = Level {
            loss: known_loss.plus(&session.round(&more_loss, loss_bound, LOSS_SCALE).await?),
            penalty: match self.penalty {
                // A step adds no more to the penalty than the loss's slope promises to take off.
                Some(_) => {
                    Some(session.round(&penalty, 8.0 * pass.linear_loss_bound(), LOSS_SCALE).await?)
                }
                None => None,
            },
        };
        if let Some(curve) = curve {
            let loss = level.loss.clone();
            self.anchor = Some(Anchor { coefficients: at, curve, loss, gradient: slope, hessian });
        }
        self.position.aim(session, pass, solved, level).await
    }

    /// Newton's direction, by the `hessian` or else by the last one. `extra` is opened in the first flight.
    async fn solve(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        [hessian, gradient]: [&Fixed; 2],
        [first, second]: [Pending; 2],
    ) -> Result<(Solved, [Exact; 2])> {
        let plan = pass.plan;
        let slope_bound = 2.0 * pass.excess() * plan.bounds.mass.sqrt();
        let bound = pass.whitening.stretch() * (slope_bound + pass.pull_bound());
        if pass.kind == Kind::Chord {
            let pending = [self.last.basis.of(session, gradient), first, second];
            let [gradient, first, second] = session.open_all(pending).await?;
            return Ok((
                session.solve_again(&self.last, (&gradient, bound)).await?,
                [first, second],
            ));
        }

        let pin = self.one_class.as_ref().filter(|_| pass.is_pinned()).map(|own| &own.pin);
        let a = self
            .penalty
            .iter()
            .chain(pin)
            .fold(hessian.plus(&self.damping), |all, own| all.plus(own));
        let most = if pass.is_rough() { SAMPLING as f64 } else { 1.0 };
        let mut basis =
            Basis { bound: plan.basis_bound(&pass.whitening), ..self.first.basis.clone() };
        let extra = [basis.of(session, gradient), first, second];
        let (b, [whitened, first, second]) =
            session.in_basis(&basis, (&a, most * most * plan.hessian_bound()), extra).await?;
        // The basis has only zeros for a term that is not kept, and B must have an inverse.
        let b =
            b.plus_fixed(&self.kept.complement(session.role).widened(0.5, Scale(1)).as_diagonal());
        let (b, least) = match self.sample.as_ref().filter(|_| pass.is_rough()) {
            Some((sample, _)) => (sample.damped(&b), pass.whitening.least / SAMPLED_BOUND),
            None => (b, pass.whitening.least),
        };
        let system;
        (basis, system) = match pass.whitening.has_steps() {
            true => session.whiten(basis, (b, gradient), &pass.whitening).await?,
            false => (basis, [b, whitened]),
        };
        let goal = Goal { least, accuracy: pass.accuracy(), keeps_inverse: pass.keeps_inverse() };
        let (solved, curvature, []) = session.solve(basis, (system, bound), goal, []).await?;
        if let Some(curvature) = curvature {
            self.last = curvature;
        }
        Ok((solved, [first, second]))
    }
}
