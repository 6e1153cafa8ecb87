//! Which terms are aliased. As in R, that is each column that follows from those before it.
//!
//! The owners learn whether there may be one. If so, the first Hessian is eliminated column by
//! column, on a schedule that does not depend on which or how many they are.
//!
//! A column's row s of what is left, with its pivot d, gives l ≈ s/d and r = s − d·l, and leaves
//! S − l·sᵀ − r·lᵀ. That is right for any l, so the error in l counts only by its square.

use super::basis::HESSIAN_SCALE;
use super::plan::Plan;
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::{Session, WRAP_ALLOWANCE};
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

const QUOTIENT_SCALE: Scale = Scale(34);
const RECIPROCAL_SCALE: Scale = Scale(30);

/// A row for each column that has been eliminated, with an entry for each that is still to come.
struct Eliminated {
    /// s, l and r
    rows: Fixed,
    quotients: Fixed,
    remainders: Fixed,
}

impl Session<'_, '_> {
    /// 1 if the first basis, whose entries' squares add up to `basis_square`, is as large as a
    /// pivot under the least would make it.
    pub async fn may_be_aliased(&mut self, plan: &Plan, basis_square: &Exact) -> Result<Shared> {
        // The basis leaves no eigenvalue under 0.43.
        let least = 0.4 / (plan.least_pivot() + plan.resolution);
        self.is_at_least(&basis_square.cells, basis_square.threshold(least)).await
    }

    /// About eight flights a column: 1 for each that is kept, and the `hessian` with zeros for the others.
    pub async fn without_aliased(
        &mut self,
        plan: &Plan,
        hessian: &Exact,
    ) -> Result<(Fixed, Exact)> {
        let (allowance, bound) = (self.wrap_allowance, plan.entry_bound() + plan.penalty_bound());
        let share = WRAP_ALLOWANCE / (plan.width() + 1) as f64;
        self.wrap_allowance = share;
        let scale = Scale(70.min(88 - bound_exponent(bound)));
        let matrix = self.round(hessian, bound, scale).await?;
        let (mut pivots, mut done) = (Fixed::repeated(self.role, 0.0, 0, scale), None);
        for column in 0..plan.width() {
            self.wrap_allowance = share;
            let mut row = matrix.rows_in(column..column + 1).columns_in(column..plan.width());
            if let Some(done) = &done {
                row = row.minus(&self.explained_part(done, bound).await?);
            }
            pivots = pivots.above(&row.columns_in(0..1));
            if row.columns > 1 {
                done = Some(self.eliminate(plan, done, &row, bound).await?);
            }
        }
        self.wrap_allowance = allowance;

        let kept =
            self.is_at_least(&pivots.cells.opened, scale.threshold(plan.least_pivot())).await?;
        let kept = self.open_whole(Pending::column(kept, Scale::WHOLE)).await?;
        let masked = self.masked(plan, hessian, &kept).await?;
        Ok((kept, masked))
    }

    /// Two flights: the `hessian` with zeros for each term that is not `kept`.
    pub async fn masked(&mut self, plan: &Plan, hessian: &Exact, kept: &Fixed) -> Result<Exact> {
        let bound = plan.entry_bound() + plan.penalty_bound();
        let (matrix, mask) = (self.round(hessian, bound, HESSIAN_SCALE).await?, kept.as_diagonal());
        let half = self.open_whole(self.times(&mask, &matrix)).await?;
        let [masked] = self.open_all([self.times(&half, &mask)]).await?;
        Ok(masked)
    }

    /// What the eliminated columns take from the next one's row: the sum of l_j·s + r_j·l.
    async fn explained_part(&mut self, done: &Eliminated, bound: f64) -> Result<Fixed> {
        let Eliminated { rows, quotients, remainders } = done;
        let pending = [(quotients, rows), (remainders, quotients)]
            .map(|(left, right)| self.times(&left.columns_in(0..1).transposed(), right));
        let [first, second] = self.open_all(pending).await?;
        self.round(&first.plus(&second), bound, rows.scale).await
    }

    /// Adds the column whose `row` this is. If its pivot is under the least, its l is zero.
    async fn eliminate(
        &mut self,
        plan: &Plan,
        done: Option<Eliminated>,
        row: &Fixed,
        bound: f64,
    ) -> Result<Eliminated> {
        let (pivot, rest) = (row.columns_in(0..1), row.columns_in(1..row.columns));
        let exponents = bound_exponent(plan.least_pivot())..bound_exponent(bound) + 1;
        let normaliser = self.normalisers(&pivot, exponents).await?;
        let normaliser = self.open_whole(normaliser).await?;
        let pending = [self.times(&normaliser, &pivot), self.times(&normaliser, &rest)];
        let [normalised_pivot, normalised] = self.open_all(pending).await?;
        // In a positive matrix, s² is at most d times an entry.
        let most = 2.0 * (bound / plan.least_pivot()).sqrt();
        let normalised = self.round(&normalised, most, QUOTIENT_SCALE).await?;
        let scale = pivot.scale + normaliser.scale;
        let reciprocal =
            self.invert_normalised(&normalised_pivot.cells, scale, RECIPROCAL_SCALE).await?;
        let quotients =
            self.open_rounded(self.times(&reciprocal, &normalised), most, QUOTIENT_SCALE).await?;
        let remainders =
            rest.minus(&self.open_rounded(self.times(&pivot, &quotients), bound, row.scale).await?);

        let Some(done) = done else { return Ok(Eliminated { rows: rest, quotients, remainders }) };
        let extended = |all: &Fixed, last: &Fixed| all.columns_in(1..all.columns).above(last);
        Ok(Eliminated {
            rows: extended(&done.rows, &rest),
            quotients: extended(&done.quotients, &quotients),
            remainders: extended(&done.remainders, &remainders),
        })
    }
}
