//! One pass: from the sums over the rows to the Hessian's inverse and the next position.

use super::inverse::{Basis, Curvature, DAMPING, EPSILON, Goal, HESSIAN_SCALE};
use super::plan::{Pass, Plan, SAMPLING};
use super::sampling::{SAMPLED_BOUND, damped_sample};
use super::status::Next;
use super::step::{FIRST_STRETCH, GRADIENT_SCALE, LOSS_SCALE, Position, Slope, Verdict};
use super::sweep::Means;
use super::table::Table;
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

const WHITENED_GRADIENT_SCALE: Scale = Scale(38);
/// From this penalty on, no term can be aliased.
const SURE_PENALTY: f64 = 1e-9;

/// Where a fit stands, and what its first pass leaves for the others.
pub struct Descent {
    pub position: Position,
    /// 1 for each term that is neither aliased nor left out by the table.
    pub kept: Fixed,
    pub first: Curvature,
    /// The first Hessian, and the gradient at zero.
    pub first_hessian: Exact,
    pub first_gradient: Exact,
    /// What is added to later Hessians: as damping, for the penalty, and in the basis to those from
    /// samples.
    pub damping: Fixed,
    penalty: Option<Fixed>,
    sample_damping: Option<Fixed>,
}

/// A pass's [`Means`], opened.
struct Sums {
    hessian: Exact,
    sampled_hessian: Exact,
    gradient: Exact,
    curved_loss: Fixed,
    linear_loss: Fixed,
}

impl Descent {
    /// At zero, where the Hessian is a quarter of the columns' mean products. Gives
    /// nothing if the table breaks a limit.
    pub async fn first_pass(
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        table: &mut Table<'_>,
    ) -> Result<Option<Descent>> {
        let (plan, role) = (pass.plan, session.role);
        let mut offsets = vec![0.0; plan.width()];
        plan.offsets.iter().for_each(|&(term, coefficient)| offsets[term] = coefficient);
        let but_offsets = |all: &[Fp]| {
            all.iter()
                .zip(&offsets)
                .map(|(&own, &offset)| if offset > 0.0 { Fp::ZERO } else { own })
                .collect()
        };
        (table.kept, table.penalised) =
            (table.kept.pick(but_offsets), table.penalised.pick(but_offsets));
        let means = table.sweep(session, pass, None).await?;
        let l2 = Fixed::repeated(role, plan.l2, 1, Scale(36 - bound_exponent(plan.l2.max(1e-30))));
        let penalty =
            if plan.l2 > 0.0 { session.times(&table.penalised, &l2) } else { Pending::nothing() };
        let (sums, penalty) = open_means(session, pass, means, penalty).await?;
        let penalty = match plan.l2 > 0.0 {
            true => Some(
                session.round(&penalty, plan.penalty_bound(), HESSIAN_SCALE).await?.as_diagonal(),
            ),
            false => None,
        };
        let mut hessian = penalty.iter().fold(sums.hessian.clone(), |all, own| all.plus_fixed(own));
        let mut gradient = session.round(&sums.gradient, mean_bound(plan), GRADIENT_SCALE).await?;
        if !plan.offsets.is_empty() {
            gradient = gradient.plus(&offsets_pull(session, plan, &sums.hessian).await?);
            hessian = session.masked(plan, &hessian, &table.kept).await?;
        }

        let mut kept = table.kept.clone();
        let mut start = first_curvature(session, pass, (&hessian, &kept), &gradient).await?;
        match first_status(session, plan, &start.basis_square, table.is_refused.as_ref()).await? {
            Next::Refusal => return Ok(None),
            Next::Aliasing => {
                if table.presence.is_some() {
                    // Or a cheater's column that the limits did not count could come back as a term.
                    hessian = session.masked(plan, &hessian, &kept).await?;
                }
                let masked;
                (kept, masked) = session.without_aliased(plan, &hessian).await?;
                start = first_curvature(session, pass, (&masked, &kept), &gradient).await?;
            }
            _ => {}
        }

        let mut sample_damping = None;
        if plan.is_tall() {
            let bound = SAMPLING as f64 * plan.entry_bound();
            let all = session.round(&sums.hessian, bound, HESSIAN_SCALE).await?;
            let gap = all.minus(&session.round(&sums.sampled_hessian, bound, HESSIAN_SCALE).await?);
            sample_damping =
                Some(session.sample_damping(plan, &start.curvature.basis, &gap).await?);
        }
        let damping = sums.hessian.clone().times(DAMPING).with_ridge(EPSILON);
        let damping = session.round(&damping, DAMPING * plan.entry_bound(), HESSIAN_SCALE).await?;

        let mut position = Position::at_zero(role, plan);
        let gradient_bound =
            2.0 * plan.bounds.mass.sqrt() + plan.bounds.squares.sqrt() * pass.coefficient_bound;
        let slope = Slope {
            curvature: &start.curvature,
            gradient: session
                .round(&start.gradient, gradient_bound, WHITENED_GRADIENT_SCALE)
                .await?,
            gradient_bound,
            curved_loss: sums.curved_loss,
            linear_loss: sums.linear_loss,
            penalty: None,
        };
        position.advance(session, pass, slope).await?;
        if !plan.offsets.is_empty() {
            position.add_offsets(
                role,
                &Fixed::constant(role, &offsets, 1, Scale::WHOLE),
                &plan.pass(2),
            );
        }
        Ok(Some(Descent {
            position,
            kept,
            first: start.curvature,
            first_hessian: sums.hessian,
            first_gradient: sums.gradient,
            damping,
            penalty,
            sample_damping,
        }))
    }

    pub async fn next_pass(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        table: &mut Table<'_>,
    ) -> Result<(Curvature, Verdict)> {
        let (plan, at) = (pass.plan, &self.position.coefficients);
        let means = table.sweep(session, pass, Some(at)).await?;
        let pull = match self.penalty {
            Some(_) => session.row_products(&table.penalised, at).await?.times(plan.l2),
            None => Pending::nothing(),
        };
        let (sums, pull) = open_means(session, pass, means, pull).await?;
        let mut gradient = session.round(&sums.gradient, mean_bound(plan), GRADIENT_SCALE).await?;
        let mut penalty = None;
        if self.penalty.is_some() {
            let bound = plan.penalty_bound() * pass.coefficient_bound;
            gradient = gradient.plus(&session.round(&pull, bound, GRADIENT_SCALE).await?);
            penalty = Some(session.round(&pull, bound, pass.linear_loss_scale()).await?);
        }

        let (b, least) = self.in_first_basis(session, pass, &sums.hessian).await?;
        let basis = Basis { bound: plan.basis_bound(&pass.whitening), ..self.first.basis.clone() };
        let (basis, b) = session.whiten(basis, b, &pass.whitening).await?;
        let gradient = [session.times(&basis.rough.transposed(), &gradient)];
        let goal = Goal { least, accuracy: pass.accuracy };
        let (curvature, [gradient]) = session.invert(basis, &b, goal, gradient).await?;
        let pull_bound = plan.penalty_bound().sqrt() * pass.coefficient_bound;
        let gradient_bound =
            pass.whitening.stretch() * (2.0 * plan.bounds.mass.sqrt() + pull_bound);
        let slope = Slope {
            curvature: &curvature,
            gradient: session.round(&gradient, gradient_bound, WHITENED_GRADIENT_SCALE).await?,
            gradient_bound,
            curved_loss: sums.curved_loss,
            linear_loss: sums.linear_loss,
            penalty,
        };
        let verdict = self.position.advance(session, pass, slope).await?;
        Ok((curvature, verdict))
    }

    /// Two flights: B for a later `hessian`, and its least eigenvalue as planned after whitening.
    async fn in_first_basis(
        &self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        hessian: &Exact,
    ) -> Result<(Exact, f64)> {
        let (plan, most) = (pass.plan, if pass.is_sampled() { SAMPLING as f64 } else { 1.0 });
        let a = session.round(hessian, most * plan.entry_bound(), HESSIAN_SCALE).await?;
        let a = self.penalty.iter().fold(a.plus(&self.damping), |all, own| all.plus(own));
        let b = session.in_basis(&self.first.basis, &a, most * most * plan.hessian_bound()).await?;
        // The basis has only zeros for a term that is not kept, and B must have an inverse.
        let b =
            b.plus_fixed(&self.kept.complement(session.role).widened(0.5, Scale(1)).as_diagonal());
        Ok(match self.sample_damping.as_ref().filter(|_| pass.is_sampled()) {
            Some(damping) => (damped_sample(&b, damping), pass.whitening.least / SAMPLED_BOUND),
            None => (b, pass.whitening.least),
        })
    }
}

/// Whether the table is refused, and if not, whether a term may be aliased.
async fn first_status(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    basis_square: &Exact,
    is_refused: Option<&Fixed>,
) -> Result<Next> {
    if plan.l2 >= SURE_PENALTY && is_refused.is_none() {
        return Ok(Next::Pass);
    }
    let mut status = session.may_be_aliased(plan, basis_square).await?;
    if let Some(is_refused) = is_refused {
        let is_aliased = session.open_whole(Pending::column(status, Scale::WHOLE)).await?;
        status = session
            .products(&is_aliased.cells, &is_refused.complement(session.role).cells, 1)
            .await?;
        status.add_multiple(Fp::from(2), &session.share(Axis::Rows, &is_refused.cells.opened));
    }
    let choices: [fn() -> Result<Next>; 3] =
        [|| Ok(Next::Pass), || Ok(Next::Aliasing), || Ok(Next::Refusal)];
    session.hear_status(&status, &choices[..2 + usize::from(is_refused.is_some())]).await
}

/// What the offsets add to the gradient at zero, to first order. With it, the first step takes out
/// as much of them as the other columns can.
async fn offsets_pull(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    hessian: &Exact,
) -> Result<Fixed> {
    let mut pull = Fixed::repeated(session.role, 0.0, plan.width(), GRADIENT_SCALE);
    for &(term, coefficient) in &plan.offsets {
        let row = hessian.pick(|all| all[term * plan.width()..][..plan.width()].to_vec());
        let row = row.times(coefficient / FIRST_STRETCH);
        pull = pull
            .plus(&session.round(&row, coefficient * plan.entry_bound(), GRADIENT_SCALE).await?);
    }
    Ok(pull)
}

/// Of the mean of a column times numbers of at most 1.
fn mean_bound(plan: &Plan) -> f64 {
    (plan.bounds.mass * plan.bounds.squares).sqrt()
}

/// One flight, and one more for a wide Hessian. `extra` goes along.
async fn open_means(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    Means { hessian, sampled_hessian, gradient, curved_loss, linear_loss }: Means,
    extra: Pending,
) -> Result<(Sums, Exact)> {
    let plan = pass.plan;
    let pending = [hessian, sampled_hessian, gradient, curved_loss, linear_loss];
    let ([hessian, mut sampled_hessian, gradient, curved_loss, linear_loss], [extra]) =
        session.open_with(pending, [extra]).await?;
    let hessian = session.narrowed(hessian, pass.sampling as f64 * plan.entry_bound()).await?;
    if sampled_hessian.cells.len() > 0 {
        let bound = SAMPLING as f64 * plan.entry_bound();
        sampled_hessian = session.narrowed(sampled_hessian, bound).await?.symmetrised();
    }
    let sums = Sums {
        hessian: hessian.symmetrised(),
        sampled_hessian,
        gradient,
        curved_loss: session.round(&curved_loss, plan.bounds.mass, LOSS_SCALE).await?,
        linear_loss: session
            .round(&linear_loss, mean_bound(plan), pass.linear_loss_scale())
            .await?,
    };
    Ok((sums, extra))
}

struct Start {
    curvature: Curvature,
    /// In the basis.
    gradient: Exact,
    /// The sum of the squares of the basis's entries.
    basis_square: Exact,
}

/// The first basis and inverse, for a `hessian` that has zeros where a term is not `kept`.
async fn first_curvature(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    (hessian, kept): (&Exact, &Fixed),
    gradient: &Fixed,
) -> Result<Start> {
    let plan = pass.plan;
    let (basis, square) =
        Basis::for_bound(kept, plan.hessian_bound(), plan.resolution.sqrt().recip());
    let b = hessian.clone().with_ridge(plan.resolution).times(square);
    let (basis, b) = session.whiten(basis, b, &pass.whitening).await?;
    let entries = Fixed { columns: basis.rough.cells.len(), ..basis.rough.clone() };
    let extra =
        [session.times(&basis.rough.transposed(), gradient), session.row_squares(&entries).await?];
    let goal = Goal { least: pass.whitening.least, accuracy: pass.accuracy };
    let (curvature, [gradient, basis_square]) = session.invert(basis, &b, goal, extra).await?;
    Ok(Start { curvature, gradient, basis_square })
}
