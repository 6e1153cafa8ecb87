//! The public half of a look-up: Taylor coefficients around every point that the secret may be at.
//!
//! A secret z is t + u/2, where t = k + offset for a secret whole k and a public offset, and the CS
//! knows u in (−1, 1]. Both parties must get the same bits here on any two machines, so this file
//! uses only `libm` and the basic operations of IEEE 754, which Rust never fuses or reorders.

use std::array::from_fn;

use super::plan::bound_exponent;
use super::tree::GROUP;

const MOST_TERMS: usize = 21;

/// One number for each candidate of a group.
type Lanes = [f64; GROUP];

/// A function, as polynomials in u for each candidate k.
pub struct Table {
    function: Function,
    groups: Vec<Group>,
    coefficient_bits: i32,
    payload_bits: i32,
}

struct Group {
    candidates: [i64; GROUP],
    /// e^−|k|
    decays: Lanes,
    /// How many powers of u have a coefficient that does not round away.
    terms: usize,
}

#[derive(PartialEq)]
enum Function {
    /// σ(z) for k ≤ 0 and σ(z) − 1 for k ≥ 1, so that both tails are tiny and equally precise.
    Sigmoid,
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
        Table::new(Function::Reciprocal, Vec::from_iter(7..=18), 10, 41)
    }

    /// The candidates are 0, 1, −1, 2, … up to `reach`, so those of a group need as many terms.
    fn sigmoid(reach: i64, degree: usize, bits: i32) -> Table {
        Table::new(Function::Sigmoid, (0..reach).flat_map(|k| [-k, k + 1]).collect(), degree, bits)
    }

    fn new(function: Function, candidates: Vec<i64>, degree: usize, bits: i32) -> Table {
        let groups = candidates.as_chunks().0.iter().map(|&candidates: &[i64; GROUP]| {
            let decays = candidates.map(|k| libm::exp(-k.abs() as f64));
            Group { candidates, decays, terms: degree + 1 }
        });
        let mut table = Table {
            function,
            groups: groups.collect(),
            coefficient_bits: bits,
            payload_bits: bits,
        };
        let samples = (-4..=4).map(|i| table.coefficients(f64::from(i) / 8.0, table.gain(1.0)));
        let samples = Vec::from_iter(samples);
        for (index, group) in table.groups.iter_mut().enumerate() {
            let own = |power: usize| index * (degree + 1) + power;
            let matters = |&power: &usize| samples.iter().any(|s| s[own(power)] != [0; GROUP]);
            group.terms = (0..=degree).rfind(matters).map_or(0, |power| power + 1);
        }
        table
    }

    /// Each group's values of k, and how many powers of u it uses.
    pub fn groups(&self) -> impl Iterator<Item = ([i64; GROUP], usize)> {
        self.groups.iter().map(|group| (group.candidates, group.terms))
    }

    /// How many powers of u are used.
    pub fn power_count(&self) -> usize {
        self.groups.iter().map(|group| group.terms).max().unwrap_or(0)
    }

    /// How far from the centre the candidates reach.
    pub fn radius(&self) -> i64 {
        self.groups.iter().flat_map(|group| group.candidates).map(i64::abs).max().unwrap_or(0)
    }

    /// Whether every k ≥ 1 adds 1 to the polynomial's value.
    pub fn steps_up(&self) -> bool {
        self.function == Function::Sigmoid
    }

    pub fn gain(&self, multiplier: f64) -> Gain {
        let bits = self.coefficient_bits - bound_exponent(multiplier);
        Gain { factor: libm::scalbn(multiplier, bits), scale: bits + self.payload_bits }
    }

    /// For each group in turn, a row of coefficients for each power of u, in fixed point.
    pub fn coefficients(&self, offset: f64, gain: Gain) -> Vec<[i64; GROUP]> {
        let growths = [libm::exp(offset), libm::exp(-offset)];
        // σ(z) − 1 = −σ(−z), so the odd places, which have k ≥ 1, are worked out at −t and mirrored.
        let mirror = if self.steps_up() { -gain.factor } else { gain.factor };
        let factors = [[gain.factor, mirror, gain.factor, mirror], [gain.factor; GROUP]];
        let mut coefficients =
            Vec::with_capacity(self.groups.iter().map(|group| group.terms).sum());
        let mut series = [[0.0; GROUP]; MOST_TERMS];
        for group in &self.groups {
            let series = &mut series[..group.terms];
            match self.function {
                Function::Sigmoid => {
                    sigmoid_series(from_fn(|i| group.decays[i] * growths[i % 2]), series)
                }
                Function::Reciprocal => {
                    reciprocal_series(group.candidates.map(|k| k as f64 + offset), series)
                }
            }
            let scaled = series
                .iter()
                .enumerate()
                .map(|(power, terms)| -> Lanes { from_fn(|i| terms[i] * factors[power % 2][i]) });
            if self.coefficient_bits < 50 {
                coefficients.extend(scaled.map(|terms| terms.map(round_small)));
            } else {
                coefficients.extend(scaled.map(|terms| terms.map(round)));
            }
        }
        coefficients
    }

    /// At the CS: 1, u, u², … in fixed point, for u = 1 − 2·fraction/2^63.
    pub fn powers(&self, fraction: u64) -> impl Iterator<Item = i128> {
        let (u, dropped) = ((1i128 << 62) - i128::from(fraction), 62 - self.payload_bits);
        std::iter::successors(Some(1i128 << 62), move |power| Some((power * u) >> 62))
            .map(move |power| (power + (1 << (dropped - 1))) >> dropped)
            .take(self.power_count())
    }
}

/// The series of σ(t + u/2) in u, from e^t. σ′ = σ − σ² gives each term from those before it.
fn sigmoid_series(exponentials: Lanes, series: &mut [Lanes]) {
    let Some(first) = series.first_mut() else { return };
    *first = exponentials.map(|e| e / (1.0 + e));
    for next in 1..series.len() {
        let known = &series[..next];
        let mut half_square = [0.0; GROUP];
        for (low, high) in known.iter().zip(known.iter().rev()).take(next / 2) {
            half_square = from_fn(|i| half_square[i] + low[i] * high[i]);
        }
        let middle = if next % 2 == 1 { known[next / 2] } else { [0.0; GROUP] };
        let (last, shrink) = (known[next - 1], 0.5 / next as f64);
        series[next] =
            from_fn(|i| (last[i] - 2.0 * half_square[i] - middle[i] * middle[i]) * shrink);
    }
}

/// The series of 8/(t + u/2) in u.
fn reciprocal_series(t: Lanes, series: &mut [Lanes]) {
    let mut terms = t.map(|t| 8.0 / t);
    for slot in series {
        *slot = terms;
        terms = from_fn(|i| terms[i] * -0.5 / t[i]);
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(table: &Table, multiplier: f64) -> String {
        let mut hasher = blake3::Hasher::new();
        for step in -500..500 {
            for term in
                table.coefficients(f64::from(step) / 1000.0, table.gain(multiplier)).concat()
            {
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
        assert_eq!(digests, ["de111d6171bcec5e", "c9a38df804db4776", "92d2d868029953f7"]);
    }

    #[test]
    fn the_series_at_zero_is_the_textbook_one() {
        let table = Table::sigmoid_for_training();
        let coefficients = table.coefficients(0.0, table.gain(1.0));
        let series = [0.5, 1.0 / 4.0, 0.0, -1.0 / 48.0, 0.0, 1.0 / 480.0, 0.0, -17.0 / 80640.0];
        for (power, term) in series.into_iter().enumerate() {
            assert_eq!(coefficients[power][0], round(libm::scalbn(term, 42 - power as i32)));
        }
    }
}
