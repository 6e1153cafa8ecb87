//! The table for a fit, from a hidden join.
//!
//! Its columns stay standardised by their owners' whole files, and its means are over all its rows,
//! absent ones too. Neither changes an estimate. Only the penalty needs the present rows' spreads.

use super::plan::Plan;
use super::table::{PENALISED_SCALE, Table};
use super::units::{self, Units};
use crate::error::Result;
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::join::{Column, HiddenJoin, PlacedColumn};
use crate::job::layout::Layout;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::coding::{Coding, feature_sums};
use crate::private::join::limits::{
    Checks, Ruling, SQUARES_SCALE, outlier_threshold, rarity_threshold,
};
use crate::private::join::moments::{BlockSums, COUNT_BITS, Measured, block_sums, totals};
use crate::private::join::report::Breach;
use crate::private::join::rows::{File, Shape};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

/// A column's spread is judged by at least this many blocks of rows, or by its single rows.
const LEAST_BLOCKS: usize = 1024;

/// What the join leaves for the end of the fit.
pub struct Remainder {
    pub coding: Coding,
    pub report: Vec<Shared>,
}

pub fn shape<'j>(fit: &Fit, plan: &Plan, join: &'j HiddenJoin) -> Shape<'j> {
    let weights = plan.precision.weights.filter(|_| fit.is_weighted());
    let held = [Scale::WHOLE].into_iter().chain(weights).collect();
    Shape {
        join,
        data_scale: plan.precision.data,
        held,
        batch_rows: plan.batch_rows(),
        product_bound: 1.0,
    }
}

impl<'l> Table<'l> {
    pub async fn join(
        session: &mut Session<'_, '_>,
        (fit, plan): (&Fit, &Plan),
        (shape, layout): (&Shape<'_>, &'l Layout),
        input: &mut Input,
    ) -> Result<(Table<'l>, Remainder)> {
        let join = shape.join;
        let (own_units, lengths) = units::encode(fit, &join.sent(), input, shape.data_scale);
        input.cells(shape.data_scale);
        let held = [input.labels.as_deref(), input.row_weights.as_deref()];
        let file = input.rows.as_ref().map(|rows| File {
            rows,
            cells: input.fixed_cells(),
            held: held[..shape.held.len()].to_vec(),
        });
        let (mut paired, units) = session.pair(shape, file.as_ref(), &own_units, lengths).await?;
        let units = Units::join(session, (fit, Some(join)), units).await?;
        let mut joined = session.zero_absent(shape, &mut paired).await?;
        let (labels, mut weights) = (joined.columns.remove(0), joined.columns.pop());

        let (rows, events) = (totals(&paired.presence), totals(&labels));
        let mut checks = Checks::of_rows(session, join, &rows, &paired.overflows);
        let classes = events.above(&rows.minus(&events));
        checks.at_least(session, &classes, join.limits.class_rows.max(1), Breach::ClassRows);
        if let Some(weights) = &weights {
            let weights = (weights, plan.bounds.weight_bits());
            session.check_weights(join, weights, block_rows(shape), &mut checks).await?;
        }
        let coding = code_columns(session, plan, shape, &joined.batches, &mut checks).await?;
        // Terms that are only watched come last, and go no further.
        let [kept, absences] =
            [&coding.is_term, &coding.absences].map(|own| own.rows_in(0..plan.width()));
        let least = Fp::from(join.limits.rows_per_parameter.min(HiddenJoin::LARGEST_LIMIT) as u128);
        checks.nonnegative(rows.plus_multiple(-least, &totals(&kept)), Breach::RowsPerParameter);
        let ruling: Ruling = session.rule_on(join, checks).await?;
        let given_weight =
            Fixed { scale: Scale::WHOLE, ..totals(weights.as_ref().unwrap_or(&paired.presence)) };
        let report =
            session.report(&ruling, &paired.counts.above(&rows).above(&given_weight)).await?;

        let mut batches = Vec::new();
        for batch in joined.batches {
            let batch = if batch.columns > plan.width() {
                batch.columns_in(0..plan.width())
            } else {
                batch
            };
            batches.push(session.recode(&coding, batch).await?);
        }
        if let Some(scale) = plan.precision.weights.filter(|_| join.balances_classes) {
            let given = (weights.as_ref().unwrap_or(&paired.presence), plan.bounds.weight_bits());
            weights = Some(session.balance(given, &labels, scale).await?);
        }
        let total_weight = totals(weights.as_ref().unwrap_or(&paired.presence));
        let penalised = match plan.l2 > 0.0 {
            true => penalised(session, plan, &batches, &total_weight).await?,
            false => Fixed::repeated(session.role, 0.0, plan.width(), PENALISED_SCALE),
        };
        let table = Table {
            matrix: session
                .take_in_secret(layout, batches.into_iter().map(|own| own.cells))
                .await?,
            labels: labels.cells,
            weights: weights.map(|own| own.cells),
            presence: Some(paired.presence),
            total_weight,
            units,
            kept,
            absences,
            penalised,
            is_refused: Some(ruling.is_refused),
        };
        Ok((table, Remainder { coding, report }))
    }
}

/// With blocks, the limits on outliers cost one dealt element a cell. Blocks only make them stricter.
fn block_rows(shape: &Shape<'_>) -> usize {
    let strictest = shape.join.sides.iter().map(|side| side.cell_rows).max().unwrap_or(0);
    let rows = shape.join.size / LEAST_BLOCKS.max(strictest.saturating_mul(32));
    1 << rows.clamp(1, shape.batch_rows).ilog2()
}

/// Works out the terms, and adds the checks on each column.
async fn code_columns(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    shape: &Shape<'_>,
    batches: &[Fixed],
    checks: &mut Checks,
) -> Result<Coding> {
    let join = shape.join;
    let thresholds = |own: &PlacedColumn| {
        let breaches = Breach::of(own.origin);
        let rare = rarity_threshold(join, own.limits).map(|most| (most, breaches.cell_rows));
        let outlying = outlier_threshold(own.limits).map(|most| (most, breaches.outliers));
        Vec::from_iter(
            rare.into_iter().chain(outlying).filter(|_| matches!(own.column, Column::Number(_))),
        )
    };
    let mut columns = join.columns();
    columns.retain(|own| own.marker().is_some() || !thresholds(own).is_empty());
    let mut means = Fixed::repeated(session.role, 0.0, batches[0].columns, shape.data_scale);
    if !columns.is_empty() {
        let measured = Vec::from_iter(
            columns.iter().map(|own| Measured { value: own.features.start, marker: own.marker() }),
        );
        let sums = session.sum_blocks(batches, &measured, block_rows(shape)).await?;
        let own_means = mean_of(session, plan, &sums).await?;
        means =
            own_means.scatter(&Vec::from_iter(measured.iter().map(|own| own.value)), means.rows());
        if columns.iter().any(|own| !thresholds(own).is_empty()) {
            let squares = session.centred_squares(&sums, &own_means).await?;
            let squares =
                session.round(&squares, join.largest_file() as f64, SQUARES_SCALE).await?;
            let concentration = session
                .concentration(&Fixed { columns: columns.len(), ..squares }, COUNT_BITS)
                .await?;
            for (place, column) in columns.iter().enumerate() {
                thresholds(column).into_iter().for_each(|(most, breach)| {
                    checks.spread_out(&concentration, place, most, breach)
                });
            }
        }
    }
    let sums = feature_sums(batches);
    let coding = session.code(join, &sums, &means).await?;
    checks.of_indicators(join, &sums, shape.data_scale, &coding.lacks_rows);
    Ok(coding)
}

async fn mean_of(session: &mut Session<'_, '_>, plan: &Plan, sums: &BlockSums) -> Result<Fixed> {
    session
        .divide(&totals(&sums.values), &totals(&sums.counts), plan.bounds.cell, plan.precision.data)
        .await
}

/// Each term's variance among the present rows, times the mean of 1. A penalty on the coefficients
/// by these is the one on columns that those rows have standardised.
async fn penalised(
    session: &mut Session<'_, '_>,
    plan: &Plan,
    batches: &[Fixed],
    total_weight: &Fixed,
) -> Result<Fixed> {
    let terms = Vec::from_iter((1..plan.width()).map(|value| Measured { value, marker: None }));
    let sums = session.sum_blocks(batches, &terms, plan.batch_rows()).await?;
    let [counts, values, squares] =
        [sums.counts, sums.values, sums.squares].map(|own| block_sums(&own, own.rows()));
    let sums = BlockSums { counts, values, squares };
    let means = mean_of(session, plan, &sums).await?;
    let squares = session.centred_squares(&sums, &means).await?;
    let (rows, most) = (plan.bounds.rows as f64, plan.bounds.cell * plan.bounds.cell);
    let squares = session.round(&squares, rows * most, PENALISED_SCALE).await?;
    let variances = session.divide(&squares, &totals(&sums.counts), most, PENALISED_SCALE).await?;
    let weighted = session.times(&variances, total_weight).times(rows.recip());
    let weighted = session.open_rounded(weighted, plan.bounds.squares, PENALISED_SCALE).await?;
    Ok(Fixed::repeated(session.role, 0.0, 1, PENALISED_SCALE).above(&weighted))
}
