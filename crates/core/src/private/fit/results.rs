//! What a converged fit releases, and how the client reads it.

use serde::{Deserialize, Serialize};

use super::fixed::{Exact, Fixed, Pending};
use super::inverse::{BASIS_BOUND, Basis, EPSILON, Inverse};
use super::plan::Plan;
use super::units::{Units, intercept_exponent};
use crate::error::{Result, WRONG_SHARE};
use crate::job::fit::Fit;
use crate::job::layout::Partition;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::{Join, Released};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::role::Party;

/// A term is aliased from this inflation of its variance by the other columns.
const ALIASED: f64 = (1 << 24) as f64;
/// If not, it is separated when ε's correction is 2^−this of its variance. Its curvature has then
/// faded to about ε, which a fit with large but finite weights stays well clear of.
const SEPARATED_BITS: u32 = 4;
/// Of a standardised variance, with its correction for ε.
const VARIANCE_BOUND: f64 = 3.0 / EPSILON;

/// Fraction bits of what is released.
const SCALE: i32 = 40;
pub const LOSS_SCALE: i32 = 44;
const NULLITY_SCALE: i32 = 4;
/// Of the first Hessian's entries, as they are kept for the inflation factors.
pub const MOMENT_SCALE: i32 = 36;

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
    /// Its variance, times the number of rows or the sum of their frequency weights.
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

/// A Hessian's inverse, as W·V·Wᵀ.
#[derive(Clone)]
pub struct Curvature {
    pub basis: Basis,
    pub inverse: Inverse,
}

/// What the first pass leaves for the results.
pub struct Start {
    pub curvature: Curvature,
    /// The first Hessian's diagonal and first row: a quarter of each column's mean square and mean.
    pub squares: Fixed,
    pub means: Fixed,
    pub mean_label: Fixed,
    /// For Hessians from samples, if there will be any.
    pub caution: Option<Fixed>,
}

/// What the last pass leaves.
pub struct Finish {
    pub curvature: Curvature,
    pub weights: Fixed,
    pub weight_bound: f64,
    pub loss: Fixed,
}

impl Session<'_, '_> {
    /// Six flights: the columns for the client. Each is rounded, since an exact product would give
    /// its factors away.
    pub async fn results(
        &mut self,
        (fit, plan): (&Fit, &Plan),
        units: &Units,
        start: &Start,
        finish: &Finish,
    ) -> Result<Vec<Shared>> {
        let weight_bound = finish.weight_bound;
        let mut column_variances = self.products(&start.means.cells, &start.means.cells, 1).await?;
        let squares = self.share(Axis::Rows, &start.squares.cells.opened);
        column_variances.add_multiple(-Fp::from(1 << (MOMENT_SCALE - 2)), &squares);
        let mut negated = Shared::zeros(Axis::Rows, plan.width);
        negated.subtract(&column_variances);
        let riders = [
            self.times(&units.fine_offsets.transposed(), &finish.weights),
            self.row_products(&units.mantissas, &finish.weights).await?,
            Pending::column(negated, 2 * MOMENT_SCALE).times(16.0),
        ];
        let curvatures = [&start.curvature, &finish.curvature];
        let ([first, last, correction], [intercept, slopes, column_variances]) =
            self.variances(&units.offsets, curvatures, riders).await?;
        let slopes = self.round(&slopes, weight_bound, SCALE).await?.rows_from(1);
        let values = self.round(&intercept, weight_bound, SCALE).await?.above(&slopes);

        // A null direction's variance is 2/ε, after the correction.
        let nullity = first.pick(|all| vec![all[1..].iter().copied().sum()]).times(EPSILON / 2.0);
        let nullity = self.round(&nullity, 2.0 * plan.width as f64, NULLITY_SCALE).await?;
        let is_aliased = self.is_at_least(&first.cells, first.threshold(4.0 * ALIASED)).await?;
        let faded =
            correction.cells.map(|all| all.iter().map(|own| own.shifted(SEPARATED_BITS)).collect());
        let has_faded = self.is_at_least(&faded.plus(-Fp::ONE, &last.cells), 0).await?;
        let first = self.round(&first, VARIANCE_BOUND, 24).await?;
        let last = self.round(&last, VARIANCE_BOUND, 36).await?;
        let column_variances = self.round(&column_variances, plan.square_bound(), 24).await?;
        let pending = [
            Pending::column(is_aliased, 0),
            Pending::column(has_faded, 0),
            self.row_products(&last, &units.squares).await?,
            self.row_products(&first, &column_variances).await?.times(0.25),
        ];
        let [is_aliased, has_faded, variances, vifs] = self.fly(pending).await?;
        let ones = Fixed::constant(self.role, &vec![1.0; plan.width], 1, 0);
        let is_unique = ones.plus(-Fp::ONE, &self.keep(is_aliased).await?);
        let is_firm = ones.plus(-Fp::ONE, &self.keep(has_faded).await?);
        let is_ok = self.row_products(&is_unique, &is_firm).await?;
        let [is_ok] = self.fly([is_ok]).await?;
        let is_ok = self.keep(is_ok).await?;
        // 0 if it is in order, 1 if aliased and 2 if separated.
        let statuses = ones.plus(Fp::ONE, &is_unique).plus(-Fp::from(2), &is_ok);
        let statuses = self.share(Axis::Rows, &statuses.cells.opened);

        let summary = [&finish.loss, &start.mean_label, &nullity, &units.magnifier];
        let summary =
            self.share(Axis::Rows, &Opened(summary.map(|own| own.cells.opened.0[0]).into()));
        let mut columns =
            vec![summary, statuses, self.products(&is_ok.cells, &values.cells, 1).await?];
        if fit.has_variances {
            let variances = self.round(&variances, VARIANCE_BOUND, SCALE).await?;
            columns.push(self.products(&is_ok.cells, &variances.cells, 1).await?);
            let vifs = self.round(&vifs, VARIANCE_BOUND * plan.square_bound(), 24).await?;
            columns
                .push(self.products(&is_ok.rows_from(1).cells, &vifs.rows_from(1).cells, 1).await?);
        }
        Ok(columns)
    }

    /// Four flights: under each curvature, the variances of the intercept's combination and of the
    /// other weights. They come from A⁻¹ + ε·A⁻², which undoes ε to first order. With G for the
    /// combinations times W, and U = G·V, that is the diagonal of U·(G + ε·U·WᵀW)ᵀ. The third result is
    /// the last curvature's correction alone.
    async fn variances(
        &mut self,
        offsets: &Fixed,
        curvatures: [&Curvature; 2],
        [x, y, z]: [Pending; 3],
    ) -> Result<([Exact; 3], [Exact; 3])> {
        let [[a, b, c], [d, e, f]] = curvatures.map(|Curvature { basis, inverse }| {
            [
                self.times(&offsets.transposed(), &basis.fine),
                inverse.next_inverse(self),
                self.times(&basis.rough.transposed(), &basis.rough).times(EPSILON),
            ]
        });
        let [a, b, c, d, e, f, x, y, z] = self.fly([a, b, c, d, e, f, x, y, z]).await?;
        let mut rounded = Vec::new();
        for (Curvature { basis, inverse }, [row, v, gram]) in
            curvatures.into_iter().zip([[a, b, c], [d, e, f]])
        {
            let row = self.round(&row, BASIS_BOUND, basis.fine.scale).await?;
            let v = self.round_inverse(&v, inverse).await?;
            rounded.push((
                row.above(&basis.fine.rows_from(1)),
                v,
                self.round(&gram, 1.0, 24).await?,
            ));
        }
        let bounds = curvatures.map(|own| 2.0 * BASIS_BOUND * own.inverse.bound.sqrt());
        let [first, last] =
            self.fly([0, 1].map(|i| self.times(&rounded[i].0, &rounded[i].1))).await?;
        let u = [self.round(&first, bounds[0], 30).await?, self.round(&last, bounds[1], 30).await?];
        let corrections = self.fly([0, 1].map(|i| self.times(&u[i], &rounded[i].2))).await?;
        let (mut variances, mut last_correction) = (Vec::new(), None);
        for (i, correction) in corrections.iter().enumerate() {
            let g = &rounded[i].0;
            let correction =
                last_correction.insert(self.round(correction, bounds[i], g.scale).await?);
            variances.push(self.row_products(&u[i], &g.plus(Fp::ONE, correction)).await?);
        }
        let correction = last_correction.expect("there are two curvatures");
        let correction = self.row_products(&u[1], &correction).await?;
        Ok((self.fly([variances.remove(0), variances.remove(0), correction]).await?, [x, y, z]))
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
            let read = |column: usize, row: Option<usize>, scale: i32| {
                let cell = columns.get(column).filter(|_| status == TermStatus::Ok)?[row?];
                Some(cell.decode(scale))
            };
            Term {
                status,
                value: read(2, Some(j), SCALE - exponent),
                unit_variance: read(3, Some(j), SCALE - 2 * exponent),
                vif: read(4, j.checked_sub(1), 24),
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
