//! The public half of a look-up: Taylor coefficients around every point that the secret may be at.
//!
//! A secret z is t + u/2, where t = k + offset for a secret whole k and a public offset, and the CS
//! knows u in (−1, 1]. Both parties must get the same bits here on any two machines, so this file
//! uses only `libm` and the basic operations of IEEE 754, which Rust never fuses or reorders.

use super::plan::bound_exponent;

/// A function, as polynomials in u for each candidate k.
pub struct Table {
    function: Function,
    /// The values of k, those that need the most terms first.
    pub candidates: Vec<i64>,
    /// For each power of u, how many of the candidates have a term that does not round away.
    pub candidate_counts: Vec<usize>,
    coefficient_bits: i32,
    pub payload_bits: i32,
}

enum Function {
    /// σ(z) for k ≤ 0 and σ(z) − 1 for k ≥ 1, so that both tails are tiny and equally precise.
    /// Holds e^−|k| for each candidate.
    Sigmoid(Vec<f64>),
    /// 8/z for z from 8 to 16.
    Reciprocal,
}

/// A public multiplier that is folded into the coefficients, and so costs no precision.
#[derive(Clone, Copy)]
pub struct Gain {
    /// What 1 becomes in a coefficient.
    factor: f64,
    /// Fraction bits of the look-up's result.
    pub scale: i32,
}

impl Gain {
    /// What 1 becomes in the result.
    pub fn unit(&self, table: &Table) -> i128 {
        i128::from(round(self.factor)) << table.payload_bits
    }
}

impl Table {
    /// Good to 1e-12, with a result small enough to disguise again.
    pub fn sigmoid_for_training() -> Table {
        Table::sigmoid(30, 15, 42)
    }

    /// Good to the last bit of a double.
    pub fn sigmoid_for_results() -> Table {
        Table::sigmoid(38, 20, 60)
    }

    pub fn reciprocal() -> Table {
        Table::new(Function::Reciprocal, (7..=17).collect(), 10, 41)
    }

    fn sigmoid(reach: i64, degree: usize, bits: i32) -> Table {
        let candidates: Vec<i64> =
            (0..=2 * reach).map(|i| if i % 2 == 1 { (i + 1) / 2 } else { -i / 2 }).collect();
        let decays = candidates.iter().map(|k| libm::exp(-k.abs() as f64)).collect();
        Table::new(Function::Sigmoid(decays), candidates, degree, bits)
    }

    fn new(function: Function, candidates: Vec<i64>, degree: usize, bits: i32) -> Table {
        let all = candidates.len();
        let candidate_counts = vec![all; degree + 1];
        let mut table = Table {
            function,
            candidates,
            candidate_counts,
            coefficient_bits: bits,
            payload_bits: bits,
        };
        let mut needed = vec![0; degree + 1];
        for eighths in -4..=4 {
            let coefficients = table.coefficients(f64::from(eighths) / 8.0, table.gain(1.0));
            for (needed, terms) in needed.iter_mut().zip(coefficients.chunks(all)) {
                *needed =
                    terms.iter().rposition(|&term| term != 0).map_or(0, |i| i + 1).max(*needed);
            }
        }
        // The recurrence needs every term below the last one that is kept.
        (0..degree).rev().for_each(|power| needed[power] = needed[power].max(needed[power + 1]));
        table.candidate_counts = needed;
        table
    }

    /// How far from the centre the candidates reach.
    pub fn radius(&self) -> i64 {
        self.candidates.iter().map(|k| k.abs()).max().unwrap_or(0)
    }

    /// Whether every k ≥ 1 adds 1 to the polynomial's value.
    pub fn steps_up(&self) -> bool {
        matches!(self.function, Function::Sigmoid(_))
    }

    pub fn gain(&self, multiplier: f64) -> Gain {
        let bits = self.coefficient_bits - bound_exponent(multiplier);
        Gain { factor: libm::scalbn(multiplier, bits), scale: bits + self.payload_bits }
    }

    /// For each power of u in turn, the coefficients of its candidates, in fixed point.
    pub fn coefficients(&self, offset: f64, gain: Gain) -> Vec<i64> {
        let stride = self.candidates.len();
        let mut terms = vec![0.0; stride * self.candidate_counts.len()];
        match &self.function {
            Function::Sigmoid(decays) => self.sigmoid_terms(decays, offset, &mut terms),
            Function::Reciprocal => self.reciprocal_terms(offset, &mut terms),
        }
        let mut coefficients = Vec::with_capacity(self.candidate_counts.iter().sum());
        for (terms, &count) in terms.chunks(stride).zip(&self.candidate_counts) {
            coefficients.extend(terms[..count].iter().map(|term| round(term * gain.factor)));
        }
        coefficients
    }

    /// σ′ = σ − σ² gives each term from those before it. Candidates with k ≥ 1, at the odd places,
    /// are worked out at −t and mirrored, since σ(z) − 1 = −σ(−z).
    fn sigmoid_terms(&self, decays: &[f64], offset: f64, terms: &mut [f64]) {
        let stride = decays.len();
        let growths = [libm::exp(offset), libm::exp(-offset)];
        for (terms, decays) in terms.chunks_mut(2).zip(decays.chunks(2)) {
            for ((term, decay), growth) in terms.iter_mut().zip(decays).zip(growths) {
                *term = decay * growth / (1.0 + decay * growth);
            }
        }
        for (last, &count) in self.candidate_counts[1..].iter().enumerate() {
            let (known, next) = terms.split_at_mut((last + 1) * stride);
            let (next, row) =
                (&mut next[..count], |power: usize| &known[power * stride..][..count]);
            next.copy_from_slice(row(last));
            for power in 0..=last / 2 {
                let times = if 2 * power == last { 1.0 } else { 2.0 };
                for ((next, low), high) in next.iter_mut().zip(row(power)).zip(row(last - power)) {
                    *next -= times * low * high;
                }
            }
            let shrink = 0.5 / (last + 1) as f64;
            next.iter_mut().for_each(|next| *next *= shrink);
        }
        for (terms, &count) in terms.chunks_mut(stride).zip(&self.candidate_counts).step_by(2) {
            terms[..count].iter_mut().skip(1).step_by(2).for_each(|term| *term = -*term);
        }
    }

    fn reciprocal_terms(&self, offset: f64, terms: &mut [f64]) {
        for (place, &k) in self.candidates.iter().enumerate() {
            let t = k as f64 + offset;
            let mut term = 8.0 / t;
            for slot in terms[place..].iter_mut().step_by(self.candidates.len()) {
                *slot = term;
                term *= -0.5 / t;
            }
        }
    }

    /// At the CS: 1, u, u², … in fixed point, for u = 1 − 2·fraction/2^63.
    pub fn powers(&self, fraction: u64) -> impl Iterator<Item = i128> {
        let (u, dropped) = ((1i128 << 62) - i128::from(fraction), 62 - self.payload_bits);
        std::iter::successors(Some(1i128 << 62), move |power| Some((power * u) >> 62))
            .map(move |power| (power + (1 << (dropped - 1))) >> dropped)
            .take(self.candidate_counts.len())
    }
}

/// To the nearest whole number, without the library call that `f64::round` is on older CPUs.
#[inline]
pub fn round(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(table: &Table, multiplier: f64) -> String {
        let mut hasher = blake3::Hasher::new();
        for step in -500..500 {
            for term in table.coefficients(f64::from(step) / 1000.0, table.gain(multiplier)) {
                hasher.update(&term.to_le_bytes());
            }
        }
        hasher.finalize().to_hex()[..16].to_owned()
    }

    /// A change here splits two releases or two machines, and needs a new protocol version.
    #[test]
    fn coefficients_are_pinned_bit_for_bit() {
        let digests = [
            digest(&Table::sigmoid_for_training(), 0.05 / 32.0),
            digest(&Table::sigmoid_for_results(), 1.0),
            digest(&Table::reciprocal(), 1.0),
        ];
        assert_eq!(digests, ["8591d9531e46181d", "0ca52723e89a2523", "09b2e827e92066f9"]);
    }

    #[test]
    fn the_series_at_zero_is_the_textbook_one() {
        let table = Table::sigmoid_for_training();
        let coefficients = table.coefficients(0.0, table.gain(1.0));
        let series = [0.5, 1.0 / 4.0, 0.0, -1.0 / 48.0, 0.0, 1.0 / 480.0, 0.0, -17.0 / 80640.0];
        let mut at = 0;
        for (power, term) in series.into_iter().enumerate() {
            assert_eq!(coefficients[at], round(libm::scalbn(term, 42 - power as i32)));
            at += table.candidate_counts[power];
        }
    }
}
