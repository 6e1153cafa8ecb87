//! Matrix–vector products in the field, with one reduction for each sum and not for each term.
//!
//! Cells are an owner's small integers or masked cells of 104 bits, and factors are field elements
//! or short challenges. Each pairing costs only the multiplications that it needs: one to four.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::field::{Fp, WideSum};
use crate::job::layout::Side;

/// An owner's cells are at most 2^`CELL_BITS`.
pub const CELL_BITS: i32 = 52;
const HALF_BITS: u32 = 52;
/// A masked cell, little-endian. Its halves are as small as an owner's cells, so no sum carries.
pub type Masked = [u8; 2 * HALF_BITS as usize / 8];
/// Twice that many products of such a cell and a 64-bit limb fit in an `i128`.
pub const MOST_TERMS: usize = 512;
/// Rows that the transposed product walks side by side.
const TILE_ROWS: usize = 8;

/// Does what [`multiply`] does, or returns false.
type Kernel<C, F> = fn(Side, &[C], &[F], &mut [Fp]) -> bool;

/// A vector's entry, made ready to multiply cells of type `C`.
pub trait Factor<C>: Copy {
    type Sum: Copy + Default;
    fn add_product(&self, cell: &C, sum: &mut Self::Sum);
    fn reduce(sum: Self::Sum) -> Fp;

    /// The whole product in vector instructions, where there is such a kernel.
    const VECTORISED: Option<Kernel<C, Self>> = None;
}

/// Adds `cells`·`vector`, or the transpose's product, to `out`. The cells lie row by row, in at
/// most [`MOST_TERMS`] rows.
pub fn multiply<C: Copy, F: Factor<C>>(side: Side, cells: &[C], vector: &[F], out: &mut [Fp]) {
    if !F::VECTORISED.is_some_and(|kernel| kernel(side, cells, vector, out)) {
        multiply_portably(side, cells, vector, out);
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

/// A field element, ready for either kind of cell.
#[derive(Clone, Copy)]
pub struct Long {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub element: Fp,
    /// Itself, and itself times 2^52, for the halves of a masked cell. Two running sums then do
    /// for four products.
    signed: [Signed; 2],
}

impl From<Fp> for Long {
    fn from(element: Fp) -> Long {
        Long { element, signed: [element.into(), element.shifted(HALF_BITS).into()] }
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

    #[cfg(target_arch = "x86_64")]
    const VECTORISED: Option<Kernel<i64, Self>> = Some(avx2::multiply_own);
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

    #[cfg(target_arch = "x86_64")]
    const VECTORISED: Option<Kernel<Masked, Self>> = Some(avx2::multiply_masked);
}

/// An entry of the challenge κ or of a share of it: below 2^63.
#[derive(Clone, Copy)]
pub struct Short(pub u64);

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

    #[cfg(target_arch = "x86_64")]
    const VECTORISED: Option<Kernel<i64, Self>> = Some(avx2::multiply_own);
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

    #[cfg(target_arch = "x86_64")]
    const VECTORISED: Option<Kernel<Masked, Self>> = Some(avx2::multiply_masked);
}

/// The low and the high 52 bits, from two loads that overlap.
#[inline(always)]
fn halves(cell: &Masked) -> [i64; 2] {
    let [low, high] = [cell.first_chunk(), cell.last_chunk()]
        .map(|bytes| bytes.map_or(0, |b| u64::from_le_bytes(*b)));
    [(low & ((1 << HALF_BITS) - 1)) as i64, (high >> (64 - HALF_BITS)) as i64]
}

/// Sets `mask` to mask + cell, modulo 2^104, and says whether that lies so near the ends that a
/// cell could have wrapped. The sum is uniform, so the answer says nothing about this cell.
#[inline]
pub fn add_to_mask(mask: &mut Masked, cell: i64) -> bool {
    let mut word = [0; 16];
    word[..mask.len()].copy_from_slice(mask);
    let sum = u128::from_le_bytes(word).wrapping_add_signed(cell.into());
    mask.copy_from_slice(&sum.to_le_bytes()[..size_of::<Masked>()]);
    ((sum >> CELL_BITS) as u64).wrapping_add(1) & ((1 << HALF_BITS) - 1) <= 1
}

/// Adds each cell times its row's factor to `out`, in which a row begins every `stride` places.
pub fn scale_rows<C, F: Factor<C>>(cells: &[C], factors: &[F], out: &mut [Fp], stride: usize) {
    let rows = cells.chunks_exact(cells.len() / factors.len()).zip(factors);
    for ((row, factor), out) in rows.zip(out.chunks_mut(stride)) {
        for (cell, out) in row.iter().zip(out) {
            let mut product = F::Sum::default();
            factor.add_product(cell, &mut product);
            *out += F::reduce(product);
        }
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::private::arithmetic::field::P;
    use crate::tests::{modulo_p, seeded};

    fn assert_products<C: Copy, F: Factor<C>>(cells: &[(C, BigInt)], vector: &[(F, BigInt)]) {
        let (plain, factors): (Vec<C>, Vec<F>) =
            (cells.iter().map(|c| c.0).collect(), vector.iter().map(|f| f.0).collect());
        let results = cells.len() / vector.len();
        for side in [Side::Forward, Side::Transposed] {
            let mut out = vec![Fp::ZERO; results];
            let mut portable = out.clone();
            multiply(side, &plain, &factors, &mut out);
            multiply_portably(side, &plain, &factors, &mut portable);
            assert!(out == portable);
            for (i, out) in out.iter().enumerate() {
                let at = |j| side.pick(i * vector.len() + j, j * results + i).0;
                let terms = vector.iter().enumerate().map(|(j, f)| &cells[at(j)].1 * &f.1);
                assert_eq!(out.value(), modulo_p(terms.sum()));
            }
        }
    }

    fn assert_all_pairings(words: &[u128], small: &[i64], vector: &[u128]) {
        let words: Vec<_> = words
            .iter()
            .map(|&w| {
                (*(w >> 24).to_le_bytes().first_chunk::<13>().unwrap(), BigInt::from(w >> 24))
            })
            .collect();
        let small: Vec<_> = small.iter().map(|&cell| (cell, BigInt::from(cell))).collect();
        let long = || vector.iter().map(|&v| (Fp::from(v), BigInt::from(v)));
        let short = vector.iter().map(|&v| v as u64 >> 1).map(|v| (Short(v), BigInt::from(v)));
        let short: Vec<_> = short.collect();
        assert_products(&words, &long().map(|(v, big)| (Long::from(v), big)).collect::<Vec<_>>());
        assert_products(&small, &long().map(|(v, big)| (Long::from(v), big)).collect::<Vec<_>>());
        assert_products(&words, &short);
        assert_products(&small, &short);
    }

    #[test]
    fn every_cell_that_wraps_is_flagged() {
        let (most, end) = (1i128 << CELL_BITS, 1i128 << 104);
        let near_ends = [0, 1, most - 1, most, 2 * most].into_iter().flat_map(|u| [u, end - 1 - u]);
        for (mask, cell) in near_ends.flat_map(|u| [-most, -1, 0, 1, most].map(|x| (u, x))) {
            let is_flagged =
                add_to_mask(mask.to_le_bytes().first_chunk_mut().unwrap(), cell as i64);
            assert_eq!(is_flagged, !(most..end - most).contains(&(mask + cell)), "{mask} {cell}");
        }
    }

    #[test]
    fn the_largest_terms_do_not_overflow() {
        for factor in [P - 1, P / 2, P / 2 + 1, 1 << 63, (1 << 63) - 1] {
            for cell in [1 << CELL_BITS, -(1 << CELL_BITS)] {
                // Fewer than four sums would not reach every vector kernel.
                let n = MOST_TERMS;
                assert_all_pairings(&vec![u128::MAX; 4 * n], &vec![cell; 4 * n], &vec![factor; n]);
            }
        }
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn products_agree_with_big_integers(
            words in vec(any::<u128>(), 750),
            small in vec(-(1i64 << CELL_BITS)..=1 << CELL_BITS, 750),
            vector in vec(any::<u128>(), 1..=150),
            results in 1..=5usize,
        ) {
            let cells = results * vector.len();
            assert_all_pairings(&words[..cells], &small[..cells], &vector);
        }
    }
}
