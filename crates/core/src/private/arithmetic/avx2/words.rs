//! Weighted sums of random words, which is most of an owner's work on a key.

use std::arch::x86_64::*;

/// A weight is cut in two at this bit. With weights up to 2^44, a product has 53 bits.
const CUT: i32 = 22;
/// Each lane gets two products for each row.
const MOST_ROWS: usize = 256;

/// For each list of `weights`, their sum of products with the low halves and with the high halves
/// of the words `left ^ right`, all signed. No weight may be above 2^44 in size.
pub fn weighted_sums<const N: usize>(
    words: [&[[u128; 4]]; 2],
    weights: [&[[i64; 4]]; N],
) -> Option<[[i128; 2]; N]> {
    // SAFETY: the CPU has AVX2.
    (words[0].len() <= MOST_ROWS && is_x86_feature_detected!("avx2"))
        .then(|| unsafe { sums(words, weights) })
}

#[target_feature(enable = "avx2")]
fn sums<const N: usize>(
    [left, right]: [&[[u128; 4]]; 2],
    weights: [&[[i64; 4]]; N],
) -> [[i128; 2]; N] {
    let (right, weights) = (&right[..left.len()], weights.map(|own| &own[..left.len()]));
    let zero = _mm256_setzero_si256();
    let mut sums = [[zero; 4]; N];
    for row in 0..left.len() {
        let [left, right]: [[__m256i; 2]; 2] = bytemuck::cast([left[row], right[row]]);
        // Products are signed, so each half's low limb is lowered by 2^31.
        let lowered = _mm256_set1_epi64x(1 << 31);
        let first = _mm256_xor_si256(_mm256_xor_si256(left[0], right[0]), lowered);
        for (sums, weights) in sums.iter_mut().zip(weights) {
            add_products(
                sums,
                first,
                _mm256_permute4x64_epi64::<0x50>(bytemuck::cast(weights[row])),
            );
        }
        let second = _mm256_xor_si256(_mm256_xor_si256(left[1], right[1]), lowered);
        for (sums, weights) in sums.iter_mut().zip(weights) {
            add_products(
                sums,
                second,
                _mm256_permute4x64_epi64::<0xfa>(bytemuck::cast(weights[row])),
            );
        }
    }
    let mut joined = [[0; 2]; N];
    for ((joined, sums), weights) in joined.iter_mut().zip(sums).zip(weights) {
        let lanes: [[i64; 4]; 4] = bytemuck::cast(sums);
        let total: i64 = weights.as_flattened().iter().sum();
        for (half, joined) in joined.iter_mut().enumerate() {
            let both = |sum: usize| i128::from(lanes[sum][half]) + i128::from(lanes[sum][half + 2]);
            let limb = |first: usize| both(first) + (both(first + 1) << CUT);
            *joined = limb(0) + (limb(2) << 32) + (i128::from(total) << 31);
        }
    }
    joined
}

#[target_feature(enable = "avx2")]
#[inline]
fn add_products(sums: &mut [__m256i; 4], words: __m256i, weights: __m256i) {
    let low = _mm256_and_si256(weights, _mm256_set1_epi64x((1 << CUT) - 1));
    let (high, upper) = (_mm256_srli_epi64::<CUT>(weights), _mm256_srli_epi64::<32>(words));
    let pairs = [(words, low), (words, high), (upper, low), (upper, high)];
    for (sum, (limbs, weights)) in sums.iter_mut().zip(pairs) {
        *sum = _mm256_add_epi64(*sum, signed_products(limbs, weights));
    }
}

/// `_mm256_mul_epi32`, which the compiler would turn into three multiplications here.
#[target_feature(enable = "avx2")]
#[inline]
fn signed_products(left: __m256i, right: __m256i) -> __m256i {
    let products;
    // SAFETY: one AVX2 instruction, on registers alone.
    unsafe {
        std::arch::asm!(
            "vpmuldq {}, {}, {}",
            lateout(ymm_reg) products,
            in(ymm_reg) left,
            in(ymm_reg) right,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    products
}
