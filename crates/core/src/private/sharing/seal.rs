//! Tags for stored coefficients, which a later job checks with no state at the CS.
//!
//! The owners keep shares of a uniform k, of ⟨k, w⟩ and of ⟨k, k⟩. The first tag binds w. Without
//! the second, a cheater could alter its share of k, and whether that passed would depend on w.

use zeroize::Zeroizing;

use super::release::Column;
use super::session::Session;
use super::values::{Disguised, Opened, Shared};
use crate::error::Result;
use crate::private::arithmetic::field::{Fp, from_bytes};
use crate::random::{Cipher, Word};

/// The key to an owner's share of k, and its shares of the two tags.
pub type Seal = Zeroizing<[u128; 3]>;

fn key_share(key: Word, length: usize) -> Vec<Fp> {
    let mut words = Zeroizing::new(vec![[0; 16]; length]);
    Cipher::new(key).expand(0, 0, &mut words);
    from_bytes(words.as_flattened())
}

/// An owner's share of `length` stored coefficients, and then of their k.
pub fn stored_input(words: &[u128], length: usize, seal: Option<&Seal>) -> Zeroizing<Vec<Fp>> {
    let mut own = Zeroizing::new(Vec::with_capacity(2 * length));
    own.extend(words.iter().map(|&word| Fp::from(word)));
    own.extend(seal.iter().flat_map(|seal| key_share(seal[0].to_le_bytes(), length)));
    own.resize(2 * length, Fp::ZERO);
    own
}

impl Session<'_, '_> {
    /// One flight: shares of `coefficients` that are fit to store, and their seal. They may never reach
    /// a client that would check them, so the owners open these very shares under a mask.
    pub async fn for_storage(&mut self, coefficients: &Shared) -> Result<(Column, Seal)> {
        let column = self.settled(coefficients).await?;
        let settled =
            Shared { values: column.values.clone(), tag: column.tag, axis: coefficients.axis };
        let opened = self.open(&settled).await?;
        let disguised = self.disguise(opened).await?;
        Ok((column, self.seal(&disguised).await?))
    }

    async fn seal(&mut self, coefficients: &Disguised) -> Result<Seal> {
        let keys = self.supply.keys();
        // k is 0 − λ, for a mask whose shares are those of k negated.
        let masks = keys.map(|key| key.map(|key| key_share(key, coefficients.len())));
        let mut masks = masks.into_iter().flatten().map(|k| Vec::from_iter(k.iter().map(|&k| -k)));
        let first = Opened(masks.next().unwrap_or_default());
        let key = match masks.next().map(Opened) {
            Some(bobs) => Disguised { opened: first.plus(&bobs), mask_share: bobs.0.clone() },
            None => Disguised {
                opened: Opened(vec![Fp::ZERO; coefficients.len()]),
                mask_share: first.0.clone(),
            },
        };
        let tags = self.settle(self.seal_tags(&key, coefficients)).await?;
        let own_key = keys.into_iter().flatten().next().unwrap_or_default();
        Ok(Zeroizing::new([u128::from_le_bytes(own_key), tags[0].value(), tags[1].value()]))
    }

    /// Checks the seal of stored coefficients, given both owners' [`stored_input`], and returns them.
    /// The CS deals the same whether or not they have one.
    pub async fn unseal(
        &mut self,
        [alices, bobs]: [Disguised; 2],
        seal: Option<&Seal>,
    ) -> Result<Disguised> {
        let (both, length) = (alices.plus(&bobs), alices.len() / 2);
        let (coefficients, key) = (both.slice(0..length), both.slice(length..2 * length));
        let mut residuals = self.seal_tags(&key, &coefficients);
        for (residual, &stored) in residuals.iter_mut().zip(seal.iter().flat_map(|seal| &seal[1..]))
        {
            *residual -= stored.into();
        }
        let shares = self.settle(residuals).await?;
        // With no seal, the other owner alone would choose k, and could test guesses at w.
        self.note_shares_of_zero(if seal.is_some() { shares } else { Vec::new() });
        Ok(coefficients)
    }

    fn seal_tags(&self, key: &Disguised, coefficients: &Disguised) -> Vec<Fp> {
        let key = key.factors();
        vec![self.dot_part(&key, &coefficients.factors()), self.dot_part(&key, &key)]
    }
}
