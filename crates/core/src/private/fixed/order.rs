//! Comparing whole numbers that are less than 2^bits in size, and finding the least.

use super::forms::{Fixed, Pending};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

impl Session<'_, '_> {
    /// One flight: 1 for each cell of a column that is at least `least`, and 0 for the others.
    pub async fn reach(&mut self, column: &Fixed, least: usize, bits: i32) -> Result<Fixed> {
        let (jumps, mut pieces) = ([(least as i128, Fp::ONE)], Vec::new());
        for rows in self.tagged_runs(column.rows()) {
            pieces.push(self.steps_within(&column.cells.opened.slice(rows), &jumps, bits).await?);
        }
        self.open_whole(Pending::in_pieces(pieces, 1, Scale::WHOLE)).await
    }

    /// Two flights for each halving: the least of each run of cells, which have these `lengths`.
    pub async fn least_of_each(
        &mut self,
        mut cells: Fixed,
        mut lengths: Vec<usize>,
        bits: i32,
    ) -> Result<Fixed> {
        while lengths.iter().any(|&length| length > 1) {
            let (mut firsts, mut seconds, mut start) = (Vec::new(), Vec::new(), 0);
            for length in &mut lengths {
                // In a run of odd length, the middle one meets itself.
                let pairs = length.div_ceil(2);
                firsts.extend(start..start + pairs);
                start += std::mem::replace(length, pairs);
                seconds.extend((start - pairs..start).rev());
            }
            let firsts = cells.gather(&firsts);
            let leads = firsts.minus(&cells.gather(&seconds));
            let is_ahead = self.reach(&leads, 0, bits + 1).await?;
            cells = firsts.minus(&self.exact_products(&is_ahead, &leads).await?);
        }
        Ok(cells)
    }
}
