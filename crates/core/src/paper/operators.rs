//! The operators that are built on S2PM (Algorithms 4 to 8).

use ndarray::{Array2, ArrayView2};
use ndarray_rand::rand::Rng;

use super::floats::{split_exponent, take_vector, with_exponent};
use super::s2pm::{Product, Shape, multiply};
use super::session::Session;
use crate::error::{Error, Result};
use crate::job::suite::PaperSettings;
use crate::net::seat::Seat;
use crate::role::{Party, Role};

/// A block costs its length squared. Vectors of the paper's sizes are one block, and longer ones
/// go in short blocks.
pub fn block_length(vector_length: usize) -> usize {
    if vector_length <= 512 { vector_length.max(1) } else { 32 }
}

impl Session<'_, '_> {
    /// Algorithm 4: shares of (A₁ + B₁) × (A₂ + B₂), from this party's `first` and `second`.
    pub(super) async fn s2phm(
        &mut self,
        shape: Shape,
        first: ArrayView2<'_, f64>,
        second: ArrayView2<'_, f64>,
    ) -> Result<Array2<f64>> {
        let products = Party::BOTH.map(|left| {
            let operand = if self.role == Role::Party(left) { first } else { second };
            Product::relative(left, shape, operand, self.settings)
        });
        let mut sum = match self.role {
            Role::Cs => Array2::zeros((shape.0, shape.2)),
            Role::Party(_) => multiply(first, second),
        };
        for share in self.s2pm(products.into()).await? {
            sum += &share.rescaled();
        }
        Ok(sum)
    }

    /// Algorithm 5: shares of a ⊙ b.
    pub(super) async fn s2php(&mut self, own: &[f64]) -> Result<Vec<f64>> {
        Ok(self.s2php_with(own, &[]).await?.0)
    }

    /// S2PHP that also adds up the parties' `extras`, which go along in the first message.
    async fn s2php_with(&mut self, own: &[f64], extras: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let mut products: Vec<_> =
            own.chunks(block_length(own.len())).map(|block| self.s2php_block(block)).collect();
        products[0].exponents.extend(extras);
        let (mut diagonals, mut extra_sums) = (Vec::with_capacity(own.len()), Vec::new());
        for share in self.s2pm(products).await? {
            let (exponents, extras) = share.exponents.split_at(share.v.nrows());
            let diagonal = share.v.diag().into_iter().zip(exponents);
            diagonals.extend(diagonal.map(|(&entry, &exponent)| with_exponent(entry, exponent)));
            extra_sums.extend(extras);
        }
        Ok((diagonals, extra_sums))
    }

    /// Steps 1 to 10: Alice's rows α* or Bob's columns β*, of the numbers' mantissas.
    fn s2php_block(&mut self, block: &[f64]) -> Product {
        let rho = self.settings.rho;
        let (n, s) = (block.len(), rho * rho);
        let mut operand = Array2::zeros(if self.role == Role::BOB { (s, n) } else { (n, s) });
        let mut exponents = Vec::with_capacity(n);
        for (i, &number) in block.iter().enumerate() {
            let (mantissa, exponent) = split_exponent(number);
            exponents.push(exponent);
            let mut parts = self.split(mantissa);
            for column in 0..rho {
                if self.role == Role::BOB {
                    // Each column of T_i is a permutation of β_i.
                    self.random.shuffle(&mut parts);
                    (0..rho).for_each(|row| operand[(row * rho + column, i)] = parts[row]);
                } else {
                    (0..rho).for_each(|row| operand[(i, row * rho + column)] = parts[column]);
                }
            }
        }
        // Parts shrink as ρ grows, and masks are relative to what they cover.
        let mask_size = self.settings.theta * 2.0 / rho as f64;
        Product { left: Party::Alice, shape: (n, s, n), operand, mask_size, exponents }
    }

    /// ρ random parts of the mantissa's own sign that add up to it exactly.
    fn split(&mut self, mantissa: f64) -> Vec<f64> {
        const GRID: f64 = (1u64 << 52) as f64;
        let mut parts: Vec<f64> =
            (0..self.settings.rho).map(|_| self.random.random_range(0.25..1.0)).collect();
        let unit = mantissa / parts.iter().sum::<f64>();
        parts.iter_mut().for_each(|part| *part = (*part * unit * GRID) as i64 as f64 / GRID);
        parts[0] = mantissa - parts[1..].iter().sum::<f64>();
        parts
    }

    /// Algorithm 6: v_a and v_b with v_a ⊙ v_b = a + b.
    pub(super) async fn s2patp(&mut self, own: &[f64]) -> Result<Vec<f64>> {
        if self.role == Role::BOB {
            let u_b = self.s2php(own).await?;
            let t = self.pass_to_bob(&[], own.len()).await?;
            return Ok(u_b.iter().zip(t).map(|(u_b, t)| u_b + t).collect());
        }
        let mut non_zero =
            |_| self.random.random_range(1.0..2.0) * if self.random.random() { 1.0 } else { -1.0 };
        let v_a: Vec<f64> = own.iter().map(&mut non_zero).collect();
        let t_a: Vec<f64> = v_a.iter().map(|v_a| v_a.recip()).collect();
        let u_a = self.s2php(&t_a).await?;
        let t: Vec<f64> = (0..own.len()).map(|i| own[i] * t_a[i] + u_a[i]).collect();
        self.pass_to_bob(&t, 0).await?;
        Ok(v_a)
    }

    async fn pass_to_bob(&self, values: &[f64], expected: usize) -> Result<Vec<f64>> {
        let Seat::Party { peer, .. } = &self.net.seat else { return Ok(Vec::new()) };
        let message = bytemuck::cast_slice(values).to_vec();
        Ok(take_vector(&mut peer.exchange(message, 8 * expected).await?, expected))
    }

    /// Algorithm 7: shares of 1 / (a + b).
    pub(super) async fn s2pr(&mut self, own: &[f64]) -> Result<Vec<f64>> {
        let factors = self.s2patp(own).await?;
        if self.role == Role::BOB {
            // Where a = −b, Bob's factor is not zero but the rounding error of b.
            let noise = 32.0 * f64::EPSILON * self.settings.theta.powi(2).max(1.0);
            if let Some(at) = factors.iter().zip(own).position(|(u, b)| u.abs() <= noise * b.abs())
            {
                let number = at + 1;
                return Err(Error::Refused(format!(
                    "zero has no reciprocal: a + b is zero, or lost in rounding, at number {number}"
                )));
            }
        }
        self.s2php(&factors.iter().map(|factor| factor.recip()).collect::<Vec<_>>()).await
    }

    /// Algorithm 8: shares of σ(a + b). e^−a would overflow, so it goes as e^(k−a) and k.
    pub(super) async fn s2ps(&mut self, own: &[f64]) -> Result<Vec<f64>> {
        let whole: Vec<f64> = own.iter().map(|number| number.round()).collect();
        let t: Vec<f64> = own.iter().zip(&whole).map(|(a, k)| libm::exp(k - a)).collect();
        let (mut u, whole_sums) = self.s2php_with(&t, &whole).await?;
        let one = if self.role == Role::ALICE { 1.0 } else { 0.0 };
        for (u, k) in u.iter_mut().zip(whole_sums) {
            *u = *u * libm::exp(-k.clamp(-600.0, 600.0)) + one;
        }
        self.s2pr(&u).await
    }
}

impl PaperSettings {
    /// Bytes that an element-wise operator holds at once for a vector of `length`.
    pub(crate) fn vector_memory(&self, length: usize) -> usize {
        96 * length * (block_length(length) + self.rho * self.rho)
    }
}
