//! What a converged fit releases, and how the client reads it.

use serde::{Deserialize, Serialize};

use super::inverse::{Curvature, EPSILON};
use super::plan::Plan;
use super::units::{Units, intercept_exponent};
use super::variances::Variances;
use crate::error::{Result, WRONG_SHARE};
use crate::job::fit::Fit;
use crate::job::layout::Partition;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::{Join, Released};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::role::Party;
use crate::scale::Scale;

/// A term is aliased from this inflation of its variance by the other columns.
const ALIASED: f64 = (1 << 24) as f64;
/// If not, it is separated when ε's correction is 2^−this of its variance. Its curvature has then
/// faded to about ε, which a fit with large but finite coefficients stays well clear of.
const SEPARATED_BITS: u32 = 4;
/// Of a standardised variance, with its correction for ε.
const VARIANCE_BOUND: f64 = 3.0 / EPSILON;

/// Of what is released.
const SCALE: Scale = Scale(40);
const VIF_SCALE: Scale = Scale(24);
pub const LOSS_SCALE: Scale = Scale(44);
const NULLITY_SCALE: Scale = Scale(4);
/// Of the first Hessian's entries, as they are kept for the inflation factors.
pub const MOMENT_SCALE: Scale = Scale(36);
/// Of the variances before their units are applied, and of the two factors of a VIF.
const VARIANCE_SCALE: Scale = Scale(36);
const VIF_FACTOR_SCALE: Scale = Scale(24);

/// A converged model, in the columns' own units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fitted {
    /// The intercept, and then the features in the order of the joint table.
    pub terms: Vec<Term>,
    /// Of Newton's method.
    pub passes: u32,
    /// The weighted mean of the log loss, without the penalty.
    pub mean_loss: f64,
    /// The weighted mean of the labels.
    pub mean_label: f64,
    /// How many terms are left when redundant ones are not counted.
    pub rank: usize,
}

/// One term of a [`Fitted`] model. What cannot be estimated is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// Whether it can be estimated.
    pub status: TermStatus,
    /// The coefficient.
    pub value: Option<f64>,
    /// Its variance, times the number of rows or the sum of their frequency coefficients.
    pub unit_variance: Option<f64>,
    /// The variance inflation factor. The intercept has none.
    pub vif: Option<f64>,
}

/// Whether a [`Term`] can be estimated. The others are right either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermStatus {
    /// It can.
    Ok,
    /// It is constant, or all but a combination of other columns.
    Aliased,
    /// Its best value is infinite, as for a category with only one class.
    Separated,
}

/// What an owner tells the client beside its shares.
#[derive(Serialize, Deserialize)]
pub struct FitFacts {
    pub passes: u32,
    /// The powers of two for its columns' units.
    pub exponents: Vec<i16>,
}

/// What the first pass leaves for the results.
pub struct Start {
    pub curvature: Curvature,
    /// The first Hessian's diagonal and first row: a quarter of each column's mean square and mean.
    pub squares: Fixed,
    pub means: Fixed,
    pub mean_label: Fixed,
    /// For Hessians from samples, if there will be any.
    pub damping: Option<Fixed>,
}

/// What the last pass leaves.
pub struct Finish {
    pub curvature: Curvature,
    pub coefficients: Fixed,
    pub coefficient_bound: f64,
    pub loss: Fixed,
}

impl Session<'_, '_> {
    /// Six flights: the columns for the client. Each is rounded, since an exact product would give
    /// its factors away.
    pub async fn results(
        &mut self,
        fit: &Fit,
        plan: &Plan,
        units: &Units,
        start: &Start,
        finish: &Finish,
    ) -> Result<Vec<Shared>> {
        let coefficient_bound = finish.coefficient_bound;
        let mut column_variances = self.products(&start.means.cells, &start.means.cells, 1).await?;
        let squares = self.share(Axis::Rows, &start.squares.cells.opened);
        column_variances.add_multiple(-Fp::one_at(MOMENT_SCALE.coarser(2)), &squares);
        let mut negated = Shared::zeros(Axis::Rows, plan.width);
        negated.subtract(&column_variances);
        let extra = [
            self.times(&units.fine_offsets.transposed(), &finish.coefficients),
            self.row_products(&units.mantissas, &finish.coefficients).await?,
            Pending::column(negated, MOMENT_SCALE + MOMENT_SCALE).times(16.0),
        ];
        let curvatures = [&start.curvature, &finish.curvature];
        let (Variances { first, last, correction }, [intercept, slopes, column_variances]) =
            self.variances(&units.offsets, curvatures, extra).await?;
        let slopes = self.round(&slopes, coefficient_bound, SCALE).await?.rows_from(1);
        let values = self.round(&intercept, coefficient_bound, SCALE).await?.above(&slopes);

        // A null direction's variance is 2/ε, after the correction.
        let nullity = first.pick(|all| vec![all[1..].iter().copied().sum()]).times(EPSILON / 2.0);
        let nullity = self.round(&nullity, 2.0 * plan.width as f64, NULLITY_SCALE).await?;
        let is_aliased = self.is_at_least(&first.cells, first.threshold(4.0 * ALIASED)).await?;
        let faded =
            correction.cells.map(|all| all.iter().map(|own| own.shifted(SEPARATED_BITS)).collect());
        let has_faded = self.is_at_least(&faded.minus(&last.cells), 0).await?;
        let first = self.round(&first, VARIANCE_BOUND, VIF_FACTOR_SCALE).await?;
        let last = self.round(&last, VARIANCE_BOUND, VARIANCE_SCALE).await?;
        let column_variances =
            self.round(&column_variances, plan.square_bound(), VIF_FACTOR_SCALE).await?;
        let pending = [
            Pending::column(is_aliased, Scale::WHOLE),
            Pending::column(has_faded, Scale::WHOLE),
            self.row_products(&last, &units.squares).await?,
            self.row_products(&first, &column_variances).await?.times(0.25),
        ];
        let [is_aliased, has_faded, variances, vifs] = self.open_all(pending).await?;
        let ones = Fixed::constant(self.role, &vec![1.0; plan.width], 1, Scale::WHOLE);
        let is_unique = ones.minus(&self.keep(is_aliased).await?);
        let is_firm = ones.minus(&self.keep(has_faded).await?);
        let is_ok = self.row_products(&is_unique, &is_firm).await?;
        let [is_ok] = self.open_all([is_ok]).await?;
        let is_ok = self.keep(is_ok).await?;
        // 0 if it is in order, 1 if aliased and 2 if separated.
        let statuses = ones.plus(&is_unique).plus_multiple(-Fp::from(2), &is_ok);
        let statuses = self.share(Axis::Rows, &statuses.cells.opened);

        let summary = [&finish.loss, &start.mean_label, &nullity, &units.gain];
        let summary =
            self.share(Axis::Rows, &Opened(summary.map(|own| own.cells.opened.0[0]).into()));
        let mut columns =
            vec![summary, statuses, self.products(&is_ok.cells, &values.cells, 1).await?];
        if fit.has_variances {
            let variances = self.round(&variances, VARIANCE_BOUND, SCALE).await?;
            columns.push(self.products(&is_ok.cells, &variances.cells, 1).await?);
            let vifs = self.round(&vifs, VARIANCE_BOUND * plan.square_bound(), VIF_SCALE).await?;
            columns
                .push(self.products(&is_ok.rows_from(1).cells, &vifs.rows_from(1).cells, 1).await?);
        }
        Ok(columns)
    }
}

impl Fitted {
    /// At the client.
    pub(crate) fn join(fit: &Fit, shares: [&Released; 2], facts: [&FitFacts; 2]) -> Result<Fitted> {
        let (partition, [alice, bob]) = (fit.partition(), facts);
        let is_vertical = matches!(partition, Partition::Vertical { .. });
        let has_own_count =
            |party: Party| facts[party.index()].exponents.len() == partition.features_of(party);
        if alice.passes != bob.passes
            || !Party::BOTH.into_iter().all(has_own_count)
            || (!is_vertical && alice.exponents != bob.exponents)
        {
            return Err(WRONG_SHARE);
        }
        let width = partition.weights();
        let lengths = &[4, width, width, width, width - 1][..if fit.has_variances { 5 } else { 3 }];
        let columns = Released::join(shares, lengths, (Join::Sum, Axis::Rows))?;
        let exponents = alice.exponents.iter().chain(&bob.exponents).map(|&own| i32::from(own));
        let term = |(j, exponent): (usize, i32)| {
            let status = match columns[1][j].value() {
                0 => TermStatus::Ok,
                1 => TermStatus::Aliased,
                _ => TermStatus::Separated,
            };
            let read = |column: usize, row: Option<usize>, scale: Scale| {
                let cell = columns.get(column).filter(|_| status == TermStatus::Ok)?[row?];
                Some(cell.decode(scale))
            };
            Term {
                status,
                value: read(2, Some(j), SCALE.coarser(exponent)),
                unit_variance: read(3, Some(j), SCALE.coarser(2 * exponent)),
                vif: read(4, j.checked_sub(1), VIF_SCALE),
            }
        };
        let exponents = [intercept_exponent(fit) - columns[0][3].value().max(1).ilog2() as i32]
            .into_iter()
            .chain(exponents)
            .take(width);
        let nullity = columns[0][2].decode(NULLITY_SCALE).round() as usize;
        Ok(Fitted {
            terms: exponents.enumerate().map(term).collect(),
            passes: alice.passes,
            mean_loss: columns[0][0].decode(LOSS_SCALE),
            mean_label: columns[0][1].decode(LOSS_SCALE),
            rank: width.saturating_sub(nullity),
        })
    }
}
