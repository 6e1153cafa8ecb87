//! Limbs whose products with 32 bits can be summed in a lane, and emptying such lanes in time.

use std::arch::x86_64::*;

pub const LIMB_BITS: u32 = 26;
pub const LIMB: i64 = (1 << LIMB_BITS) - 1;

/// Adds `sums`, each 2^32 times as heavy as the one before, to one more `digits` of base 2^32.
#[target_feature(enable = "avx2")]
#[inline]
pub fn add_to_digits<const N: usize, const D: usize>(
    digits: &mut [__m256i; D],
    sums: [__m256i; N],
) {
    for (i, sum) in sums.into_iter().enumerate() {
        let low = _mm256_blend_epi32::<0xaa>(sum, _mm256_setzero_si256());
        digits[i] = _mm256_add_epi64(digits[i], low);
        digits[i + 1] = _mm256_add_epi64(digits[i + 1], _mm256_srli_epi64::<32>(sum));
    }
}
