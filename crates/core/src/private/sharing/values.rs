//! The three forms of a secret vector v. All nodes hold each form in the same type.
//!
//! - [`Shared`]: v is the sum of three parts. The CS's part depends on masks alone.
//! - [`Opened`]: both owners know m = v + λ, and the CS knows λ.
//! - [`Disguised`]: the owners also hold shares of λ, which is what products need.

use std::ops::Range;

use super::challenge::Axis;
use crate::private::arithmetic::field::{Fp, pairwise};
use crate::role::Role;
use crate::wiping::wipe;

/// One node's part of v, and of its tag ⟨κ, v⟩.
pub struct Shared {
    pub values: Vec<Fp>,
    pub tag: Fp,
    pub axis: Axis,
}

impl Shared {
    pub fn zeros(axis: Axis, length: usize) -> Shared {
        Shared { values: vec![Fp::ZERO; length], tag: Fp::ZERO, axis }
    }

    /// self += factor·other
    pub fn add_multiple(&mut self, factor: Fp, other: &Shared) {
        self.values.iter_mut().zip(&other.values).for_each(|(own, &other)| *own += factor * other);
        self.tag += factor * other.tag;
    }

    pub fn add(&mut self, other: &Shared) {
        self.values.iter_mut().zip(&other.values).for_each(|(own, &other)| *own += other);
        self.tag += other.tag;
    }

    pub fn subtract(&mut self, other: &Shared) {
        self.values.iter_mut().zip(&other.values).for_each(|(own, &other)| *own -= other);
        self.tag -= other.tag;
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        wipe(&mut self.values);
    }
}

/// m at an owner, and λ at the CS.
#[derive(Clone)]
pub struct Opened(pub Vec<Fp>);

impl Opened {
    /// Public values, whose mask is zero.
    pub fn constant(role: Role, values: Vec<Fp>) -> Opened {
        Opened(if role == Role::Cs { vec![Fp::ZERO; values.len()] } else { values })
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The image under a linear map, which needs no help from anyone.
    pub fn map(&self, linear: impl Fn(&[Fp]) -> Vec<Fp>) -> Opened {
        Opened(linear(&self.0))
    }

    pub fn plus(&self, other: &Opened) -> Opened {
        self.plus_multiple(Fp::ONE, other)
    }

    pub fn minus(&self, other: &Opened) -> Opened {
        self.plus_multiple(-Fp::ONE, other)
    }

    /// self + factor·other
    pub fn plus_multiple(&self, factor: Fp, other: &Opened) -> Opened {
        Opened(add_multiple(&self.0, factor, &other.0))
    }

    pub fn slice(&self, range: Range<usize>) -> Opened {
        Opened(self.0[range].to_vec())
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

#[derive(Clone)]
pub struct Disguised {
    pub opened: Opened,
    /// An owner's share of λ. At the CS, Bob's.
    pub mask_share: Vec<Fp>,
}

impl Disguised {
    pub fn constant(role: Role, values: Vec<Fp>) -> Disguised {
        let mask_share = vec![Fp::ZERO; values.len()];
        Disguised { opened: Opened::constant(role, values), mask_share }
    }

    pub fn len(&self) -> usize {
        self.opened.len()
    }

    pub fn map(&self, linear: impl Fn(&[Fp]) -> Vec<Fp>) -> Disguised {
        Disguised { opened: self.opened.map(&linear), mask_share: linear(&self.mask_share) }
    }

    /// The image of two vectors under a linear map.
    pub fn merge(&self, other: &Disguised, linear: impl Fn(&[Fp], &[Fp]) -> Vec<Fp>) -> Disguised {
        Disguised {
            opened: Opened(linear(&self.opened.0, &other.opened.0)),
            mask_share: linear(&self.mask_share, &other.mask_share),
        }
    }

    pub fn plus(&self, other: &Disguised) -> Disguised {
        self.plus_multiple(Fp::ONE, other)
    }

    pub fn minus(&self, other: &Disguised) -> Disguised {
        self.plus_multiple(-Fp::ONE, other)
    }

    /// self + factor·other
    pub fn plus_multiple(&self, factor: Fp, other: &Disguised) -> Disguised {
        self.merge(other, |own, other| add_multiple(own, factor, other))
    }

    pub fn slice(&self, range: Range<usize>) -> Disguised {
        self.map(|values| values[range.clone()].to_vec())
    }

    pub fn extend(&mut self, other: &Disguised) {
        self.opened.0.extend_from_slice(&other.opened.0);
        self.mask_share.extend_from_slice(&other.mask_share);
    }

    /// With δ = λ_b − λ_a: v + δ at Alice, v − δ at Bob, and −δ at the CS. So a product of two
    /// secrets is half of Alice's product, plus half of Bob's, minus the CS's: one product each,
    /// where multiplying out m − λ would take two.
    pub fn factors(&self) -> Vec<Fp> {
        pairwise(&self.opened.0, &self.mask_share, Fp::less_twice)
    }
}

impl Drop for Disguised {
    fn drop(&mut self) {
        wipe(&mut self.mask_share);
    }
}

fn add_multiple(own: &[Fp], factor: Fp, other: &[Fp]) -> Vec<Fp> {
    match factor {
        Fp::ONE => pairwise(own, other, |own, other| own + other),
        _ if factor == -Fp::ONE => pairwise(own, other, |own, other| own - other),
        _ => pairwise(own, other, |own, other| own + factor * other),
    }
}
