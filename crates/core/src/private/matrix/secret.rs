//! The product of two disguised matrices.
//!
//! Its tags come from the left factor's checksums, as those of the data matrix do. They are opened
//! in the same flight as the product, which is checked afterwards.

use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::all_dots;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::opening::split;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened};

/// A product on its way to being opened.
pub struct Product {
    /// This node's parts of L·R row by row, of κᵀL and of L·κ′.
    pub parts: Vec<Fp>,
    /// Column by column, as [`Disguised::factors`].
    right: Opened,
    inner: usize,
}

/// The cells of a matrix with that many `columns`, column by column.
pub fn transposed(cells: &[Fp], columns: usize) -> Vec<Fp> {
    let mut result = Vec::with_capacity(cells.len());
    (0..columns).for_each(|column| result.extend(cells[column..].iter().step_by(columns)));
    result
}

impl Session<'_, '_> {
    /// L·R, for matrices that lie row by row, and an L with `inner` columns.
    pub fn start_product(&self, left: &Disguised, right: &Disguised, inner: usize) -> Product {
        let right = Opened(transposed(&right.factors(), right.len() / inner));
        let mut parts = all_dots(&Opened(left.factors()).0, &right.0, inner);
        parts.iter_mut().for_each(|part| *part = self.product_part(*part));
        let _stage = self.supply.net.verifying();
        let (cells, rows) = (&left.opened.0, left.len() / inner);
        parts.extend(transposed(cells, inner).chunks(rows).map(|c| self.tag_of(Axis::Rows, c)));
        parts.extend(cells.chunks(inner).map(|row| self.tag_of(Axis::Columns, row)));
        Product { parts, right, inner }
    }

    /// Checks the `opened` parts of a product, and returns its cells.
    pub async fn finish_product(&mut self, product: Product, opened: Opened) -> Result<Opened> {
        let _stage = self.supply.net.verifying();
        let Product { right, inner, .. } = product;
        let columns = right.len() / inner;
        let rows = (opened.len() - inner) / (columns + 1);
        let mut pieces = split(opened, [rows * columns, inner, rows].into_iter());
        let (of_rows, of_columns, cells) = (pieces.remove(2), pieces.remove(1), pieces.remove(0));
        let mut residuals = vec![self.cross_check(&of_columns.0, &of_rows.0)];
        let checksum = Opened(self.disguise(of_columns).await?.factors());
        for (right, opened) in right.0.chunks(inner).zip(transposed(&cells.0, columns).chunks(rows))
        {
            residuals.push(self.dot_part(&checksum.0, right) - self.tag_of(Axis::Rows, opened));
        }
        self.expect_zeros(residuals).await?;
        Ok(cells)
    }
}
