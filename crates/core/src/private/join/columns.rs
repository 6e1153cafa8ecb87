//! Measuring the columns of a joined table, for their coding and for the limits on them.

use super::coding::{Coding, feature_sums};
use super::limits::{Checks, SQUARES_SCALE, outlier_threshold, rarity_threshold};
use super::moments::{BlockSums, COUNT_BITS, Measured, totals};
use super::report::Breach;
use super::rows::Shape;
use crate::error::Result;
use crate::job::join::{Column, PlacedColumn};
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// A column's spread is judged by at least this many blocks of rows, or by its single rows.
const LEAST_BLOCKS: usize = 1024;

/// With blocks, the limits on outliers cost one dealt element a cell. Blocks only make them stricter.
pub fn block_rows(shape: &Shape<'_>) -> usize {
    let strictest = shape.join.sides.iter().map(|side| side.cell_rows).max().unwrap_or(0);
    let rows = shape.join.size / LEAST_BLOCKS.max(strictest.saturating_mul(32));
    1 << rows.clamp(1, shape.batch_rows).ilog2()
}

/// Works out the terms, and adds the checks on each column. No cell is above `cell` in size.
pub async fn code_columns(
    session: &mut Session<'_, '_>,
    (shape, cell): (&Shape<'_>, f64),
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
        let own_means = mean_of(session, &sums, cell, shape.data_scale).await?;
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

pub async fn mean_of(
    session: &mut Session<'_, '_>,
    sums: &BlockSums,
    cell: f64,
    scale: Scale,
) -> Result<Fixed> {
    session.divide(&totals(&sums.values), &totals(&sums.counts), cell, scale).await
}
