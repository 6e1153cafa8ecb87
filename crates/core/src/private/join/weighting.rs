//! The weights of the present rows: the limits on them, and balancing the classes.

use super::limits::{Checks, SQUARES_SCALE, outlier_threshold};
use super::moments::{COUNT_BITS, totals};
use super::report::Breach;
use crate::error::Result;
use crate::job::join::HiddenJoin;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::scale::{Scale, two_to};

const FACTOR_SCALE: Scale = Scale(40);
/// Of the total weight, as it is squared.
const TOTAL_SCALE: Scale = Scale(24);

impl Session<'_, '_> {
    /// About five flights: that no few rows have most of the `weights`, or of their squares. None is
    /// above 2^`bits`, and a block has `run` rows.
    pub async fn check_weights(
        &mut self,
        join: &HiddenJoin,
        (weights, bits): (&Fixed, i32),
        run: usize,
        checks: &mut Checks,
    ) -> Result<()> {
        let limits = join.sides[0].limits().and(join.sides[1].limits());
        let few = limits.cell_rows.saturating_sub(1);
        if few == 0 {
            return Ok(());
        }
        let total = self.share(Axis::Rows, &totals(weights).cells.opened);
        let pending =
            [self.block_squares(weights, run).await?, Pending::column(total, weights.scale)];
        let [squares, total] = self.open_all(pending).await?;
        let most = join.largest_file() as f64;
        let total = self.round(&total, most, TOTAL_SCALE).await?;
        let summed = squares.pick(|all| vec![all.iter().copied().sum()]);
        let summed = self.round(&summed, most * two_to(bits), TOTAL_SCALE + TOTAL_SCALE).await?;
        // The k heaviest have at most √(k·Σw²), which is to be no more than half.
        let square = self.open_whole(self.times(&total, &total)).await?;
        let factor = Fp::from(4 * few as u128);
        checks.nonnegative(square.plus_multiple(-factor, &summed), Breach::Weights);

        if let Some(most_even) = outlier_threshold(limits) {
            let squares = self.round(&squares, most * two_to(bits), SQUARES_SCALE).await?;
            let concentration = self.concentration(&squares, COUNT_BITS + bits).await?;
            checks.spread_out(&concentration, 0, most_even, Breach::Weights);
        }
        Ok(())
    }

    /// Four flights: the `weights`, each times the other class's total and a power of two, which
    /// makes none larger. They are at most 2^`bits`, and come back at `scale`.
    pub async fn balance(
        &mut self,
        (weights, bits): (&Fixed, i32),
        labels: &Fixed,
        scale: Scale,
    ) -> Result<Fixed> {
        let total = totals(weights);
        let pending = [
            self.row_products(&weights.transposed(), &labels.transposed()).await?,
            self.normalisers(&total, -bits..COUNT_BITS).await?,
        ];
        let [events, normaliser] = self.open_all(pending).await?;
        let (events, normaliser) = (self.keep(events).await?, self.keep(normaliser).await?);
        let factors = self.times(&events.above(&total.minus(&events)), &normaliser).times(0.5);
        let factors = self.open_rounded(factors, 1.0, FACTOR_SCALE).await?;
        let of_others = factors.pick(|both| vec![both[0]; labels.rows()]);
        let difference = factors.pick(|both| vec![both[1] - both[0]; labels.rows()]);
        let factors = self.exact_products(labels, &difference).await?.plus(&of_others);
        let balanced = self.row_products(weights, &factors).await?;
        self.open_rounded(balanced, two_to(bits), scale).await
    }
}
