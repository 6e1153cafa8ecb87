//! Means and sums of squares of the present rows, which no one sees.

use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::matrix::secret::transposed;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Every count of rows is under 2^this.
pub const COUNT_BITS: i32 = 25;
const RECIPROCAL_SCALE: Scale = Scale(40);

/// Some columns' sums over blocks of rows. A matrix has a row for each block.
pub struct BlockSums {
    /// Of the rows that have a value.
    pub counts: Fixed,
    pub values: Fixed,
    pub squares: Fixed,
}

/// A column of a batch, and the column that marks its gaps.
#[derive(Clone, Copy)]
pub struct Measured {
    pub value: usize,
    pub marker: Option<usize>,
}

/// The sums of each `run` of rows, with a row for each.
pub fn block_sums(matrix: &Fixed, run: usize) -> Fixed {
    let sums = |cells: &[Fp]| {
        let mut sums = Vec::new();
        for block in cells.chunks(run * matrix.columns) {
            let first = sums.len();
            sums.resize(first + matrix.columns, Fp::ZERO);
            for row in block.chunks(matrix.columns) {
                sums[first..].iter_mut().zip(row).for_each(|(sum, &cell)| *sum += cell);
            }
        }
        sums
    };
    Fixed { cells: matrix.cells.map(sums), ..*matrix }
}

/// A column with each column's sum.
pub fn totals(matrix: &Fixed) -> Fixed {
    block_sums(matrix, matrix.rows()).as_column()
}

impl Session<'_, '_> {
    /// The sums of the squares in each `run` of rows, with a row for each column.
    pub async fn block_squares(&mut self, matrix: &Fixed, run: usize) -> Result<Pending> {
        let length = matrix.rows().next_multiple_of(run) * matrix.columns;
        let padded = |cells: &[Fp]| {
            let mut cells = cells.to_vec();
            cells.resize(length, Fp::ZERO);
            transposed(&cells, matrix.columns)
        };
        let blocks = Fixed { cells: matrix.cells.map(padded), columns: run, scale: matrix.scale };
        self.row_squares(&blocks).await
    }

    /// One flight. A block has `run` rows, or fewer at the end of a batch.
    pub async fn sum_blocks(
        &mut self,
        batches: &[Fixed],
        columns: &[Measured],
        run: usize,
    ) -> Result<BlockSums> {
        let places = Vec::from_iter(columns.iter().map(|own| own.value));
        let (mut counts, mut values, mut squares) = (Vec::new(), Vec::new(), Vec::new());
        for batch in batches {
            let sums = block_sums(batch, run);
            let observed = |cells: &[Fp]| {
                // The intercept's column holds the presence bits, at the features' scale.
                let count = |row: &[Fp], own: &Measured| {
                    row[0].shifted(127 - batch.scale.0 as u32)
                        - own.marker.map_or(Fp::ZERO, |at| row[at])
                };
                cells
                    .chunks(batch.columns)
                    .flat_map(|row| columns.iter().map(move |own| count(row, own)))
                    .collect()
            };
            counts.push(Fixed {
                cells: sums.cells.map(observed),
                columns: columns.len(),
                scale: Scale::WHOLE,
            });
            values.push(sums.select_columns(&places));
            squares.push(
                self.block_squares(&batch.select_columns(&places), run.min(batch.rows())).await?,
            );
        }
        let mut kept = Vec::new();
        for squares in self.open_list(squares).await? {
            let squares = self.keep(squares).await?;
            kept.push(Fixed { columns: squares.rows() / columns.len(), ..squares }.transposed());
        }
        let [counts, values, squares] = [counts, values, kept].map(Fixed::stacked);
        Ok(BlockSums { counts, values, squares })
    }

    /// Four flights: each of the `sums` over its count, or zero for a count of zero. No quotient is
    /// above `bound`.
    pub async fn divide(
        &mut self,
        sums: &Fixed,
        counts: &Fixed,
        bound: f64,
        scale: Scale,
    ) -> Result<Fixed> {
        let normalisers = self.normalisers(counts, 0..COUNT_BITS).await?;
        let normalisers = self.open_whole(normalisers).await?;
        let pending = [
            self.row_products(counts, &normalisers).await?,
            self.row_products(sums, &normalisers).await?,
        ];
        let [counts, sums] = self.open_all(pending).await?;
        let sums = self.round(&sums, 2.0 * bound, scale.finer(2)).await?;
        let reciprocals =
            self.invert_normalised(&counts.cells, normalisers.scale, RECIPROCAL_SCALE).await?;
        let quotients = self.row_products(&sums, &reciprocals).await?;
        self.open_rounded(quotients, bound, scale).await
    }

    /// Two flights: each block's sum of (x − mean)², as Σx² + mean·(mean·count − 2·Σx). That is
    /// exact, so nothing is lost where a column's mean is far from zero.
    pub async fn centred_squares(&mut self, sums: &BlockSums, means: &Fixed) -> Result<Exact> {
        let means =
            Fixed::column(means.cells.map(|own| own.repeat(sums.values.rows())), means.scale);
        let expected = self.row_products(&means, &sums.counts.as_column()).await?;
        let excess =
            self.open_whole(expected).await?.plus_multiple(-Fp::from(2), &sums.values.as_column());
        let correction = self.row_products(&means, &excess).await?;
        let [correction] = self.open_all([correction]).await?;
        Ok(correction.plus_fixed(&sums.squares))
    }
}
