//! Products of two matrices.
//!
//! Both are first laid out for the loop that multiplies them: one as limbs in fours, and the other
//! as elements in pairs. That loop then does nothing but load, multiply and add.

use std::arch::x86_64::*;

use super::limbs::{LIMB, LIMB_BITS, add_to_digits};
use crate::private::arithmetic::field::{Fp, Wanted};
use crate::private::arithmetic::operands::{CELL_BITS, Cells, Room, halves};
use crate::wiping::Wiped;

/// As `field::all_dots`, if that can gain here.
///
/// An element is five limbs. The other factor is there five times, shifted for each limb, so that
/// all of a product adds up in one place.
pub fn all_dots(rows: &[Fp], columns: &[Fp], inner: usize, wanted: Wanted) -> Option<Vec<Fp>> {
    const LIMBS: usize = 5;
    let (height, width, terms) = (rows.len() / inner, columns.len() / inner, LIMBS * inner);
    if height.min(width) < 12 || !is_x86_feature_detected!("avx2") {
        return None;
    }
    let shifts = [0, 1, 2, 3, 4].map(|limb| limb * LIMB_BITS);
    let mut limbs = Wiped(vec![[0; 4]; height.div_ceil(4) * terms]);
    for (i, row) in rows.chunks_exact(inner).enumerate() {
        let places = limbs[i / 4 * terms..].as_chunks_mut::<LIMBS>().0;
        for (places, element) in places.iter_mut().zip(row) {
            for (place, shift) in places.iter_mut().zip(shifts) {
                place[i % 4] = (element.value() >> shift) as u32 & LIMB as u32;
            }
        }
    }
    let mut pairs = Wiped(vec![[Fp::ZERO; 2]; terms]);
    let mut dots = vec![Fp::ZERO; height * width];
    for (j, both) in (0..width).step_by(2).zip(columns.chunks(2 * inner)) {
        for (side, column) in both.chunks_exact(inner).enumerate() {
            for (places, element) in pairs.as_chunks_mut::<LIMBS>().0.iter_mut().zip(column) {
                for (place, shift) in places.iter_mut().zip(shifts) {
                    place[side] = element.shifted(shift);
                }
            }
        }
        let fours = limbs.chunks_exact(terms).zip(dots.chunks_mut(4 * width));
        for (limbs, four) in fours.skip(if wanted == Wanted::All { 0 } else { j / 4 }) {
            // SAFETY: the CPU has AVX2.
            let sums = unsafe { limb_sums::<64>(limbs, &pairs) };
            for (row, sums) in four.chunks_exact_mut(width).zip(sums) {
                row[j..].iter_mut().zip(sums).for_each(|(dot, sum)| *dot = sum);
            }
        }
    }
    Some(dots)
}

/// As `kernels::add_transposed_product`. It returns false, and does nothing, without AVX2.
pub fn add_transposed_product(
    (cells, columns): (Cells<'_>, usize),
    (rows, width): (usize, usize),
    (right, wanted): (impl Fn(usize) -> Fp, impl Fn(usize) -> usize),
    Room { limbs, pairs }: &mut Room,
    mut add: impl FnMut(usize, usize, Fp),
) -> bool {
    if !is_x86_feature_detected!("avx2") {
        return false;
    }
    // Columns that are a power of two apart would push each other out of the cache.
    let stride = rows | 4;
    let limbs = lay_out(cells, columns, stride, limbs);
    let pairs = pairs.at_least(width.div_ceil(2) * stride);
    let first = (0..width).take_while(|&j| wanted(j) == 0).count() & !1;
    for row in 0..rows {
        for j in first..width {
            pairs[j / 2 * stride + row][j % 2] = right(row * width + j);
        }
    }
    let mut sums = Wiped(Vec::with_capacity(limbs.len() / stride * 4));
    for (j, pairs) in (0..width).step_by(2).zip(pairs.chunks_exact(stride)).skip(first / 2) {
        let (pairs, sides) = (&pairs[..rows], 2.min(width - j));
        // A mask that one owner holds whole has a share of zero at the other.
        if matches!(cells, Cells::Masked(_))
            && pairs.iter().all(|pair| pair[..sides].iter().all(|&x| x == Fp::ZERO))
        {
            continue;
        }
        let fours = fours_of(cells, wanted(j + sides - 1));
        sums.clear();
        // SAFETY: the CPU has AVX2.
        sums.extend(limbs.chunks_exact(stride).take(fours).flat_map(|limbs| unsafe {
            match cells {
                Cells::Own(_) => limb_sums::<32>(limbs, pairs),
                Cells::Masked(_) => limb_sums::<64>(limbs, pairs),
            }
        }));
        for (side, i) in (0..sides).flat_map(|s| (0..wanted(j + s)).map(move |i| (s, i))) {
            let placed = |limb: usize, bits: u32| sums[limb][side].shifted(bits);
            let sum = match cells {
                Cells::Own(_) => {
                    let raise = placed(0, CELL_BITS as u32);
                    sums[2 * i + 2][side] + placed(2 * i + 3, LIMB_BITS) - raise
                }
                Cells::Masked(_) => (0..4).map(|k| placed(4 * i + k, LIMB_BITS * k as u32)).sum(),
            };
            add(i, j + side, sum);
        }
    }
    true
}

fn fours_of(cells: Cells<'_>, columns: usize) -> usize {
    if matches!(cells, Cells::Own(_)) { columns / 2 + 1 } else { columns }
}

/// Four limbs of every row, and then the next four. A masked cell has four. An owner's has two,
/// once it is raised by 2^`CELL_BITS`, and before a row's cells comes a 1 that takes that off again.
fn lay_out<'r>(
    cells: Cells<'_>,
    columns: usize,
    stride: usize,
    room: &'r mut Wiped<[u32; 4]>,
) -> &'r [[u32; 4]] {
    let two = |half: i64| [(half & LIMB) as u32, (half >> LIMB_BITS) as u32];
    let fours = fours_of(cells, columns);
    let limbs: &mut [[[u32; 2]; 2]] = bytemuck::cast_slice_mut(room.at_least(fours * stride));
    match cells {
        Cells::Own(cells) => {
            for (row, cells) in cells.chunks_exact(columns).enumerate() {
                let raised =
                    [1].into_iter().chain(cells.iter().map(|cell| cell + (1 << CELL_BITS)));
                raised
                    .enumerate()
                    .for_each(|(i, cell)| limbs[i / 2 * stride + row][i % 2] = two(cell));
            }
        }
        Cells::Masked(cells) => {
            for (row, cells) in cells.chunks_exact(columns).enumerate() {
                for (i, cell) in cells.iter().enumerate() {
                    limbs[i * stride + row] = halves(cell).map(two);
                }
            }
        }
    }
    bytemuck::cast_slice(limbs)
}

/// Each of four columns of limbs times each of two of elements. `RUN` products must fit in a lane.
#[target_feature(enable = "avx2")]
fn limb_sums<const RUN: usize>(limbs: &[[u32; 4]], pairs: &[[Fp; 2]]) -> [[Fp; 2]; 4] {
    let zero = _mm256_setzero_si256();
    // For each limb, and each half of each element, three digits of base 2^32.
    let mut digits = [[zero; 3]; 4];
    for (limbs, pairs) in limbs.chunks(RUN).zip(pairs.chunks(RUN)) {
        let mut sums = [[zero; 2]; 4];
        for (limbs, &pair) in limbs.iter().zip(pairs) {
            let even: __m256i = bytemuck::cast(pair);
            let odd = _mm256_srli_epi64::<32>(even);
            for (sums, &limb) in sums.iter_mut().zip(limbs) {
                let limb = _mm256_set1_epi32(limb as i32);
                sums[0] = _mm256_add_epi64(sums[0], _mm256_mul_epu32(even, limb));
                sums[1] = _mm256_add_epi64(sums[1], _mm256_mul_epu32(odd, limb));
            }
        }
        for (digits, sums) in digits.iter_mut().zip(sums) {
            add_to_digits(digits, sums);
        }
    }
    bytemuck::cast::<_, [[[u64; 4]; 3]; 4]>(digits).map(|[low, middle, high]| {
        let half = |at: usize| {
            Fp::from(
                u128::from(low[at]) + (u128::from(middle[at]) << 32) + (u128::from(high[at]) << 64),
            )
        };
        [half(0) + half(1).shifted(64), half(2) + half(3).shifted(64)]
    })
}
