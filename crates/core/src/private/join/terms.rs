//! The columns of a formula: each is one owner's own, or a product of one of Alice's and one of Bob's.

use super::rows::Shape;
use crate::error::Result;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;

impl Session<'_, '_> {
    /// One flight if there is any product: the intercept's column and the join's terms, from a
    /// batch of features.
    pub async fn form_terms(&mut self, shape: &Shape<'_>, batch: Fixed) -> Result<Fixed> {
        let Some(factors) = shape.join.factor_places() else { return Ok(batch) };
        // A term of one owner's has the intercept's place, which is 0, as its other factor.
        let mut terms = batch.select_columns(&Vec::from_iter(
            factors.iter().map(|[alices, bobs]| *alices.max(bobs)),
        ));
        let products =
            Vec::from_iter((0..factors.len()).filter(|&term| !factors[term].contains(&0)));
        if products.is_empty() {
            return Ok(terms);
        }
        let [alices, bobs] = [0, 1].map(|side| {
            batch
                .select_columns(&Vec::from_iter(products.iter().map(|&term| factors[term][side])))
                .as_column()
        });
        let multiplied = self.row_products(&alices, &bobs).await?;
        let multiplied = self.open_rounded(multiplied, shape.product_bound, batch.scale).await?;
        terms.cells = terms.cells.merge(&multiplied.cells, |cells, multiplied| {
            let mut cells = cells.to_vec();
            for (row, own) in cells.chunks_mut(factors.len()).zip(multiplied.chunks(products.len()))
            {
                products.iter().zip(own).for_each(|(&term, &cell)| row[term] = cell);
            }
            cells
        });
        Ok(terms)
    }
}
