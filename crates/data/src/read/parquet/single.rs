//! Numbers of single precision.

/// The shortest decimal that stands for `single`, which is what a CSV has: 0.1, and not
/// 0.10000000149. A cut at 0.1 and frozen data then see the same number in both formats.
pub(super) fn widened(single: f32) -> f64 {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    /// Adding it leaves no bit for a fraction.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let exact = f64::from(single);
    if single == 0.0 || !single.is_finite() {
        return exact;
    }
    // Printing is ten times as slow as trying more and more decimals, from six digits at most.
    let exponent = (single.to_bits() >> 23 & 0xff) as i32 - 126;
    let whole_digits = ((exponent * 1233) >> 12) + 1;
    let powers = POWERS.get((6 - whole_digits) as usize..).unwrap_or_default();
    let mut decimals = powers.iter().map(|power| (exact * power + ROUNDER - ROUNDER) / power);
    let found = decimals.find(|&decimal| decimal as f32 == single);
    found.unwrap_or_else(|| zmij::Buffer::new().format_finite(single).parse().unwrap_or(exact))
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_is_the_number_that_is_printed() {
        let mut bits = 1_u32;
        let random = std::iter::repeat_with(|| {
            bits = bits.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            f32::from_bits(bits)
        });
        let typed = (-2000..20_000).map(|tenths| tenths as f32 / 10.0);
        for single in random.take(200_000).chain(typed).filter(|single| single.is_finite()) {
            let printed: f64 = zmij::Buffer::new().format_finite(single).parse().unwrap();
            assert_eq!(super::widened(single), printed, "{single:e}");
        }
    }
}
