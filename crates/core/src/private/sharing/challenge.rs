//! The secret vectors κ that tags are taken against: the paper's Monte Carlo check, with its
//! random vector hidden in shares.

use super::supply::PerParty;
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::short_dot;
use crate::private::arithmetic::operands::Short;
use crate::random::{Cipher, Word};

/// A share of an entry has this many bits. An error escapes a check with probability 2^−62, and
/// the products for tags cost half of what full field elements would.
const CHALLENGE_BITS: u32 = 62;

/// Which of two independent vectors. A matrix's checksums are held against each other, and with
/// one vector for both, the same error in each would cancel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// κ, for anything with one entry for each row, and wherever nothing else is said.
    Rows,
    /// κ′, for the columns of a matrix.
    Columns,
}

/// The shares of one such vector that this node has. A vector of length n uses the first n entries.
pub struct Challenge {
    pub shares: PerParty<Vec<Short>>,
    /// Their sum: κ itself at the CS and the client.
    pub sum: Vec<Short>,
}

impl Challenge {
    pub fn new(keys: PerParty<Word>, axis: Axis, length: usize) -> Challenge {
        let expand = |key: Word| -> Vec<Short> {
            let mut words = vec![[0; 16]; length.div_ceil(2)];
            Cipher::new(key).expand(axis as u64, 0, &mut words);
            let halves = words.as_flattened().as_chunks().0[..length].iter();
            halves.map(|&half| Short(u64::from_le_bytes(half) >> (64 - CHALLENGE_BITS))).collect()
        };
        let shares = keys.map(|key| key.map(expand));
        let sum = (0..length).map(|i| Short(shares.iter().flatten().map(|s| s[i].0).sum()));
        Challenge { sum: sum.collect(), shares }
    }

    /// This node's [`factors`](super::values::Disguised::factors) of κ's first entries, as of a value that was opened as zero.
    pub fn factors(&self, length: usize) -> Vec<Fp> {
        let share = |own: &[Short], i: usize| Fp::from(u128::from(own[i].0));
        let factor = |i: usize| match &self.shares {
            [Some(alices), Some(bobs)] => share(bobs, i) - share(alices, i),
            _ => self.entry(i).shifted(1),
        };
        (0..length).map(factor).collect()
    }

    pub fn entry(&self, index: usize) -> Fp {
        u128::from(self.sum[index].0).into()
    }

    /// ⟨κ, values⟩, or a share of it.
    pub fn tag(&self, values: &[Fp]) -> Fp {
        // Slicing, so that no entry can go untagged.
        short_dot(&self.sum[..values.len()], values)
    }
}
