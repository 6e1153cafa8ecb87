//! The public half of a look-up: a series around every point that the secret may be at.
//!
//! A secret z is t + u/2, where t = k + offset for a secret whole k and a public offset, and the CS
//! knows u in (−1, 1]. Both parties must get the same bits here on any two machines, so this file
//! uses only `libm` and the basic operations of IEEE 754, which Rust never fuses or reorders.

use std::array::from_fn;

use super::sums::Terms;
use super::tree::GROUP;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::vectorised;
use crate::rounding::{round, round_small};
use crate::scale::Scale;

const MOST_TERMS: usize = 21;
/// The sigmoid has Taylor series for this many k around zero. Further out, a series in e^z needs
/// less than half as many terms.
const CENTRAL: usize = 12;
/// A fit's table has more of them, which spares its keys most of the tails' payloads.
const WIDELY_CENTRAL: usize = 20;

/// One number for each candidate of a group.
type Lanes = [f64; GROUP];

/// A function, as a series for each candidate k.
pub struct Table {
    groups: Vec<Group>,
    /// How many terms each basis has, in the order of [`Basis`].
    term_counts: [usize; 3],
    /// How many candidates have the sigmoid's Taylor series. None do if this is not the sigmoid.
    central: usize,
    coefficient_bits: i32,
    payload_bits: i32,
}

struct Group {
    candidates: [i64; GROUP],
    /// e^−|k|
    decays: Lanes,
    basis: Basis,
    /// How many terms have a coefficient that does not round away.
    terms: usize,
}

/// The functions of u that a series is in. The CS deals their values, none of which is above 1.
#[derive(Clone, Copy)]
enum Basis {
    /// 1, u, u², …
    Powers,
    /// e^(n·(u − 1)/2) for n = 1, 2, …
    LowTail,
    /// e^(−n·(u + 1)/2)
    HighTail,
}

/// A public multiplier that is folded into the coefficients, and so costs no precision.
#[derive(Clone, Copy)]
pub struct Gain {
    /// What 1 becomes in a coefficient.
    factor: f64,
    /// Of the look-up's result.
    pub scale: Scale,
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
        Table::sigmoid((CENTRAL, 30), (15, 0), 42)
    }

    /// Good to 2e-9 in the middle, where the error changes sign with u and so averages out over
    /// rows, and to 1e-11 in the tails.
    pub fn sigmoid_for_fitting() -> Table {
        Table::sigmoid((WIDELY_CENTRAL, 30), (10, 32), 42)
    }

    /// Good to 3e-3, with an error that averages out. That is enough to bring a tall table's model
    /// within a standard error.
    pub fn sigmoid_for_aiming() -> Table {
        Table::sigmoid((CENTRAL, 10), (2, 1 << 28), 42)
    }

    /// Good to the last bit of a double.
    pub fn sigmoid_for_results() -> Table {
        Table::sigmoid((CENTRAL, 38), (20, 0), 60)
    }

    /// 8/z for z from 8 to 16.
    pub fn reciprocal() -> Table {
        Table::new(&[(Basis::Powers, Vec::from_iter(7..=18))], 0, (10, 0), 41)
    }

    /// σ(z) for k ≤ 0 and σ(z) − 1 for k ≥ 1, so that both tails are tiny and equally precise.
    /// Candidates go outwards, so that those of a group need about as many terms.
    fn sigmoid((central, reach): (usize, i64), terms: (usize, i64), bits: i32) -> Table {
        let centre = central as i64 / 2;
        let parts = [
            (Basis::Powers, (0..centre).flat_map(|k| [-k, k + 1]).collect()),
            (Basis::LowTail, (centre..reach).map(|k| -k).collect()),
            (Basis::HighTail, (centre..reach).map(|k| k + 1).collect()),
        ];
        Table::new(&parts, central, terms, bits)
    }

    /// A series ends at `degree`, or sooner if its coefficients are `negligible` in fixed point.
    fn new(
        parts: &[(Basis, Vec<i64>)],
        central: usize,
        (degree, negligible): (usize, i64),
        bits: i32,
    ) -> Table {
        let groups = parts.iter().flat_map(|(basis, candidates)| {
            candidates.as_chunks().0.iter().map(|&candidates: &[i64; GROUP]| {
                let decays = candidates.map(|k| libm::exp(-k.abs() as f64));
                Group { candidates, decays, basis: *basis, terms: degree + 1 }
            })
        });
        let (groups, term_counts) = (groups.collect(), [degree + 1; 3]);
        let mut table =
            Table { groups, term_counts, central, coefficient_bits: bits, payload_bits: bits };
        let samples = (-4..=4).map(|i| table.coefficients(&[f64::from(i) / 8.0], table.gain(1.0)));
        let samples = Vec::from_iter(samples);
        table.term_counts = [0; 3];
        for (index, group) in table.groups.iter_mut().enumerate() {
            // However small, a tail's first term is all that its rows weigh.
            let matters = |term: &usize| {
                let least = if *term == 0 { 0 } else { negligible };
                let mut row = samples.iter().flat_map(|s| s[index * (degree + 1) + term]);
                row.any(|coefficient| coefficient.abs() > least)
            };
            group.terms = (0..=degree).rfind(matters).map_or(0, |term| term + 1);
            let count = &mut table.term_counts[group.basis as usize];
            *count = group.terms.max(*count);
        }
        table
    }

    /// Each group's values of k, and which of the payloads it uses.
    pub fn terms(&self) -> Terms {
        let groups = self.groups.iter().map(|group| {
            let first: usize = self.term_counts[..group.basis as usize].iter().sum();
            (group.candidates, first..first + group.terms)
        });
        Terms { groups: groups.collect(), has_short_weights: self.coefficient_bits <= 43 }
    }

    /// The fraction bits of every payload. The first payload is 1.
    pub fn payload_bits(&self) -> u32 {
        self.payload_bits as u32
    }

    pub fn payload_count(&self) -> usize {
        self.term_counts.iter().sum()
    }

    /// How far from the centre the candidates reach.
    pub fn radius(&self) -> i64 {
        self.groups.iter().flat_map(|group| group.candidates).map(i64::abs).max().unwrap_or(0)
    }

    /// Whether every k ≥ 1 adds 1 to the series' value.
    pub fn steps_up(&self) -> bool {
        self.central > 0
    }

    pub fn gain(&self, multiplier: f64) -> Gain {
        let bits = self.coefficient_bits - bound_exponent(multiplier);
        Gain { factor: libm::scalbn(multiplier, bits), scale: Scale(bits + self.payload_bits) }
    }

    /// For each offset and group in turn, a row of coefficients for each payload, in fixed point.
    pub fn coefficients(&self, offsets: &[f64], Gain { factor, .. }: Gain) -> Vec<[i64; GROUP]> {
        let mut coefficients = Vec::with_capacity(offsets.len() * self.row_count());
        self.each_series(
            offsets,
            #[inline(always)]
            |_, series| match self.coefficient_bits {
                ..50 => coefficients.extend(series.iter().map(|row| times(row, factor))),
                _ => coefficients.extend(series.iter().map(|row| row.map(|x| round(x * factor)))),
            },
        );
        coefficients
    }

    /// The sigmoid's coefficients, and those of its integral: log(1 + e^z) for k ≤ 0, and
    /// log(1 + e^−z) for k ≥ 1. A third list, if there is room for one, is its derivative's.
    pub fn coefficients_with_loss<const N: usize>(
        &self,
        offsets: &[f64],
    ) -> [Vec<[i64; GROUP]>; N] {
        let (factor, rows) = (self.gain(1.0).factor, offsets.len() * self.row_count());
        let mut lists = [(); N].map(|()| Vec::with_capacity(rows));
        let [sigmoid, loss, rest @ ..] = &mut lists[..] else {
            unreachable!("there are two lists")
        };
        let integrals: [f64; MOST_TERMS] = from_fn(|n| factor / (n + 1) as f64);
        self.each_series(
            offsets,
            #[inline(always)]
            |group, series| {
                sigmoid.extend(series.iter().map(|row| times(row, factor)));
                let (rows, slope) = match group.basis {
                    Basis::Powers => {
                        // The constant is −log(1 − σ(−|t|)), and u moves z by half of itself.
                        let terms = if group.candidates[0] == 0 { 16 } else { 7 };
                        loss.push(times(&softplus_of_tails(series[0], terms), factor));
                        (&series[..series.len() - 1], 0.5)
                    }
                    Basis::LowTail => (series, 1.0),
                    Basis::HighTail => (series, -1.0),
                };
                loss.extend(rows.iter().zip(&integrals).map(|(row, by)| times(row, slope * by)));
                if let [slopes] = rest {
                    let lost = series.len() - rows.len();
                    let rows = series[lost..].iter().zip(1u8..);
                    slopes.extend(rows.map(|(row, n)| times(row, factor * f64::from(n) / slope)));
                    slopes.extend(std::iter::repeat_n([0; GROUP], lost));
                }
            },
        );
        lists
    }

    fn row_count(&self) -> usize {
        self.groups.iter().map(|group| group.terms).sum()
    }

    #[inline(always)]
    fn each_series(&self, offsets: &[f64], visit: impl FnMut(&Group, &[Lanes])) {
        vectorised(
            #[inline(always)]
            || match self.central {
                WIDELY_CENTRAL => self.each_series_around::<WIDELY_CENTRAL>(offsets, visit),
                _ => self.each_series_around::<CENTRAL>(offsets, visit),
            },
        )
    }

    #[inline(always)]
    fn each_series_around<const N: usize>(
        &self,
        offsets: &[f64],
        mut visit: impl FnMut(&Group, &[Lanes]),
    ) {
        const ROOT_OF_E: f64 = 1.648_721_270_700_128_2;
        let mut series = [[0.0; GROUP]; MOST_TERMS];
        let mut central = [[0.0; N]; MOST_TERMS];
        let central_decays: [f64; N] = from_fn(|i| self.groups[i / GROUP].decays[i % GROUP]);
        for &offset in offsets {
            let growth = libm::exp(offset);
            let growths = [growth, growth.recip()];
            if self.steps_up() {
                // Each term waits for the one before, so all central groups go side by side.
                let terms = &mut central[..self.term_counts[Basis::Powers as usize]];
                sigmoid_series(from_fn(|i| central_decays[i] * growths[i % 2]), terms);
            }
            for (index, group) in self.groups.iter().enumerate() {
                let series = &mut series[..group.terms];
                let tail = |growth: f64| from_fn(|i| group.decays[i] * growth * ROOT_OF_E);
                // σ(z) − 1 = −σ(−z), so candidates with k ≥ 1 are worked out at −t and mirrored.
                match group.basis {
                    Basis::Powers if self.steps_up() => {
                        for (power, (row, all)) in series.iter_mut().zip(&central).enumerate() {
                            let own: &Lanes = &all.as_chunks().0[index];
                            let signs = [[1.0, -1.0, 1.0, -1.0], [1.0; GROUP]][power % 2];
                            *row = from_fn(|i| own[i] * signs[i]);
                        }
                    }
                    Basis::Powers => {
                        let t = group.candidates.map(|k| k as f64 + offset);
                        geometric_series(t.map(|t| 8.0 / t), t.map(|t| 0.5 / t), series);
                    }
                    // σ(z) = e^z − e^2z + e^3z − …
                    Basis::LowTail => geometric_series(tail(growths[0]), tail(growths[0]), series),
                    Basis::HighTail => {
                        geometric_series(tail(-growths[1]), tail(growths[1]), series)
                    }
                }
                visit(group, series);
            }
        }
    }

    /// At the CS: every basis in fixed point, for u = 1 − 2·fraction/2^63.
    pub fn payloads(&self, fraction: u64) -> impl Iterator<Item = i64> {
        let [power_count, low_count, high_count] = self.term_counts;
        let series = |first: i64, ratio: i64| {
            let times_ratio =
                move |&term: &i64| Some(((i128::from(term) * i128::from(ratio)) >> 62) as i64);
            std::iter::successors(Some(first), times_ratio)
        };
        // A double is precise enough here, because the tails' coefficients are below e^−5.
        let tail = |exponent: f64| round(libm::scalbn(libm::exp(exponent), 62));
        let rest = libm::scalbn(fraction as f64, -63);
        let (low, high, dropped) = (tail(-rest), tail(rest - 1.0), 62 - self.payload_bits);
        series(1 << 62, (1 << 62) - fraction as i64)
            .take(power_count)
            .chain(series(low, low).take(low_count))
            .chain(series(high, high).take(high_count))
            .map(move |term| (term + (1 << (dropped - 1))) >> dropped)
    }
}

#[inline(always)]
fn times(row: &Lanes, factor: f64) -> [i64; GROUP] {
    from_fn(|i| round_small(row[i] * factor))
}

/// The series of σ(t + u/2) in u, from e^t. σ′ = σ − σ² gives each term from those before it.
#[inline(always)]
fn sigmoid_series<const N: usize>(exponentials: [f64; N], series: &mut [[f64; N]]) {
    let Some(first) = series.first_mut() else { return };
    *first = exponentials.map(|e| e / (1.0 + e));
    for next in 1..series.len() {
        let known = &series[..next];
        let mut half_square = [0.0; N];
        for (low, high) in known.iter().zip(known.iter().rev()).take(next / 2) {
            half_square = from_fn(|i| half_square[i] + low[i] * high[i]);
        }
        let middle = if next % 2 == 1 { known[next / 2] } else { [0.0; N] };
        let (last, shrink) = (known[next - 1], 0.5 / next as f64);
        series[next] =
            from_fn(|i| (last[i] - 2.0 * half_square[i] - middle[i] * middle[i]) * shrink);
    }
}

/// −log(1 − |tail|), as 2·atanh(y) with y = |tail|/(2 − |tail|). Sixteen terms do for the group
/// around zero, where y is up to 0.46, and seven for the others, where it is under 0.11.
#[inline(always)]
fn softplus_of_tails(tails: Lanes, terms: usize) -> Lanes {
    const ODD_RECIPROCALS: [f64; 16] = {
        let (mut all, mut n) = ([0.0; 16], 0);
        while n < all.len() {
            all[n] = 1.0 / (2 * n + 1) as f64;
            n += 1;
        }
        all
    };
    let y = tails.map(|tail| tail.abs() / (2.0 - tail.abs()));
    let horner = |sum: Lanes, term: &f64| from_fn(|i| sum[i] * (y[i] * y[i]) + term);
    let sum = ODD_RECIPROCALS[..terms].iter().rfold([0.0; GROUP], horner);
    from_fn(|i| 2.0 * y[i] * sum[i])
}

/// first, −first·ratio, first·ratio², …
#[inline(always)]
fn geometric_series(first: Lanes, ratio: Lanes, series: &mut [Lanes]) {
    let mut terms = first;
    for slot in series {
        *slot = terms;
        terms = from_fn(|i| -terms[i] * ratio[i]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(table: &Table, multiplier: f64) -> String {
        let mut hasher = blake3::Hasher::new();
        for step in -500..500 {
            for term in
                table.coefficients(&[f64::from(step) / 1000.0], table.gain(multiplier)).concat()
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
        assert_eq!(digests, ["fb45a684f141aacd", "025c9be375e398dc", "92d2d868029953f7"]);
    }

    /// No job with pinned messages has all the rows of a tall table.
    #[test]
    fn a_fits_coefficients_are_pinned_bit_for_bit() {
        let offsets = Vec::from_iter((-500..500).map(|step| f64::from(step) / 1000.0));
        let tables = [Table::sigmoid_for_aiming(), Table::sigmoid_for_fitting()];
        let digests = tables.map(|table| {
            let terms = table.coefficients_with_loss::<3>(&offsets).concat().concat();
            let bytes = Vec::from_iter(terms.into_iter().flat_map(i64::to_le_bytes));
            blake3::hash(&bytes).to_hex()[..16].to_owned()
        });
        assert_eq!(digests.join(" "), "b1683945f5a5dbe0 d6f629aa496aa0eb");
    }

    /// Each series at every candidate, against the function itself.
    #[test]
    fn a_fits_tables_are_as_good_as_they_say() {
        for (table, within) in
            [(Table::sigmoid_for_fitting(), 2e-9), (Table::sigmoid_for_aiming(), 3e-3)]
        {
            for (offset, rest) in
                (0..=40).flat_map(|i| (0..8).map(move |j| (f64::from(i) / 40.0 - 0.5, j)))
            {
                let payloads = Vec::from_iter(table.payloads(rest << 60));
                let [sigmoid, loss, slopes] = table.coefficients_with_loss(&[offset]);
                let mut row = 0;
                for (candidates, used) in table.terms().groups {
                    for (lane, k) in candidates.into_iter().enumerate() {
                        let sum = |rows: &[[i64; GROUP]]| {
                            let terms = rows[row..].iter().zip(&payloads[used.clone()]);
                            terms
                                .map(|(row, &payload)| row[lane] as f64 * payload as f64)
                                .sum::<f64>()
                                / 2f64.powi(84)
                        };
                        let (z, sign) = (
                            k as f64 + offset + 0.5 - rest as f64 / 8.0,
                            if k >= 1 { -1.0 } else { 1.0 },
                        );
                        assert!(
                            (sum(&sigmoid) - sign / (1.0 + (-sign * z).exp())).abs() < within,
                            "{z}"
                        );
                        assert!((sum(&loss) - (sign * z).exp().ln_1p()).abs() < within, "{z}");
                        // A derivative has a term fewer.
                        let slope = 0.25 / (z / 2.0).cosh().powi(2);
                        assert!((sum(&slopes) - slope).abs() < 25.0 * within, "{z}");
                    }
                    row += used.len();
                }
            }
        }
    }

    #[test]
    fn the_series_at_zero_is_the_textbook_one() {
        let table = Table::sigmoid_for_training();
        let coefficients = table.coefficients(&[0.0], table.gain(1.0));
        let series = [0.5, 1.0 / 4.0, 0.0, -1.0 / 48.0, 0.0, 1.0 / 480.0, 0.0, -17.0 / 80640.0];
        for (power, term) in series.into_iter().enumerate() {
            assert_eq!(coefficients[power][0], round(libm::scalbn(term, 42 - power as i32)));
        }
    }
}
