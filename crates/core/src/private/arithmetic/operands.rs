//! What the matrix kernels multiply: an owner's cells, masked cells, and short challenges.

use super::field::Fp;
use crate::wiping::Wiped;

/// An owner's cells are at most 2^`CELL_BITS`.
pub const CELL_BITS: i32 = 52;
pub const HALF_BITS: u32 = 52;
/// A masked cell, little-endian. Its halves are as small as an owner's cells, so no sum carries.
pub type Masked = [u8; 2 * HALF_BITS as usize / 8];
/// Some of a matrix's rows, one after the other.
#[derive(Clone, Copy)]
pub enum Cells<'c> {
    Own(&'c [i64]),
    Masked(&'c [Masked]),
}

/// Memory for laying out two matrices, which serves one product after another.
#[derive(Default)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Room {
    pub limbs: Wiped<[u32; 4]>,
    pub pairs: Wiped<[Fp; 2]>,
}

/// An entry of the challenge κ or of a share of it: below 2^63.
#[derive(Clone, Copy)]
pub struct Short(pub u64);

/// The low and the high 52 bits, from two loads that overlap.
#[inline(always)]
pub fn halves(cell: &Masked) -> [i64; 2] {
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

#[inline(always)]
pub fn element_of(cell: &Masked) -> Fp {
    let [low, high] = halves(cell);
    Fp::from(low as u128 | (high as u128) << HALF_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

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
}
