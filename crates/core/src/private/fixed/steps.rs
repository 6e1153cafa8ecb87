//! From one form to the next: multiplying, opening and rounding.

use std::borrow::Borrow;
use std::ops::Range;

use super::forms::{Exact, Fixed, Pending, Source};
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::{Fp, Wanted};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::opening::{Reach, split};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::scale::{Scale, two_to};

/// A matrix that is rounded several times is narrowed first if all its cells together may have
/// more bits than this.
pub const WIDEST_TO_ROUND: i32 = 103;

impl Session<'_, '_> {
    pub fn times(&self, left: &Fixed, right: &Fixed) -> Pending {
        self.product(left, right, Wanted::All)
    }

    /// The same for half the work, where the product is symmetric to the last bit.
    pub fn times_symmetric(&self, left: &Fixed, right: &Fixed) -> Pending {
        self.product(left, right, Wanted::Lower)
    }

    fn product(&self, left: &Fixed, right: &Fixed, wanted: Wanted) -> Pending {
        let product = self.start_product([&left.cells, &right.cells], left.columns, wanted);
        let source = Source::Product(product);
        Pending { source, columns: right.columns, unit: (left.scale + right.scale).unit() }
    }

    /// The inner product of each row of `left` with the same row of `right`.
    pub async fn row_products(&mut self, left: &Fixed, right: &Fixed) -> Result<Pending> {
        let mut pieces = Vec::new();
        for rows in self.tagged_runs(left.rows()) {
            let [left, right] = [left, right].map(|own| own.rows_in(rows.clone()));
            pieces.push(self.products(&left.cells, &right.cells, left.columns).await?);
        }
        Ok(Pending::in_pieces(pieces, 1, left.scale + right.scale))
    }

    /// The same of a matrix with itself, for half the traffic.
    pub async fn row_squares(&mut self, matrix: &Fixed) -> Result<Pending> {
        let mut pieces = Vec::new();
        for rows in self.tagged_runs(matrix.rows()) {
            let cells = matrix.rows_in(rows).cells;
            pieces.push(self.products(&cells, &cells, matrix.columns).await?);
        }
        Ok(Pending::in_pieces(pieces, 1, matrix.scale + matrix.scale))
    }

    /// 1 for each cell of a column that is not negative, and 0 for the others.
    pub async fn are_nonnegative(&mut self, column: &Fixed) -> Result<Pending> {
        let mut pieces = Vec::new();
        for rows in self.tagged_runs(column.rows()) {
            pieces.push(self.is_at_least(&column.cells.opened.slice(rows), 0).await?);
        }
        Ok(Pending::in_pieces(pieces, 1, Scale::WHOLE))
    }

    /// A vector with one tag is no longer than κ.
    pub(super) fn tagged_runs(&self, length: usize) -> Vec<Range<usize>> {
        let most = self.challenge(Axis::Rows).sum.len();
        (0..length).step_by(most).map(|first| first..length.min(first + most)).collect()
    }

    /// One flight, checked.
    pub async fn open_all<const N: usize>(&mut self, pending: [Pending; N]) -> Result<[Exact; N]> {
        Ok(self.open_with(pending, []).await?.0)
    }

    /// One flight for two lists that belong to different steps.
    pub async fn open_with<const N: usize, const M: usize>(
        &mut self,
        first: [Pending; N],
        second: [Pending; M],
    ) -> Result<([Exact; N], [Exact; M])> {
        let mut results =
            self.open_list(first.into_iter().chain(second).collect()).await?.into_iter();
        let mut next = |_| results.next().expect("one result each");
        Ok((std::array::from_fn(&mut next), std::array::from_fn(next)))
    }

    pub async fn open_list(&mut self, pending: Vec<Pending>) -> Result<Vec<Exact>> {
        let parts = Vec::from_iter(pending.iter().map(Pending::parts));
        let lengths =
            Vec::from_iter(parts.iter().map(|own| own.iter().map(|part| part.len()).sum()));
        let opened = self.open_unchecked(parts.concat().concat()).await?;
        let mut results = Vec::new();
        for (pending, opened) in pending.into_iter().zip(split(opened, lengths.into_iter())) {
            let Pending { source, columns, unit } = pending;
            let cells = match source {
                Source::Product(product) => self.finish_product(product, opened).await?,
                Source::Tagged(vectors) => {
                    let pieces = split(opened.clone(), vectors.iter().map(|v| v.values.len()));
                    let residuals =
                        vectors.iter().zip(&pieces).map(|(v, own)| self.residual(v, own));
                    self.expect_zeros(residuals.collect()).await?;
                    opened
                }
            };
            results.push(Exact { cells, columns, unit, ridge: 0.0 });
        }
        Ok(results)
    }

    /// One flight: the rows of all the `batches` times `right`, one after the other, with all their bits.
    pub async fn open_rows_by(
        &mut self,
        batches: impl IntoIterator<Item = impl Borrow<Fixed>>,
        right: &Fixed,
    ) -> Result<Opened> {
        let products = batches.into_iter().map(|batch| self.times(batch.borrow(), right)).collect();
        let products = self.open_list(products).await?;
        Ok(Opened(products.iter().flat_map(|own| &own.cells.0).copied().collect()))
    }

    /// One flight: `pending`, rounded.
    pub async fn open_rounded(
        &mut self,
        pending: Pending,
        bound: f64,
        scale: Scale,
    ) -> Result<Fixed> {
        let [exact] = self.open_all([pending]).await?;
        self.round(&exact, bound, scale).await
    }

    /// One flight: [`Session::row_products`] with all their bits, for a factor that is whole.
    pub async fn exact_products(&mut self, left: &Fixed, right: &Fixed) -> Result<Fixed> {
        let products = self.row_products(left, right).await?;
        self.open_whole(products).await
    }

    /// One flight: `pending`, with all its bits.
    pub async fn open_whole(&mut self, pending: Pending) -> Result<Fixed> {
        let [exact] = self.open_all([pending]).await?;
        self.keep(exact).await
    }

    /// To `scale`. No cell, the ridge aside, may be above `bound` in size. That takes a flight if
    /// the chance of giving up would otherwise use most of the allowance that is left.
    pub async fn round(&mut self, exact: &Exact, bound: f64, scale: Scale) -> Result<Fixed> {
        // The bit to spare is for the roundings that came before.
        let reach = |exact: &Exact| Reach::bits(bound_exponent(bound / exact.unit) + 1);
        let chance = |exact: &Exact| reach(exact).chance() * exact.cells.len() as f64;
        let surplus = -bound_exponent(exact.unit * scale.one());
        let reshaped = match surplus {
            ..0 => Some(finer(exact, -surplus)),
            2.. if chance(exact) > self.wrap_allowance / 2.0 => {
                Some(self.drop_bits(exact, surplus - 1).await?)
            }
            _ => None,
        };
        let exact = reshaped.as_ref().unwrap_or(exact);
        self.wrap_allowance -= chance(exact);
        let rounded = self.scale(&exact.cells, reach(exact), exact.unit * scale.one());
        let fixed = Fixed { cells: self.disguise(rounded).await?, columns: exact.columns, scale };
        Ok(match exact.ridge {
            0.0 => fixed,
            ridge => fixed.plus(&Fixed::identity_times(self.role, ridge, exact.columns, scale)),
        })
    }

    /// [`Session::round`] for a factor of [`Session::times_symmetric`]. Two equal cells can be rounded apart, so
    /// the lower half stands for both.
    pub async fn round_symmetric(
        &mut self,
        exact: &Exact,
        bound: f64,
        scale: Scale,
    ) -> Result<Fixed> {
        let (rounded, side) = (self.round(exact, bound, scale).await?, exact.columns);
        let mirror = |all: &[Fp]| {
            let mut all = all.to_vec();
            (0..side).for_each(|i| (0..i).for_each(|j| all[j * side + i] = all[i * side + j]));
            all
        };
        Ok(Fixed { cells: rounded.cells.map(mirror), ..rounded })
    }

    /// The same matrix, in one flight with fewer bits if it is too wide to be rounded often.
    pub async fn narrowed(&mut self, exact: Exact, bound: f64) -> Result<Exact> {
        match bound_exponent(exact.cells.len() as f64 * bound / exact.unit) {
            ..=WIDEST_TO_ROUND => Ok(exact),
            bits => self.drop_bits(&exact, bits - WIDEST_TO_ROUND + 4).await,
        }
    }

    /// One flight, which never gives up.
    async fn drop_bits(&mut self, exact: &Exact, dropped: i32) -> Result<Exact> {
        let (dropped, mut pieces) = (dropped.min(126), Vec::new());
        for run in self.tagged_runs(exact.cells.len()) {
            pieces.push(self.truncate_wide(&exact.cells.slice(run), dropped as u32).await?);
        }
        let pending = Pending::in_pieces(pieces, exact.columns, Scale(-dropped));
        let [narrow] = self.open_all([pending.times(exact.unit)]).await?;
        Ok(narrow.with_ridge(exact.ridge))
    }

    /// With all its bits, for a unit that is a power of two.
    pub async fn keep(&mut self, exact: Exact) -> Result<Fixed> {
        let (columns, scale) = (exact.columns, Scale(-bound_exponent(exact.unit)));
        Ok(Fixed { cells: self.disguise(exact.cells).await?, columns, scale })
    }

    /// 1 where a cell of `values` is at least `threshold`, and 0 elsewhere.
    pub async fn is_at_least(&mut self, values: &Opened, threshold: i128) -> Result<Shared> {
        self.step_function(values, &[(threshold, Fp::ONE)]).await
    }
}

fn finer(exact: &Exact, bits: i32) -> Exact {
    let shift = |cells: &[Fp]| cells.iter().map(|cell| cell.shifted(bits as u32)).collect();
    Exact { cells: exact.cells.map(shift), unit: exact.unit * two_to(-bits), ..*exact }
}
