//! Matrix–vector products in the field, with one reduction for each sum and not for each term.
//!
//! Cells are an owner's small integers or masked cells of 104 bits, and factors are field elements
//! or short challenges. Each pairing costs only the multiplications that it needs: one to four.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::field::{Fp, Wanted, WideSum};
use super::operands::{Cells, HALF_BITS, Masked, Room, Short, element_of, halves};
use crate::job::layout::Side;

/// Twice this many products of an owner's cell and a 64-bit limb fit in an `i128`.
pub const MOST_TERMS: usize = 512;
/// Rows that the transposed product walks side by side.
const TILE_ROWS: usize = 8;

/// A vector's entry, made ready to multiply cells of type `C`.
pub trait Factor<C>: Copy {
    type Sum: Copy + Default;
    fn add_product(&self, cell: &C, sum: &mut Self::Sum);
    fn reduce(sum: Self::Sum) -> Fp;
}

/// What a vector is made of.
pub trait Entry: Copy + Sync {
    /// Adds `cells`·`vector`, or the transpose's product, to `out`, for at most [`MOST_TERMS`] rows.
    fn multiply(side: Side, cells: Cells<'_>, vector: &[Self], out: &mut [Fp]);
}

impl Entry for Fp {
    fn multiply(side: Side, cells: Cells<'_>, vector: &[Fp], out: &mut [Fp]) {
        #[cfg(target_arch = "x86_64")]
        if avx2::vectors::multiply(side, cells, vector, out) {
            return;
        }
        multiply_either(side, cells, &Vec::from_iter(vector.iter().copied().map(Long::from)), out);
    }
}

impl Entry for Short {
    fn multiply(side: Side, cells: Cells<'_>, vector: &[Short], out: &mut [Fp]) {
        #[cfg(target_arch = "x86_64")]
        if avx2::vectors::multiply(side, cells, vector, out) {
            return;
        }
        multiply_either(side, cells, vector, out);
    }
}

pub(super) fn multiply_either<F: Factor<i64> + Factor<Masked>>(
    side: Side,
    cells: Cells<'_>,
    vector: &[F],
    out: &mut [Fp],
) {
    match cells {
        Cells::Own(cells) => multiply_portably(side, cells, vector, out),
        Cells::Masked(cells) => multiply_portably(side, cells, vector, out),
    }
}

fn multiply_portably<C: Copy, F: Factor<C>>(side: Side, cells: &[C], vector: &[F], out: &mut [Fp]) {
    match side {
        Side::Forward => {
            for (row, out) in cells.chunks_exact(vector.len()).zip(out) {
                *out += dot(row, vector);
            }
        }
        Side::Transposed => {
            let mut sums = vec![F::Sum::default(); out.len()];
            let (tiles, rest) = vector.as_chunks::<TILE_ROWS>();
            let (tiled_cells, other_cells) = cells.split_at(tiles.len() * TILE_ROWS * out.len());
            add_tiles(tiled_cells, tiles, &mut sums);
            add_tiles(other_cells, rest.as_chunks::<1>().0, &mut sums);
            out.iter_mut().zip(sums).for_each(|(out, sum)| *out += F::reduce(sum));
        }
    }
}

fn dot<C: Copy, F: Factor<C>>(cells: &[C], vector: &[F]) -> Fp {
    let run = |(cells, vector): (&[C], &[F])| {
        let mut sum = F::Sum::default();
        cells.iter().zip(vector).for_each(|(cell, factor)| factor.add_product(cell, &mut sum));
        F::reduce(sum)
    };
    cells.chunks(MOST_TERMS).zip(vector.chunks(MOST_TERMS)).map(run).sum()
}

fn add_tiles<C: Copy, F: Factor<C>, const ROWS: usize>(
    cells: &[C],
    tiles: &[[F; ROWS]],
    sums: &mut [F::Sum],
) {
    let width = sums.len();
    for (cells, factors) in cells.chunks_exact(ROWS * width).zip(tiles) {
        let rows: [&[C]; ROWS] = std::array::from_fn(|row| &cells[row * width..][..width]);
        for (column, stored) in sums.iter_mut().enumerate() {
            let mut sum = *stored;
            for (row, factor) in rows.iter().zip(factors) {
                factor.add_product(&row[column], &mut sum);
            }
            *stored = sum;
        }
    }
}

/// A field element as low + 2^64·high with signed limbs, to multiply small cells.
#[derive(Clone, Copy)]
pub struct Signed {
    low: i64,
    high: i64,
}

impl From<Fp> for Signed {
    fn from(element: Fp) -> Signed {
        let low = element.signed() as i64;
        Signed { low, high: ((element.signed() - i128::from(low)) >> 64) as i64 }
    }
}

impl Signed {
    /// Reads uniform bits as an element that is uniform to within 2^−126.
    #[inline]
    pub fn from_bits(bits: u128) -> Signed {
        Signed { low: bits as i64, high: (bits >> 64) as i64 }
    }

    pub fn to_bits(self) -> u128 {
        u128::from(self.low as u64) | u128::from(self.high as u64) << 64
    }
}

impl Factor<i64> for Signed {
    type Sum = [i128; 2];

    #[inline(always)]
    fn add_product(&self, &cell: &i64, [low, high]: &mut [i128; 2]) {
        *low = low.wrapping_add(i128::from(cell) * i128::from(self.low));
        *high = high.wrapping_add(i128::from(cell) * i128::from(self.high));
    }

    #[inline]
    fn reduce([low, high]: [i128; 2]) -> Fp {
        Fp::from_limbs(low, high)
    }
}

/// For each list of `weights`, its sum of products with the words `left ^ right`, read as
/// [`Signed`]. `are_short` promises that no weight is above 2^44 in size.
#[inline]
pub fn weighted_sums<const N: usize>(
    words: [&[[u128; 4]]; 2],
    weights: [&[[i64; 4]]; N],
    are_short: bool,
) -> [[i128; 2]; N] {
    #[cfg(target_arch = "x86_64")]
    if are_short && let Some(sums) = avx2::words::weighted_sums(words, weights) {
        return sums;
    }
    let _ = are_short;
    weights.map(|weights| {
        let (mut sum, [left, right]) = ([0; 2], words.map(<[_]>::as_flattened));
        for ((left, right), weight) in left.iter().zip(right).zip(weights.as_flattened()) {
            Signed::from_bits(left ^ right).add_product(weight, &mut sum);
        }
        sum
    })
}

/// A field element, ready for either kind of cell.
#[derive(Clone, Copy)]
pub struct Long {
    /// Itself, and itself times 2^52, for the halves of a masked cell. Two running sums then do
    /// for four products.
    signed: [Signed; 2],
}

impl From<Fp> for Long {
    fn from(element: Fp) -> Long {
        Long { signed: [element.into(), element.shifted(HALF_BITS).into()] }
    }
}

impl Factor<i64> for Long {
    type Sum = [i128; 2];

    #[inline(always)]
    fn add_product(&self, cell: &i64, sum: &mut [i128; 2]) {
        self.signed[0].add_product(cell, sum);
    }

    #[inline]
    fn reduce(sum: [i128; 2]) -> Fp {
        Signed::reduce(sum)
    }
}

impl Factor<Masked> for Long {
    type Sum = [i128; 2];

    #[inline(always)]
    fn add_product(&self, cell: &Masked, sum: &mut [i128; 2]) {
        let [low, high] = halves(cell);
        self.signed[0].add_product(&low, sum);
        self.signed[1].add_product(&high, sum);
    }

    #[inline]
    fn reduce(sum: [i128; 2]) -> Fp {
        Signed::reduce(sum)
    }
}

pub fn short_dot(challenge: &[Short], values: &[Fp]) -> Fp {
    let [mut low_sum, mut high_sum] = [WideSum::default(); 2];
    for (entry, value) in challenge.iter().zip(values) {
        let (low, high) = value.limbs();
        low_sum.add(u128::from(entry.0) * low);
        high_sum.add(u128::from(entry.0) * high);
    }
    low_sum.reduce() + high_sum.reduce().shifted(64)
}

impl Factor<i64> for Short {
    type Sum = i128;

    #[inline(always)]
    fn add_product(&self, &cell: &i64, sum: &mut i128) {
        *sum = sum.wrapping_add(i128::from(cell) * i128::from(self.0 as i64));
    }

    #[inline]
    fn reduce(sum: i128) -> Fp {
        Fp::from_signed(sum)
    }
}

impl Factor<Masked> for Short {
    type Sum = [i128; 2];

    #[inline(always)]
    fn add_product(&self, cell: &Masked, [low_sum, high_sum]: &mut [i128; 2]) {
        let [low, high] = halves(cell);
        self.add_product(&low, low_sum);
        self.add_product(&high, high_sum);
    }

    #[inline]
    fn reduce([low, high]: [i128; 2]) -> Fp {
        Fp::from_signed(low) + Fp::from_signed(high).shifted(HALF_BITS)
    }
}

/// The dot product of each run of `inner` elements in `rows` with each in `columns`, row by row.
pub fn all_dots(rows: &[Fp], columns: &[Fp], inner: usize, wanted: Wanted) -> Vec<Fp> {
    #[cfg(target_arch = "x86_64")]
    if let Some(dots) = avx2::matrices::all_dots(rows, columns, inner, wanted) {
        return dots;
    }
    super::field::all_dots(rows, columns, inner, wanted)
}

/// Calls `add` with i, j and the product of column i of the `cells` and column j of a matrix with
/// as many rows, at most [`MOST_TERMS`]. `right` gives that one's entries by their place, row by row.
/// For each j, only the first `wanted(j)` values of i are needed, which never falls as j grows.
pub fn add_transposed_product(
    cells: (Cells<'_>, usize),
    shape: (usize, usize),
    (right, wanted): (impl Fn(usize) -> Fp, impl Fn(usize) -> usize),
    #[allow(unused_variables)] room: &mut Room,
    mut add: impl FnMut(usize, usize, Fp),
) {
    #[cfg(target_arch = "x86_64")]
    if avx2::matrices::add_transposed_product(cells, shape, (&right, &wanted), room, &mut add) {
        return;
    }
    add_transposed_product_portably(cells, shape, (&right, &wanted), &mut add);
}

pub(super) fn add_transposed_product_portably(
    (cells, columns): (Cells<'_>, usize),
    (rows, width): (usize, usize),
    (right, wanted): (impl Fn(usize) -> Fp, impl Fn(usize) -> usize),
    mut add: impl FnMut(usize, usize, Fp),
) {
    for j in (0..width).filter(|&j| wanted(j) > 0) {
        let column = Vec::from_iter((0..rows).map(|row| Long::from(right(row * width + j))));
        let mut sums = vec![Fp::ZERO; columns];
        multiply_either(Side::Transposed, cells, &column, &mut sums);
        sums.into_iter().take(wanted(j)).enumerate().for_each(|(i, sum)| add(i, j, sum));
    }
}

/// Adds each cell times its row's factor to `out`, in which a row begins every `stride` places.
pub fn scale_rows(cells: Cells<'_>, factors: &[Fp], out: &mut [Fp], stride: usize) {
    fn scale<C>(
        cells: &[C],
        factors: &[Fp],
        out: &mut [Fp],
        stride: usize,
        times: impl Fn(&C, Fp) -> Fp,
    ) {
        let rows = cells.chunks_exact(cells.len() / factors.len()).zip(factors);
        for ((row, &factor), out) in rows.zip(out.chunks_mut(stride)) {
            row.iter().zip(out).for_each(|(cell, out)| *out += times(cell, factor));
        }
    }
    match cells {
        Cells::Own(cells) => {
            scale(cells, factors, out, stride, |&cell, by| Fp::from_signed(cell.into()) * by)
        }
        Cells::Masked(cells) => {
            scale(cells, factors, out, stride, |cell, by| element_of(cell) * by)
        }
    }
}
