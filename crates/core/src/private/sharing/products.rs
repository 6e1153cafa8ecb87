//! Products of two disguised vectors, which need no message between the owners.

use super::challenge::Axis;
use super::session::Session;
use super::values::{Disguised, Shared};
use crate::error::Result;
use crate::private::arithmetic::field::{Fp, dot, pairwise};
use crate::role::Role;

impl Session<'_, '_> {
    /// Turns a product of [`Disguised::factors`] into this node's part of the secrets' product.
    pub fn product_part(&self, product: Fp) -> Fp {
        if self.role == Role::Cs { -product } else { product.halved() }
    }

    /// This node's part of the inner product of two vectors of factors.
    pub fn dot_part(&self, left: &[Fp], right: &[Fp]) -> Fp {
        self.product_part(dot(left, right))
    }

    /// The sums of x ⊙ y over each run of `run` entries: with runs of 1, S2PHP.
    pub async fn products(&mut self, x: &Disguised, y: &Disguised, run: usize) -> Result<Shared> {
        let sums = |left: &[Fp], right: &[Fp]| -> Vec<Fp> {
            match run {
                1 => pairwise(left, right, |left, right| left * right),
                _ => left.chunks(run).zip(right.chunks(run)).map(|(l, r)| dot(l, r)).collect(),
            }
        };
        let mut values = sums(&x.factors(), &y.factors());
        values.iter_mut().for_each(|value| *value = self.product_part(*value));

        // κ·xy = κ·m_x·m_y − (κ·λ_x)·m_y − (κ·λ_y)·m_x + κ·λ_x·λ_y, and the CS deals the brackets.
        let _stage = self.supply.net.verifying();
        let mut tag = self.challenge(Axis::Rows).tag(&sums(&x.opened.0, &y.opened.0));
        // For squares, the two brackets are one.
        let is_square = std::ptr::eq(x, y);
        for (masked, other) in [(x, y), (y, x)].into_iter().take(if is_square { 1 } else { 2 }) {
            let weighted =
                |(i, &mask): (usize, &Fp)| self.challenge(Axis::Rows).entry(i / run) * mask;
            let masks =
                masked.opened.0.iter().take(if self.role == Role::Cs { x.len() } else { 0 });
            let weighted = Vec::from_iter(masks.enumerate().map(weighted));
            let shares = self.supply.deal(x.len(), || weighted).await?;
            if self.role != Role::Cs {
                tag -= dot(&shares, &other.opened.0).shifted(is_square.into());
            }
        }
        Ok(self.computed(Shared { values, tag, axis: Axis::Rows }))
    }
}
