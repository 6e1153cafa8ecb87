//! From doubles to whole numbers, quickly and alike on every machine.

/// To the nearest whole number, for sizes below 2^51. Adding 1.5·2^52 leaves it in the low bits,
/// which takes two vector instructions where a cast takes ten scalar ones.
#[inline]
pub fn round_small(value: f64) -> i64 {
    const SHIFTER: f64 = (3u64 << 51) as f64;
    ((value + SHIFTER).to_bits() as i64).wrapping_sub(SHIFTER.to_bits() as i64)
}

/// To the nearest whole number, without the library call that `f64::round` is on older CPUs.
#[inline]
pub fn round(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}
