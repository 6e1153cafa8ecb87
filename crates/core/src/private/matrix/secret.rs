//! The product of two disguised matrices.
//!
//! Its tags come from the left factor's checksums, as those of the data matrix do. They are opened
//! in the same flight as the product, which is checked afterwards.

use super::disguised::scale_rows;
use crate::error::Result;
use crate::private::arithmetic::field::{Fp, Wanted, pairwise};
use crate::private::arithmetic::kernels::all_dots;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::opening::split;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened};

/// A product on its way to being opened.
pub struct Product {
    /// This node's parts of the `wanted` entries of L·R row by row, of κᵀL and of L·κ′.
    pub parts: Vec<Fp>,
    /// Column by column, as [`Disguised::factors`].
    right: Opened,
    rows: usize,
    inner: usize,
    wanted: Wanted,
}

/// The cells of a matrix with that many `columns`, column by column.
pub fn transposed(cells: &[Fp], columns: usize) -> Vec<Fp> {
    let mut result = Vec::with_capacity(cells.len());
    (0..columns).for_each(|column| result.extend(cells[column..].iter().step_by(columns)));
    result
}

impl Session<'_, '_> {
    /// L·R, for matrices that lie row by row, and an L with `inner` columns.
    pub fn start_product(
        &self,
        [left, right]: [&Disguised; 2],
        inner: usize,
        wanted: Wanted,
    ) -> Product {
        let (rows, right) = (left.len() / inner, transposed(&right.factors(), right.len() / inner));
        let mut parts = all_dots(&Opened(left.factors()).0, &right, inner, wanted);
        if wanted == Wanted::Lower {
            let all = Opened(std::mem::take(&mut parts));
            (0..rows).for_each(|i| parts.extend(&all.0[i * rows..][..=i]));
        }
        parts.iter_mut().for_each(|part| *part = self.product_part(*part));
        parts.extend(self.checksum_parts(&left.opened.0, inner));
        Product { parts, right: Opened(right), rows, inner, wanted }
    }

    /// One flight, checked: each row of a matrix times its entry of `vector`. The matrix's
    /// checksums go along, and a row's tag against κ′ is that entry times the row's checksum.
    pub async fn open_rows_times(
        &mut self,
        cells: &Disguised,
        vector: &Disguised,
    ) -> Result<Opened> {
        let (rows, width) = (vector.len(), cells.len() / vector.len());
        let factors =
            Opened(vector.factors().into_iter().map(|own| self.product_part(own)).collect());
        let mut parts = scale_rows(&Opened(cells.factors()).0, &factors.0);
        parts.extend(self.checksum_parts(&cells.opened.0, width));
        let opened = self.open_unchecked(parts).await?;
        let _stage = self.supply.net.verifying();
        let mut pieces = split(opened, [rows * width, width, rows].into_iter());
        let (of_rows, of_columns, scaled) = (pieces.remove(2), pieces.remove(1), pieces.remove(0));
        let mut residuals = vec![self.cross_check(&of_columns.0, &of_rows.0)];
        let tags =
            pairwise(&self.disguise(of_rows).await?.factors(), &factors.0, |sum, by| sum * by);
        residuals.extend(
            scaled
                .0
                .chunks(width)
                .zip(tags)
                .map(|(row, tag)| tag - self.tag_of(Axis::Columns, row)),
        );
        self.expect_zeros(residuals).await?;
        Ok(scaled)
    }

    /// This node's parts of κᵀL and of L·κ′.
    fn checksum_parts(&self, cells: &[Fp], columns: usize) -> Vec<Fp> {
        let _stage = self.supply.net.verifying();
        let by_column = Opened(transposed(cells, columns));
        let of_columns =
            by_column.0.chunks(cells.len() / columns).map(|own| self.tag_of(Axis::Rows, own));
        of_columns.chain(cells.chunks(columns).map(|row| self.tag_of(Axis::Columns, row))).collect()
    }

    /// Checks the `opened` parts of a product, and returns its cells.
    pub async fn finish_product(&mut self, product: Product, opened: Opened) -> Result<Opened> {
        let _stage = self.supply.net.verifying();
        let Product { right, rows, inner, wanted, .. } = product;
        let (columns, count) = (right.len() / inner, opened.len() - inner - rows);
        let mut pieces = split(opened, [count, inner, rows].into_iter());
        let (of_rows, of_columns, mut cells) =
            (pieces.remove(2), pieces.remove(1), pieces.remove(0));
        if wanted == Wanted::Lower {
            let place = |i: usize, j: usize| i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
            cells = cells
                .map(|all| (0..rows * rows).map(|at| all[place(at / rows, at % rows)]).collect());
        }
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
