//! What a converged fit releases. Each number is rounded, since an exact product would give its
//! factors away.

use super::basis::EPSILON;
use super::descent::Descent;
use super::fitted::{ABSENCE, FADED, NOT_KEPT, SCALE, VIF_SCALE, WITHHELD};
use super::one_class::OneClass;
use super::pass::Pass;
use super::plan::Plan;
use super::step::LOSS_SCALE;
use super::table::Table;
use super::variances::{Sources, Variances};
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::job::fit::Fit;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::scale::Scale;

/// A term is separated when the damping's correction is 2^−this of its variance. Its curvature has
/// then faded, which a fit with large but finite coefficients stays well clear of.
const SEPARATED_BITS: u32 = 4;
/// Of the diagonal of the first Hessian's inverse.
const FIRST_VARIANCE_SCALE: Scale = Scale(24);

impl Descent {
    /// About six flights: the columns for the client.
    pub async fn results(
        &self,
        session: &mut Session<'_, '_>,
        (fit, pass): (&Fit, &Pass<'_>),
        table: &Table<'_>,
        loss: &Fixed,
    ) -> Result<Vec<Shared>> {
        let (plan, units, pairs) = (pass.plan, &table.units, &fit.tested_pairs());
        let curvature = &self.last;
        let total_weight = session.share(Axis::Rows, &table.total_weight.cells.opened);
        let extra = [
            session.times(&units.fine, &self.position.coefficients),
            self.column_variances(session, plan).await?,
            Pending::column(total_weight, table.total_weight.scale)
                .times((plan.bounds.rows as f64).recip()),
        ];
        let sources = Sources {
            units: &units.rough,
            first: &self.first,
            last: curvature,
            damping: &self.damping,
            pairs,
        };
        let (variances, [values, column_variances, mass]) =
            session.variances(plan, sources, extra).await?;
        let values =
            session.round(&values, pass.coefficient_bound + pass.longest_step, SCALE).await?;
        let has_faded = has_faded(session, &variances, self.one_class.as_ref()).await?;
        let vifs = inflations(session, plan, &variances.first, &column_variances).await?;
        let [has_faded, vifs] = session.open_all([has_faded, vifs]).await?;
        let has_faded = session.keep(has_faded).await?;
        // A term that is not kept has no variance at all, so it has not faded.
        let mut is_ok = self.kept.minus(&has_faded);
        let statuses = self.kept.complement(session.role).widened(NOT_KEPT as f64, Scale::WHOLE);
        let mut statuses = statuses
            .plus_multiple(Fp::from(FADED), &has_faded)
            .plus_multiple(Fp::from(ABSENCE), &table.absences);
        let mut loss = loss.clone();
        if let Some(shown) = &table.shown {
            let pending = [
                session.row_products(&is_ok, &shown.terms).await?,
                session.row_products(&statuses, &shown.terms).await?,
                session.row_products(&loss, &shown.loss).await?,
            ];
            let [of_ok, of_statuses, of_loss] = session.open_all(pending).await?;
            (is_ok, loss) = (session.keep(of_ok).await?, session.keep(of_loss).await?);
            statuses = (session.keep(of_statuses).await?)
                .plus_multiple(Fp::from(ABSENCE * WITHHELD), &shown.terms.complement(session.role));
        }

        let mut columns = vec![
            self.summary(session, plan, &loss, (&mass, &units.gain)).await?,
            session.share(Axis::Rows, &statuses.cells.opened),
            session.products(&is_ok.cells, &values.cells, 1).await?,
        ];
        if fit.has_variances {
            let bound = 3.0 * curvature.inverse.bound * curvature.basis.bound.powi(2);
            let bound = bound.min(3.0 / EPSILON);
            let last = session.round(&variances.last, bound, SCALE).await?;
            columns.push(session.products(&is_ok.cells, &last.cells, 1).await?);
            let vifs = session.round(&vifs, plan.bounds.mass / plan.resolution, VIF_SCALE).await?;
            let [of_slopes, vifs] = [&is_ok, &vifs].map(|own| own.rows_from(1).cells);
            columns.push(session.products(&of_slopes, &vifs, 1).await?);
            let [first, second] =
                [0, 1].map(|i| is_ok.gather(&Vec::from_iter(pairs.iter().map(|own| own[i]))));
            let are_ok = session.exact_products(&first, &second).await?;
            let covariances = session.round(&variances.covariances, bound, SCALE).await?;
            columns.push(session.products(&are_ok.cells, &covariances.cells, 1).await?);
        }
        Ok(columns)
    }

    /// The means of the loss, of ½ − y and of 1, and the gain of the intercept's units.
    async fn summary(
        &self,
        session: &mut Session<'_, '_>,
        plan: &Plan,
        loss: &Fixed,
        (mass, gain): (&Exact, &Fixed),
    ) -> Result<Shared> {
        let intercepts = self.first_gradient.pick(|all| vec![all[0]]);
        let error = session.round(&intercepts, plan.bounds.mass, LOSS_SCALE).await?;
        let mass = session.round(mass, plan.bounds.mass, LOSS_SCALE).await?;
        let summary = [loss, &error, &mass, gain];
        Ok(session.share(Axis::Rows, &Opened(summary.map(|own| own.cells.opened.0[0]).into())))
    }

    /// A_jj·A_00 − A_0j² of the first Hessian, times 4.
    async fn column_variances(
        &self,
        session: &mut Session<'_, '_>,
        plan: &Plan,
    ) -> Result<Pending> {
        let (width, bound) = (plan.width(), plan.entry_bound());
        let scale = Scale(44.min(60 - bound_exponent(bound)));
        let pairs = |pair: fn(&[Fp], usize, usize) -> [Fp; 2]| {
            self.first_hessian.pick(|all| (0..width).flat_map(|j| pair(all, j, width)).collect())
        };
        let left = pairs(|all, j, width| [all[j * width + j], all[j]]);
        let right = pairs(|all, j, _| [all[0], -all[j]]);
        let left = Fixed { columns: 2, ..session.round(&left, bound, scale).await? };
        let right = Fixed { columns: 2, ..session.round(&right, bound, scale).await? };
        Ok(session.row_products(&left, &right).await?.times(4.0))
    }
}

async fn has_faded(
    session: &mut Session<'_, '_>,
    variances: &Variances,
    one_class: Option<&OneClass>,
) -> Result<Pending> {
    let share = Fp::from(1 << SEPARATED_BITS);
    let mut excess =
        variances.last.negated().cells.plus_multiple(share, &variances.correction.cells);
    if let Some(OneClass { terms, .. }) = one_class {
        // More than any variance. The pin keeps these from fading.
        excess = excess.plus_multiple(Fp::from(1 << 124), &terms.cells.opened);
    }
    Ok(Pending::column(session.is_at_least(&excess, 1).await?, Scale::WHOLE))
}

/// The variance inflation factors, times the mean of 1.
async fn inflations(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    first_variances: &Exact,
    column_variances: &Exact,
) -> Result<Pending> {
    let first =
        session.round(first_variances, plan.resolution.recip(), FIRST_VARIANCE_SCALE).await?;
    // Among few of a table's rows, a column may hardly vary.
    let scale = Scale(if plan.bounds.least_share < 1.0 { 50 } else { 28 });
    let columns =
        session.round(column_variances, plan.bounds.mass * plan.entry_bound(), scale).await?;
    session.row_products(&first, &columns).await
}
