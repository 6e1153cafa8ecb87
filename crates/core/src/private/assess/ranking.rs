//! How well the logits order the rows, as whole numbers from the histogram.

use super::groups::Edges;
use super::totals::Totals;
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::moments::totals;
use crate::private::sharing::session::Session;

/// For each bin: twice the rows in the bins before it, and once its own.
fn twice_before(counts: &[Fp]) -> Vec<Fp> {
    let mut before = Fp::ZERO;
    let place = |&own: &Fp| {
        before += own;
        before + before - own
    };
    counts.iter().map(place).collect()
}

impl Session<'_, '_> {
    /// Three flights. With n₀ and n₁ rows in the classes, a row's *placement* is twice the rows of the
    /// other class that it is ranked rightly against. Gives the sum of either class's placements,
    /// which is 2·n₀·n₁ times the AUC, and then n·Σx² − (Σx)² of each class's, for DeLong's variance.
    pub async fn placements(&mut self, found: &Totals) -> Result<Fixed> {
        let [negatives, positives] = &found.by_class;
        let reversed = |own: &Fixed| own.pick(|all| all.iter().rev().copied().collect());
        let placements =
            reversed(&reversed(positives).pick(twice_before)).above(&negatives.pick(twice_before));
        let sums = self.exact_products(&negatives.above(positives), &placements).await?;
        let [sums, placements] =
            [sums, placements].map(|own| Fixed { columns: found.bins(), ..own });
        let squares = self.exact_products(&sums, &placements).await?;
        let sum = totals(&sums.transposed());
        let counts = totals(negatives).above(&totals(positives));
        let products = self.exact_products(&counts.above(&sum), &squares.above(&sum)).await?;
        Ok(sum.rows_in(0..1).above(&products.rows_in(0..2).minus(&products.rows_from(2))))
    }

    /// About 23 flights: n₀·n₁ times the most by which the true positive rate exceeds the false one.
    pub async fn widest_gap(&mut self, edges: &Edges, rows: usize) -> Result<Fixed> {
        let (below, all) = (edges.below(), edges.all());
        let others = all.pick(|own| [-own[1], own[0]].repeat(below.rows()));
        let gaps =
            self.exact_products(&below.columns_in(0..2), &Fixed { columns: 2, ..others }).await?;
        let bits = 2 * bound_exponent(rows as f64);
        Ok(self.least_of_each(gaps, vec![below.rows()], bits).await?.negated())
    }
}
