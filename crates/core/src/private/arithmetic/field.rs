//! The field of p = 2^127 − 1, and fixed-point numbers in it.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use serde::{Deserialize, Serialize};

use crate::random::Word;
use crate::scale::Scale;
use crate::wiping::Wiped;

pub const P: u128 = (1 << 127) - 1;

/// An element, always below p. It has no `Debug`, because most elements are secrets.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable,
)]
#[serde(from = "u128")]
#[repr(transparent)]
pub struct Fp(u128);

impl zeroize::DefaultIsZeroes for Fp {}

impl Fp {
    pub const ZERO: Fp = Fp(0);
    pub const ONE: Fp = Fp(1);

    #[inline]
    pub fn from_word(word: Word) -> Fp {
        u128::from_le_bytes(word).into()
    }

    #[inline]
    pub fn from_signed(value: i128) -> Fp {
        // A negative value reads as value + 2^128, and 2^128 is 2.
        Fp::from(value as u128) - Fp((value as u128 >> 127) << 1)
    }

    /// low + 2^64·high
    #[inline]
    pub fn from_limbs(low: i128, high: i128) -> Fp {
        Fp::from_signed(low) + Fp::from_signed(high).shifted(64)
    }

    /// round(value·2^scale), which must be below 2^126.
    pub fn encode(value: f64, scale: Scale) -> Fp {
        Fp::from_signed(libm::scalbn(value, scale.0).round() as i128)
    }

    /// 1 at `scale`, which is also the factor that makes a number finer by that much.
    pub fn one_at(scale: Scale) -> Fp {
        Fp::encode(1.0, scale)
    }

    pub fn decode(self, scale: Scale) -> f64 {
        libm::scalbn(self.signed() as f64, -scale.0)
    }

    #[inline]
    pub fn value(self) -> u128 {
        self.0
    }

    /// The representative nearest to zero.
    #[inline]
    pub fn signed(self) -> i128 {
        self.0 as i128 - (P as i128 & -((self.0 >> 126) as i128))
    }

    /// self·2^bits, which in this field is a rotation of the 127 bits.
    #[inline]
    pub fn shifted(self, bits: u32) -> Fp {
        Fp((self.0 << bits) & P | self.0 >> (127 - bits))
    }

    #[inline]
    pub fn halved(self) -> Fp {
        self.shifted(126)
    }

    /// self − 2·other. Negating flips the 127 bits and doubling rotates them, so one reduction does.
    #[inline]
    pub fn less_twice(self, other: Fp) -> Fp {
        Fp::reduce_once(self.0 + Fp(other.0 ^ P).shifted(1).0)
    }

    /// self^(p − 2): the inverse, or zero for zero.
    pub fn inverse(self) -> Fp {
        (0..127).rev().fold(Fp::ONE, |power, bit| {
            if (P - 2) >> bit & 1 == 1 { power * power * self } else { power * power }
        })
    }

    /// The low 64 bits and the high 63.
    #[inline(always)]
    pub fn limbs(self) -> (u128, u128) {
        (u128::from(self.0 as u64), self.0 >> 64)
    }

    /// Reduces a value below 2p, without a branch.
    #[inline]
    fn reduce_once(value: u128) -> Fp {
        Fp((value + ((value + 1) >> 127)) & P)
    }
}

impl From<u128> for Fp {
    #[inline]
    fn from(value: u128) -> Fp {
        Fp::reduce_once((value & P) + (value >> 127))
    }
}

impl Add for Fp {
    type Output = Fp;
    #[inline]
    fn add(self, other: Fp) -> Fp {
        Fp::reduce_once(self.0 + other.0)
    }
}

impl Sub for Fp {
    type Output = Fp;
    #[inline]
    fn sub(self, other: Fp) -> Fp {
        Fp::reduce_once(self.0 + (P ^ other.0))
    }
}

impl Neg for Fp {
    type Output = Fp;
    #[inline]
    fn neg(self) -> Fp {
        Fp::reduce_once(P ^ self.0)
    }
}

impl Mul for Fp {
    type Output = Fp;
    #[inline]
    fn mul(self, other: Fp) -> Fp {
        let ((a0, a1), (b0, b1)) = (self.limbs(), other.limbs());
        let middle = a0 * b1 + a1 * b0;
        let (low, carry) = (a0 * b0).overflowing_add(middle << 64);
        let high = a1 * b1 + (middle >> 64) + u128::from(carry);
        Fp::reduce_once((low & P) + (high << 1 | low >> 127))
    }
}

impl AddAssign for Fp {
    #[inline]
    fn add_assign(&mut self, other: Fp) {
        *self = *self + other;
    }
}

impl SubAssign for Fp {
    #[inline]
    fn sub_assign(&mut self, other: Fp) {
        *self = *self - other;
    }
}

impl Sum for Fp {
    fn sum<I: Iterator<Item = Fp>>(terms: I) -> Fp {
        terms.fold(Fp::ZERO, Add::add)
    }
}

/// `f` of each pair.
pub fn pairwise(left: &[Fp], right: &[Fp], f: impl Fn(Fp, Fp) -> Fp) -> Vec<Fp> {
    left.iter().zip(right).map(|(&left, &right)| f(left, right)).collect()
}

/// With one reduction for the sum, and not one for each term.
pub fn dot(left: &[Fp], right: &[Fp]) -> Fp {
    let [mut low, mut middle, mut high] = [WideSum::default(); 3];
    for (&left, &right) in left.iter().zip(right) {
        let ((a0, a1), (b0, b1)) = (left.limbs(), right.limbs());
        low.add(a0 * b0);
        middle.add(a0 * b1 + a1 * b0);
        high.add(a1 * b1);
    }
    low.reduce() + middle.reduce().shifted(64) + high.reduce().shifted(1)
}

/// The [`dot`] of `left` with each of `width` columns. `right` gives their entries, row by row.
pub fn column_dots(left: &[Fp], width: usize, right: impl Fn(usize) -> Fp) -> Vec<Fp> {
    // A tile is turned column by column within the cache.
    const ROWS: usize = 36;
    let (mut dots, mut tile) = (vec![Fp::ZERO; width], Wiped(vec![[Fp::ZERO; ROWS]; width]));
    for (left, first) in left.chunks(ROWS).zip((0..).step_by(ROWS)) {
        for row in 0..left.len() {
            let start = (first + row) * width;
            tile.iter_mut().zip(start..).for_each(|(column, at)| column[row] = right(at));
        }
        dots.iter_mut().zip(tile.iter()).for_each(|(sum, column)| *sum += dot(left, column));
    }
    dots
}

/// Which entries of a product of matrices are needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    All,
    /// Those on and below the diagonal, since it is symmetric. The others may hold anything.
    Lower,
}

/// The [`dot`] of each run of `inner` elements in `rows` with each in `columns`, row by row.
///
/// It takes half the multiplications (Winograd, 1968): (a₀ + b₁)(a₁ + b₀) is a₀b₀ + a₁b₁, but for
/// a₀a₁, which is the same all along a row, and b₀b₁, which is the same down a column.
pub fn all_dots(rows: &[Fp], columns: &[Fp], inner: usize, wanted: Wanted) -> Vec<Fp> {
    let excess = |run: &[Fp]| run.as_chunks().0.iter().map(|&[a, b]| a * b).sum::<Fp>();
    let column_excesses =
        zeroize::Zeroizing::new(Vec::from_iter(columns.chunks(inner).map(excess)));
    let mut dots = Vec::with_capacity(rows.len() / inner * column_excesses.len());
    for (i, row) in rows.chunks(inner).enumerate() {
        let (row_excess, width) = (excess(row), column_excesses.len());
        let columns = columns.chunks(inner).zip(column_excesses.iter());
        for (column, &excess) in columns.take(if wanted == Wanted::All { width } else { i + 1 }) {
            dots.push(paired_dot(row, column) - row_excess - excess);
        }
        dots.resize((i + 1) * width, Fp::ZERO);
    }
    dots
}

fn paired_dot(left: &[Fp], right: &[Fp]) -> Fp {
    let ((left, left_odd), (right, right_odd)) = (left.as_chunks(), right.as_chunks());
    let limbs = |sum: u128| (u128::from(sum as u64), sum >> 64);
    let [mut low, mut middle, mut high] = [WideSum::default(); 3];
    for ([a0, a1], [b0, b1]) in left.iter().zip(right) {
        // Two elements add up to less than 2^128, so the sums need no reduction.
        let ((x0, x1), (y0, y1)) = (limbs(a0.0 + b1.0), limbs(a1.0 + b0.0));
        low.add(x0 * y0);
        middle.add(x0 * y1);
        middle.add(x1 * y0);
        high.add(x1 * y1);
    }
    let odd: Fp = left_odd.iter().zip(right_odd).map(|(&a, &b)| a * b).sum();
    low.reduce() + middle.reduce().shifted(64) + high.reduce().shifted(1) + odd
}

/// A sum of products of limbs.
#[derive(Clone, Copy, Default)]
pub struct WideSum {
    sum: u128,
    carries: u64,
}

impl WideSum {
    #[inline(always)]
    pub fn add(&mut self, term: u128) {
        let (sum, carry) = self.sum.overflowing_add(term);
        (self.sum, self.carries) = (sum, self.carries.wrapping_add(carry.into()));
    }

    /// 2^128 is 2.
    #[inline]
    pub fn reduce(self) -> Fp {
        Fp::from(self.sum) + Fp(2 * u128::from(self.carries))
    }
}

/// ⌊factor·value⌋, exactly, for a factor in [0, 2).
pub fn floor_products(values: &[Fp], factor: f64) -> Vec<Fp> {
    let (fraction, exponent) = libm::frexp(factor);
    if fraction == 0.5 && exponent <= 1 {
        let shift = (1 - exponent).min(127);
        return values.iter().map(|value| Fp(value.0 >> shift)).collect();
    }
    let (mantissa, shift) = (libm::scalbn(fraction, 53) as u64, (53 - exponent) as u32);
    let product = |value: &Fp| {
        let (low, high) = value.limbs();
        let low = low * u128::from(mantissa);
        let high = high * u128::from(mantissa) + (low >> 64);
        Fp::from(match shift.checked_sub(64) {
            Some(rest) => high.checked_shr(rest).unwrap_or(0),
            None => high << (64 - shift) | u128::from(low as u64 >> shift),
        })
    };
    values.iter().map(product).collect()
}

pub fn to_bytes(elements: &[Fp]) -> &[u8] {
    bytemuck::cast_slice(elements)
}

pub fn from_bytes(bytes: &[u8]) -> Vec<Fp> {
    bytes.as_chunks().0.iter().map(|&word| Fp::from_word(word)).collect()
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use proptest::prelude::*;

    use super::*;
    use crate::tests::{modulo_p, seeded};

    /// Carries and reductions go wrong next to powers of two, so half the cases lie there.
    fn any_word() -> impl Strategy<Value = u128> {
        let near_power = (0..128u32, -3..=3i128)
            .prop_map(|(bit, offset)| (1u128 << bit).wrapping_add_signed(offset));
        prop_oneof![any::<u128>(), near_power]
    }

    proptest! {
        #![proptest_config(seeded(4000))]

        #[test]
        fn arithmetic_agrees_with_big_integers(a in any_word(), b in any_word()) {
            let (x, y, big_a, big_b) = (Fp::from(a), Fp::from(b), BigInt::from(a), BigInt::from(b));
            prop_assert_eq!(x.value(), modulo_p(big_a.clone()));
            prop_assert_eq!((x + y).value(), modulo_p(&big_a + &big_b));
            prop_assert_eq!((x - y).value(), modulo_p(&big_a - &big_b));
            prop_assert_eq!((x * y).value(), modulo_p(&big_a * &big_b));
            prop_assert_eq!((-x).value(), modulo_p(-&big_a));
            prop_assert_eq!(x.shifted(64).value(), modulo_p(big_a << 64));
            prop_assert_eq!(Fp::from_signed(a as i128).value(), modulo_p((a as i128).into()));
            prop_assert_eq!(modulo_p(x.signed().into()), x.value());
            prop_assert!(x.signed().unsigned_abs() <= P / 2);
            prop_assert_eq!((x * x.inverse()).value(), u128::from(x != Fp::ZERO));
            prop_assert!(x.less_twice(y) == x - y - y);
            prop_assert!(x.halved() + x.halved() == x);
            prop_assert!(dot(&[x; 9], &[y; 9]) == Fp::from(9) * x * y);
        }

        #[test]
        fn paired_products_agree_with_plain_ones(
            words in prop::collection::vec(any_word(), 30),
            inner in 1..=6usize,
        ) {
            let cells = Vec::from_iter(words.into_iter().map(|word| -Fp::from(word)));
            let (rows, columns) = cells[..5 * inner].split_at(2 * inner);
            let plain = rows.chunks(inner).flat_map(|row| columns.chunks(inner).map(|c| dot(row, c)));
            prop_assert!(all_dots(rows, columns, inner, Wanted::All) == Vec::from_iter(plain));
        }

        #[test]
        fn scaling_is_exact(
            value in 0..P,
            mantissa in prop_oneof![0..1u64 << 53, Just(1 << 52)],
            shift in 52..200i32,
        ) {
            let factor = libm::scalbn(mantissa as f64, -shift);
            let expected = modulo_p((BigInt::from(value) * mantissa) >> shift);
            prop_assert_eq!(floor_products(&[value.into()], factor)[0].value(), expected);
        }
    }
}
