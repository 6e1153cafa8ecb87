//! The pass at zero, where the Hessian is a quarter of the columns' mean products. It finds the basis, the
//! aliased terms and the categories with one class.

use super::basis::{Basis, DAMPING, EPSILON, HESSIAN_SCALE};
use super::candidates::Candidates;
use super::descent::Descent;
use super::inverse::{Curvature, Goal};
use super::one_class::OneClass;
use super::pass::Pass;
use super::plan::Plan;
use super::sampling::Sample;
use super::status::{Next, Status};
use super::step::{Aim, GRADIENT_SCALE, Level, Position, STRETCH_WITH_OFFSETS};
use super::sums::Sums;
use super::sweep::At;
use super::table::Table;
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// From this penalty on, no term can be aliased.
const SURE_PENALTY: f64 = 1e-9;

/// What the pass has found, whichever terms are kept.
struct Zero<'z> {
    pass: &'z Pass<'z>,
    sums: &'z Sums,
    /// With the offsets' pull.
    gradient: Fixed,
    candidates: Option<&'z Candidates>,
    /// Whether all nodes know that every term is kept.
    keeps_all: bool,
}

/// The first step, for some choice of terms.
struct Start {
    curvature: Curvature,
    aim: Aim,
    position: Position,
    /// Whether the table is refused, and if not, whether a term may be aliased.
    status: Option<Status>,
}

impl Descent {
    /// Gives nothing if the table breaks a limit.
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
        let (means, _) = table.sweep(session, pass, At::Zero).await?;
        let l2 = Fixed::repeated(role, plan.l2, 1, Scale(36 - bound_exponent(plan.l2.max(1e-30))));
        let penalty =
            if plan.l2 > 0.0 { session.times(&table.penalised, &l2) } else { Pending::nothing() };
        let (sums, [penalty]) = means.open(session, pass, [penalty]).await?;
        let penalty = match plan.l2 > 0.0 {
            true => Some(
                session.round(&penalty, plan.penalty_bound(), HESSIAN_SCALE).await?.as_diagonal(),
            ),
            false => None,
        };
        let mut hessian = penalty.iter().fold(sums.hessian.clone(), |all, own| all.plus_fixed(own));
        let mut gradient = session.round(&sums.gradient, plan.mean_bound(), GRADIENT_SCALE).await?;
        if !plan.offsets.is_empty() {
            gradient = gradient.plus(&offsets_pull(session, plan, &sums.hessian).await?);
            hessian = session.masked(plan, &hessian, &table.kept).await?;
        }

        let (candidates, keeps_all) =
            (table.candidates.as_ref(), table.presence.is_none() && plan.offsets.is_empty());
        let mut zero = Zero { pass, sums: &sums, gradient, candidates, keeps_all };
        let (mut kept, is_refused) = (table.kept.clone(), table.is_refused.as_ref());
        let status = (plan.l2 < SURE_PENALTY || is_refused.is_some()).then_some(is_refused);
        let (mut start, mut one_class) = zero.start(session, (&hessian, &kept), status).await?;
        let choices: [fn() -> Result<Next>; 3] =
            [|| Ok(Next::Pass), || Ok(Next::Aliasing), || Ok(Next::Refusal)];
        let next = match start.status.take() {
            Some(status) => {
                session
                    .tell_status(status, &choices[..2 + usize::from(is_refused.is_some())])
                    .await?
            }
            None => Next::Pass,
        };
        match next {
            Next::Refusal => return Ok(None),
            Next::Aliasing => {
                if table.presence.is_some() {
                    // Or a cheater's column that the limits did not count could come back as a term.
                    hessian = session.masked(plan, &hessian, &kept).await?;
                }
                let masked;
                (kept, masked) = session.without_aliased(plan, &hessian).await?;
                zero.keeps_all = false;
                (start, one_class) = zero.start(session, (&masked, &kept), None).await?;
            }
            _ => {}
        }

        let (Start { curvature, aim, mut position, .. }, next) = (start, Pass::new(plan, 2, None));
        one_class.iter().for_each(|own| position.shift(&own.push));
        if !plan.offsets.is_empty() {
            position.shift(&Fixed::constant(role, &offsets, 1, Scale::WHOLE));
            // The loss at zero was another model's.
            position.forget_loss(role, &next);
        }
        let mut sample = None;
        if plan.is_tall() {
            let own = Sample::new(session, plan, &sums, (&curvature.basis, &aim.newton)).await?;
            sample = Some((own, position.clone()));
            position.forget_loss(role, &next);
        }
        let damping = sums.hessian.clone().times(DAMPING).with_ridge(EPSILON);
        Ok(Some(Descent {
            damping: session.round(&damping, DAMPING * plan.entry_bound(), HESSIAN_SCALE).await?,
            position,
            kept,
            first: curvature.clone(),
            last: curvature,
            first_hessian: sums.hessian,
            first_gradient: sums.gradient,
            penalty,
            one_class,
            sample,
            anchor: None,
        }))
    }
}

impl Zero<'_> {
    /// For a `hessian` that has zeros where a term is not `kept`. There is a status if the bit that refuses the
    /// table is given, or that there is no such bit. The search for categories with one class takes no flight of
    /// its own.
    async fn start(
        &self,
        session: &mut Session<'_, '_>,
        (hessian, kept): (&Exact, &Fixed),
        status: Option<Option<&Fixed>>,
    ) -> Result<(Start, Option<OneClass>)> {
        let (pass, plan) = (self.pass, self.pass.plan);
        let (basis, square) =
            Basis::for_bound(kept, plan.hessian_bound(), plan.resolution.sqrt().recip());
        let b = hessian.clone().with_ridge(plan.resolution).times(square);
        let whiten = async |own: &mut Session<'_, '_>| {
            own.whiten(basis, (b, &self.gradient), &pass.whitening).await
        };
        let ((basis, system), one_class) = match self.candidates {
            Some(candidates) => {
                let search = async |own: &mut Session<'_, '_>| {
                    OneClass::find(
                        own,
                        plan,
                        (candidates, Some(kept).filter(|_| !self.keeps_all)),
                        self.sums,
                    )
                    .await
                    .map(Some)
                };
                session.both(whiten, search).await?
            }
            None => (whiten(session).await?, None),
        };

        let entries = Fixed { columns: basis.rough.cells.len(), ..basis.rough.clone() };
        let extra = [session.row_squares(&entries).await?];
        let goal =
            Goal { least: pass.whitening.least, accuracy: pass.accuracy(), keeps_inverse: true };
        let bound =
            2.0 * plan.bounds.mass.sqrt() + plan.bounds.squares.sqrt() * pass.coefficient_bound;
        let (solved, curvature, [basis_square]) =
            session.solve(basis, (system, bound), goal, extra).await?;
        let curvature = curvature.expect("it was asked for");

        let mut position = Position::at_zero(session.role, plan);
        let step = async |own: &mut Session<'_, '_>| {
            let level = Level { loss: self.sums.curved_loss.clone(), penalty: None };
            let aim = position.aim(own, pass, solved, level).await?;
            position.advance(own, pass, &aim).await.map(|()| aim)
        };
        let open = async |own: &mut Session<'_, '_>| match status {
            Some(is_refused) => open_status(own, plan, &basis_square, is_refused).await.map(Some),
            None => Ok(None),
        };
        let (aim, status) = session.both(step, open).await?;
        Ok((Start { curvature, aim, position, status }, one_class))
    }
}

/// 2 if the table is refused, and otherwise 1 if a term may be aliased.
async fn open_status(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    basis_square: &Exact,
    is_refused: Option<&Fixed>,
) -> Result<Status> {
    let mut status = session.may_be_aliased(plan, basis_square).await?;
    if let Some(is_refused) = is_refused {
        let is_aliased = session.open_whole(Pending::column(status, Scale::WHOLE)).await?;
        status = session
            .products(&is_aliased.cells, &is_refused.complement(session.role).cells, 1)
            .await?;
        status.add_multiple(Fp::from(2), &session.share(Axis::Rows, &is_refused.cells.opened));
    }
    session.open_status(&status).await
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
        let row = row.times(coefficient / STRETCH_WITH_OFFSETS);
        pull = pull
            .plus(&session.round(&row, coefficient * plan.entry_bound(), GRADIENT_SCALE).await?);
    }
    Ok(pull)
}
