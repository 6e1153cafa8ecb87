//! The variances of the estimates, from A⁻¹ + ε·A⁻², which undoes ε to first order.
//!
//! With G for the estimates' combinations times W, and U = G·V, they are the diagonal of
//! U·(G + ε·U·WᵀW)ᵀ.

use super::inverse::{BASIS_BOUND, Curvature, EPSILON};
use crate::error::Result;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

const GRAM_SCALE: Scale = Scale(24);
const SOLVED_SCALE: Scale = Scale(30);

/// Of the intercept's combination, and then of the other coefficients.
pub struct Variances {
    /// Under the first pass's curvature, and under the last one's.
    pub first: Exact,
    pub last: Exact,
    /// The part of the last that undoes ε.
    pub correction: Exact,
}

/// What one curvature's variances are made of.
struct Factors {
    /// G
    combinations: Fixed,
    /// V
    inverse: Fixed,
    /// ε·WᵀW
    gram: Fixed,
    /// Of G·V.
    bound: f64,
}

impl Session<'_, '_> {
    /// Four flights. `extra` is opened in the first.
    pub async fn variances<const N: usize>(
        &mut self,
        offsets: &Fixed,
        [first, last]: [&Curvature; 2],
        extra: [Pending; N],
    ) -> Result<(Variances, [Exact; N])> {
        let pending = [
            self.times(&offsets.transposed(), &first.basis.fine),
            first.inverse.next_inverse(self),
            self.gram(first),
            self.times(&offsets.transposed(), &last.basis.fine),
            last.inverse.next_inverse(self),
            self.gram(last),
        ];
        let ([first_row, first_inverse, first_gram, last_row, last_inverse, last_gram], extra) =
            self.open_with(pending, extra).await?;
        let first = self.factors(first, [first_row, first_inverse, first_gram]).await?;
        let last = self.factors(last, [last_row, last_inverse, last_gram]).await?;

        let solved = [&first, &last].map(|own| self.times(&own.combinations, &own.inverse));
        let [first_solved, last_solved] = self.open_all(solved).await?;
        let first_solved = self.round(&first_solved, first.bound, SOLVED_SCALE).await?;
        let last_solved = self.round(&last_solved, last.bound, SOLVED_SCALE).await?;

        let damped = [self.times(&first_solved, &first.gram), self.times(&last_solved, &last.gram)];
        let [first_damped, last_damped] = self.open_all(damped).await?;
        let scale = first.combinations.scale;
        let first_damped = self.round(&first_damped, first.bound, scale).await?;
        let first =
            self.row_products(&first_solved, &first.combinations.plus(&first_damped)).await?;
        let last_damped = self.round(&last_damped, last.bound, scale).await?;
        let last = self.row_products(&last_solved, &last.combinations.plus(&last_damped)).await?;
        let correction = self.row_products(&last_solved, &last_damped).await?;
        let [first, last, correction] = self.open_all([first, last, correction]).await?;
        Ok((Variances { first, last, correction }, extra))
    }

    fn gram(&self, Curvature { basis, .. }: &Curvature) -> Pending {
        self.times(&basis.rough.transposed(), &basis.rough).times(EPSILON)
    }

    async fn factors(
        &mut self,
        Curvature { basis, inverse }: &Curvature,
        [intercepts_row, next_inverse, gram]: [Exact; 3],
    ) -> Result<Factors> {
        let intercepts_row = self.round(&intercepts_row, BASIS_BOUND, basis.fine.scale).await?;
        Ok(Factors {
            combinations: intercepts_row.above(&basis.fine.rows_from(1)),
            inverse: self.round_inverse(&next_inverse, inverse).await?,
            gram: self.round(&gram, 1.0, GRAM_SCALE).await?,
            bound: 2.0 * BASIS_BOUND * inverse.bound.sqrt(),
        })
    }
}
