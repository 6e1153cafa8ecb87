//! Tail probabilities, which keep their digits far below 1e-16.

use std::f64::consts::SQRT_2;

/// The 97.5% point of the standard normal distribution.
pub const Z_95: f64 = 1.959_963_984_540_054;

/// The chance that a standard normal variable lies further from zero than `z`.
pub fn normal_two_sided(z: f64) -> f64 {
    libm::erfc(z.abs() / SQRT_2)
}

/// The chance that a χ² variable exceeds `statistic`. For whole degrees of freedom it is a finite
/// sum, and each term is taken through its logarithm so that none overflows.
pub fn chi_squared(statistic: f64, degrees: usize) -> f64 {
    if statistic <= 0.0 {
        return 1.0;
    }
    let half = statistic / 2.0;
    let (start, offset) =
        if degrees % 2 == 1 { (libm::erfc(half.sqrt()), 0.5) } else { (0.0, 0.0) };
    let powers = (0..degrees / 2).map(|step| step as f64 + offset);
    let terms = powers.map(|power| (power * half.ln() - half - libm::lgamma(power + 1.0)).exp());
    (start + terms.sum::<f64>()).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are scipy's `norm.sf` and `chi2.sf`.
    #[test]
    fn tails_match_scipy() {
        let cases = [
            (normal_two_sided(0.5), 0.6170750774519738),
            (normal_two_sided(-3.0), 0.0026997960632601866),
            (normal_two_sided(30.0), 9.813427854295816e-198),
            (normal_two_sided(Z_95), 0.05),
            (chi_squared(0.0, 3), 1.0),
            (chi_squared(3.84, 1), 0.05004352124870519),
            (chi_squared(5.0, 2), 0.0820849986238988),
            (chi_squared(638.5, 7), 1.2406270268205892e-133),
            (chi_squared(420.0, 400), 0.23603032549884584),
            (chi_squared(2000.0, 399), 7.1667375788403465e-211),
        ];
        for (actual, expected) in cases {
            assert!((actual / expected - 1.0f64).abs() < 1e-11, "{actual} is not {expected}");
        }
    }
}
