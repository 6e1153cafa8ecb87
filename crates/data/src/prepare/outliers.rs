//! Finding the cell that makes a prediction impossible.

use ndarray::ArrayView2;

use super::preparation::{Encoding, Preparation};
use crate::text::quoted;

impl Preparation {
    /// Says where the largest number of a prepared matrix came from, without its value.
    /// `row_numbers` has the file's number for each row of the matrix.
    pub fn farthest_cell(&self, matrix: ArrayView2<f64>, row_numbers: &[usize]) -> Option<String> {
        let columns = self.columns.iter().flat_map(|input| {
            let features = match &input.encoding {
                Encoding::Number { flag, .. } => 1 + usize::from(flag.is_some()),
                Encoding::Categories(categories) => categories.len(),
            };
            std::iter::repeat_n(&input.name, features)
        });
        let columns: Vec<&String> = columns.collect();
        let ones = matrix.ncols().checked_sub(columns.len())?;
        let cells = matrix.indexed_iter().filter(|((_, slot), _)| *slot >= ones);
        let ((row, slot), _) = cells.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        Some(format!("row {}, column {}", row_numbers.get(row)?, quoted(columns[slot - ones])))
    }
}
