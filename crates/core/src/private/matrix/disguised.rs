//! A joint table whose cells no owner knows, and this node's parts of products with it.
//!
//! Only the cells' [`factors`](Disguised::factors) are kept, which takes half the memory.

use super::secret::transposed;
use crate::job::layout::{Batch, Side};
use crate::private::arithmetic::field::{Fp, Wanted, column_dots, dot};
use crate::private::arithmetic::kernels::all_dots;
use crate::private::sharing::values::{Disguised, Opened};

/// Rows whose products are worked out together, within the cache.
pub const TILE_ROWS: usize = 128;

/// Batch by batch, and row by row.
pub struct Factors {
    batches: Vec<Opened>,
    width: usize,
}

impl Factors {
    pub fn new(batches: impl Iterator<Item = Disguised>, width: usize) -> Factors {
        Factors { batches: batches.map(|own| Opened(own.factors())).collect(), width }
    }

    pub fn of(&self, batch: &Batch) -> &[Fp] {
        &self.batches[batch.index].0[..batch.rows * self.width]
    }

    pub fn multiply(&self, batch: &Batch, side: Side, vector: &[Fp]) -> Vec<Fp> {
        let cells = self.of(batch);
        match side {
            Side::Forward => cells.chunks(self.width).map(|row| dot(row, vector)).collect(),
            Side::Transposed => column_dots(&vector[..batch.rows], self.width, |at| cells[at]),
        }
    }
}

/// Each of the `cells` times its row's factor.
pub fn scale_rows(cells: &[Fp], factors: &[Fp]) -> Vec<Fp> {
    let mut scaled = Vec::with_capacity(cells.len());
    for (row, &factor) in cells.chunks(cells.len() / factors.len()).zip(factors) {
        scaled.extend(row.iter().map(|&cell| cell * factor));
    }
    scaled
}

/// Rᵀ·X, row by row, for some rows of both.
pub fn transposed_product(cells: &[Fp], right: &[Fp], width: usize, wanted: Wanted) -> Vec<Fp> {
    let [cells, right] = [cells, right].map(|own| Opened(transposed(own, width)));
    all_dots(&right.0, &cells.0, cells.len() / width, wanted)
}
