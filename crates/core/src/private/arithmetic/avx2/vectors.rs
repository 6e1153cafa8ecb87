//! Products of a matrix and a vector.
//!
//! Cells are cut into limbs of 26 bits and factors into limbs of 32, so that each pair of limbs can
//! have a running sum in one lane of 64 bits. A register holds several neighbouring sums.

use std::arch::x86_64::*;
use std::array::from_fn;
use std::ops::RangeInclusive;

use super::limbs::{LIMB, LIMB_BITS, add_to_digits};
use crate::job::layout::Side;
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::operands::{CELL_BITS, Cells, Masked, Short};

/// With fewer terms in a sum, joining the lanes costs more than they save. With more, it overflows.
const TERMS: RangeInclusive<usize> = 24..=250_000;

/// A factor as a whole number, in limbs from the lowest up.
pub trait Limbs<const N: usize> {
    fn limbs(&self) -> &[u32; N];
    fn element(&self) -> Fp;
}

impl Limbs<4> for Fp {
    #[inline]
    fn limbs(&self) -> &[u32; 4] {
        bytemuck::cast_ref(self)
    }

    fn element(&self) -> Fp {
        *self
    }
}

impl Limbs<2> for Short {
    #[inline]
    fn limbs(&self) -> &[u32; 2] {
        bytemuck::cast_ref(&self.0)
    }

    fn element(&self) -> Fp {
        u128::from(self.0).into()
    }
}

/// Adds `cells`·`vector`, or the transpose's product, to `out`. It returns false, and does nothing,
/// if it cannot gain here.
pub fn multiply<const N: usize>(
    side: Side,
    cells: Cells<'_>,
    vector: &[impl Limbs<N>],
    out: &mut [Fp],
) -> bool {
    match cells {
        Cells::Own(cells) => multiply_own(side, cells, vector, out),
        Cells::Masked(cells) => multiply_masked(side, cells, vector, out),
    }
}

fn multiply_masked<const N: usize>(
    side: Side,
    cells: &[Masked],
    vector: &[impl Limbs<N>],
    out: &mut [Fp],
) -> bool {
    let Some(walk) = Walk::new::<2>(side, vector.len(), out.len()) else { return false };
    // SAFETY: there is a `Walk` only on a CPU with AVX2.
    add_in_groups(out, |first| unsafe { masked_sums(&cells[first * walk.gap..], walk, vector) });
    true
}

fn multiply_own<const N: usize>(
    side: Side,
    cells: &[i64],
    vector: &[impl Limbs<N>],
    out: &mut [Fp],
) -> bool {
    let Some(walk) = Walk::new::<4>(side, vector.len(), out.len()) else { return false };
    // SAFETY: there is a `Walk` only on a CPU with AVX2.
    add_in_groups(out, |first| unsafe { raised_sums(&cells[first * walk.gap..], walk, vector) });
    let raise = vector.iter().map(Limbs::element).sum::<Fp>().shifted(CELL_BITS as u32);
    out.iter_mut().for_each(|out| *out -= raise);
    true
}

/// Distances from a cell, counted in cells.
#[derive(Clone, Copy)]
struct Walk {
    /// To the cell with the same factor in the next sum.
    gap: usize,
    /// To the next cell in this sum.
    step: usize,
    /// To cells that the next sums need, and how far that place moves with each term.
    ahead: (usize, usize),
}

impl Walk {
    fn new<const GROUP: usize>(side: Side, terms: usize, sums: usize) -> Option<Walk> {
        let walk = match side {
            Side::Forward => Walk { gap: terms, step: 1, ahead: (GROUP * terms, GROUP) },
            Side::Transposed => Walk { gap: 1, step: sums, ahead: (4 * GROUP, sums) },
        };
        (TERMS.contains(&terms) && sums >= GROUP && is_x86_feature_detected!("avx2"))
            .then_some(walk)
    }

    /// Past the end of the matrix, this does nothing.
    #[target_feature(enable = "avx2")]
    #[inline]
    fn prefetch<C>(self, cells: &[C], term: usize) {
        let ahead = self.ahead.0 + term * self.ahead.1;
        _mm_prefetch::<_MM_HINT_T0>(cells.as_ptr().wrapping_add(ahead).cast());
    }
}

/// A last group that would be short starts early, and repeats some sums.
fn add_in_groups<const GROUP: usize>(out: &mut [Fp], sums_from: impl Fn(usize) -> [Fp; GROUP]) {
    for next in (0..out.len()).step_by(GROUP) {
        let first = next.min(out.len() - GROUP);
        let sums = sums_from(first).into_iter().skip(next - first);
        out[next..].iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
    }
}

/// Each half of a register has one sum, with the even limbs of its cells or with the odd ones.
#[target_feature(enable = "avx2")]
fn masked_sums<const N: usize>(cells: &[Masked], walk: Walk, vector: &[impl Limbs<N>]) -> [Fp; 2] {
    const CELL: usize = size_of::<Masked>();
    // Loads of 16 bytes overhang towards the other sum's cell, so none leaves the matrix.
    let seconds = &cells.as_flattened()[CELL * (walk.gap + 1) - 16..];
    let firsts = &cells.as_flattened()[..seconds.len()];
    #[rustfmt::skip]
    let picks = _mm256_setr_epi8(
        0, 1, 2, 3,  3, 4, 5, 6,  6, 7,  8,  9,   9, 10, 11, 12,
        3, 4, 5, 6,  6, 7, 8, 9,  9, 10, 11, 12,  12, 13, 14, 15,
    );
    let [even, odd] = sum_products::<N, 64>(vector, |term| {
        walk.prefetch(cells, term);
        let at = CELL * walk.step * term;
        let load = |bytes: &[u8]| bytemuck::pod_read_unaligned(&bytes[at..at + 16]);
        let words = _mm256_shuffle_epi8(_mm256_setr_m128i(load(firsts), load(seconds)), picks);
        let limbs = _mm256_srlv_epi32(words, _mm256_setr_epi32(0, 2, 4, 6, 0, 2, 4, 6));
        let limbs = _mm256_and_si256(limbs, _mm256_set1_epi32(LIMB as i32));
        [limbs, _mm256_srli_epi64::<32>(limbs)]
    });
    let sum = |at: usize| join(|i| [even[i][at], odd[i][at], even[i][at + 1], odd[i][at + 1]]);
    [sum(0), sum(2)]
}

/// Each lane has one sum, of cells raised by 2^`CELL_BITS` so that none is negative. The high limb
/// then has one bit more, which halves the run.
#[target_feature(enable = "avx2")]
fn raised_sums<const N: usize>(cells: &[i64], walk: Walk, vector: &[impl Limbs<N>]) -> [Fp; 4] {
    let split = |term: usize, four: [i64; 4]| {
        walk.prefetch(cells, term);
        let raised = _mm256_add_epi64(bytemuck::cast(four), _mm256_set1_epi64x(1 << CELL_BITS));
        let low = _mm256_and_si256(raised, _mm256_set1_epi64x(LIMB));
        [low, _mm256_srli_epi64::<{ LIMB_BITS as i32 }>(raised)]
    };
    let [low, high] = if walk.gap == 1 {
        let four = |at: usize| cells[at..at + 4].try_into().expect("four cells");
        sum_products::<N, 32>(vector, |term| split(term, four(term * walk.step)))
    } else {
        let [a, b, c, d] = from_fn(|row| &cells[row * walk.gap..][..vector.len()]);
        sum_products::<N, 32>(vector, |term| split(term, [a[term], b[term], c[term], d[term]]))
    };
    let sum = |at: usize| join(|i| [low[i][at], high[i][at]]);
    [sum(0), sum(1), sum(2), sum(3)]
}

/// For each lane of each term's two registers of `cell_limbs`, the sum of its products with the
/// factors, in five digits of base 2^32. `RUN` such products must fit in a lane.
#[target_feature(enable = "avx2")]
#[inline]
fn sum_products<const N: usize, const RUN: usize>(
    vector: &[impl Limbs<N>],
    cell_limbs: impl Fn(usize) -> [__m256i; 2],
) -> [[[u64; 4]; 5]; 2] {
    let zero = _mm256_setzero_si256();
    let mut digits = [[zero; 5]; 2];
    for (index, run) in vector.chunks(RUN).enumerate() {
        let mut sums = [[zero; N]; 2];
        for (factor, term) in run.iter().zip(index * RUN..) {
            let cell_limbs = cell_limbs(term);
            for (i, &limb) in factor.limbs().iter().enumerate() {
                let limb = _mm256_set1_epi32(limb as i32);
                for (sums, cell_limbs) in sums.iter_mut().zip(cell_limbs) {
                    sums[i] = _mm256_add_epi64(sums[i], _mm256_mul_epu32(cell_limbs, limb));
                }
            }
        }
        for (digits, sums) in digits.iter_mut().zip(sums) {
            add_to_digits(digits, sums);
        }
    }
    bytemuck::cast(digits)
}

/// Joins five digits, each with a part for every limb of the cells. Parts must be below 2^46.
#[inline(always)]
fn join<const PARTS: usize>(parts: impl Fn(usize) -> [u64; PARTS]) -> Fp {
    let digit =
        |i: usize| parts(i).into_iter().rfold(0, |sum, part| (sum << LIMB_BITS) + u128::from(part));
    let placed = |i: usize| Fp::from(digit(i)).shifted(32 * i as u32);
    // 2^128 is 2.
    Fp::from(digit(0) + 2 * digit(4)) + placed(1) + placed(2) + placed(3)
}
