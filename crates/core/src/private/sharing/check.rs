//! Verification: the paper's Monte Carlo check, with the random vector κ hidden in shares.

use serde::{Deserialize, Serialize};

use super::session::Session;
use super::supply::PerParty;
use super::values::{Disguised, Shared};
use crate::error::{Error, Result, WRONG_SHARE};
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, pairwise, to_bytes};
use crate::private::arithmetic::kernels::Short;
use crate::random::{Cipher, Word};
use crate::role::{Party, Role};

/// A share of κ has this many bits. An error escapes a check with probability 2^−62, and the
/// products for tags cost half of what full field elements would.
const CHALLENGE_BITS: u32 = 62;

/// The shares of κ that this node has. A vector of length n uses the first n entries.
pub struct Challenge {
    keys: PerParty<Word>,
    pub shares: PerParty<Vec<Short>>,
    /// Their sum: κ itself at the CS and the client.
    pub sum: Vec<Short>,
}

impl Challenge {
    pub fn new(keys: PerParty<Word>, length: usize) -> Challenge {
        let expand = |key: Word| -> Vec<Short> {
            let mut words = vec![[0; 16]; length.div_ceil(2)];
            Cipher::new(key).expand(0, 0, &mut words);
            let halves = words.as_flattened().as_chunks().0[..length].iter();
            halves.map(|&half| Short(u64::from_le_bytes(half) >> (64 - CHALLENGE_BITS))).collect()
        };
        let shares = keys.map(|key| key.map(expand));
        let sum = (0..length).map(|i| Short(shares.iter().flatten().map(|s| s[i].0).sum()));
        Challenge { keys, sum: sum.collect(), shares }
    }

    pub fn entry(&self, index: usize) -> Fp {
        u128::from(self.sum[index].0).into()
    }

    /// ⟨κ, values⟩, or a share of it.
    pub fn tag(&self, values: &[Fp]) -> Fp {
        values.iter().enumerate().map(|(index, &value)| self.entry(index) * value).sum()
    }
}

/// A hash of every public value and every residual. It is equal at both parties if all went well.
#[derive(Default)]
pub struct Transcript(blake3::Hasher);

impl Transcript {
    pub fn note(&mut self, values: &[Fp]) {
        self.0.update(to_bytes(values));
    }

    /// Bound to the sender's role, so that a party's own hash cannot be echoed back to it.
    fn digest_from(&self, party: Party) -> blake3::Hash {
        self.0.clone().update(party.to_string().as_bytes()).finalize()
    }
}

/// Proof that the transcripts agreed. Only [`Session::compare_transcripts`] makes one.
struct Verified(());

/// What a party gives the client: its share of each column, and its key to κ for the last hop.
#[derive(Serialize, Deserialize)]
pub struct Released {
    columns: Vec<Shared>,
    challenge_key: Word,
}

impl Session<'_, '_> {
    /// A share of ⟨κ, m − λ⟩.
    pub async fn tag_of(&mut self, vector: &Disguised) -> Result<Fp> {
        let _stage = self.supply.net.verifying();
        let masks_tag = self.supply.deal_one(|| self.challenge.tag(&vector.mask.share)).await?;
        Ok(self.challenge.tag(&vector.public) - masks_tag)
    }

    /// Notes the difference between the tag that `vector` carried and the tag of what was opened.
    /// It is a sharing of zero, so Alice's share equals Bob's negated.
    pub async fn check(&mut self, vector: &Shared, opened: &Disguised) -> Result<()> {
        let residual = vector.tag - self.tag_of(opened).await?;
        self.transcript.note(&[if self.role == Role::BOB { -residual } else { residual }]);
        Ok(())
    }

    /// Two flights: checks the result's columns, and then everything that led to them.
    pub async fn release(mut self, columns: Vec<Shared>) -> Result<Released> {
        let all: Vec<Fp> =
            columns.iter().flat_map(|column| column.values.iter().copied()).collect();
        let opened = self.input(&all).await?;
        for (index, column) in columns.iter().enumerate() {
            let length = column.values.len();
            self.check(column, &opened.slice(index * length..(index + 1) * length)).await?;
        }
        self.release_checked(columns).await
    }

    /// One flight, for a result that has already been through a check.
    pub async fn release_checked(self, columns: Vec<Shared>) -> Result<Released> {
        let verified = self.compare_transcripts().await?;
        Ok(Released::new(columns, &self.challenge, verified))
    }

    async fn compare_transcripts(&self) -> Result<Verified> {
        let _stage = self.supply.net.verifying();
        if let Seat::Party { party, peer, .. } = &self.supply.net.seat {
            let own = self.transcript.digest_from(*party).as_bytes().to_vec();
            let others = peer.exchange(own, blake3::OUT_LEN).await?;
            if self.transcript.digest_from(party.other()) != others[..] {
                return Err(Error::Verification("a value does not match its tag"));
            }
        }
        Ok(Verified(()))
    }
}

impl Released {
    fn new(columns: Vec<Shared>, challenge: &Challenge, _: Verified) -> Released {
        let [alices, bobs] = challenge.keys;
        Released { columns, challenge_key: alices.or(bobs).unwrap_or_default() }
    }

    pub fn words(&self) -> Vec<u128> {
        self.columns.iter().flat_map(|column| &column.values).map(|value| value.value()).collect()
    }

    /// At the client: `join`s the shares of each column, and holds the result against its tag.
    pub fn open(
        [alice, bob]: [&Released; 2],
        (rows, columns): (usize, usize),
        join: fn(Fp, Fp) -> Fp,
    ) -> Result<Vec<Vec<Fp>>> {
        let fits = |share: &Released| {
            share.columns.len() == columns && share.columns.iter().all(|c| c.values.len() == rows)
        };
        if !fits(alice) || !fits(bob) {
            return Err(WRONG_SHARE);
        }
        let challenge = Challenge::new([alice, bob].map(|share| Some(share.challenge_key)), rows);
        let open = |(alice, bob): (&Shared, &Shared)| {
            let column = pairwise(&alice.values, &bob.values, join);
            let intact = challenge.tag(&column) == alice.tag + bob.tag;
            intact.then_some(column).ok_or(Error::Verification("the result does not match its tag"))
        };
        alice.columns.iter().zip(&bob.columns).map(open).collect()
    }

    #[cfg(test)]
    pub fn flip_bit(&mut self, place: u64) {
        let mut elements: Vec<&mut Fp> = Vec::new();
        for Shared { values, tag } in &mut self.columns {
            elements.extend(values.iter_mut().chain([tag]));
        }
        let (index, bit) = ((place >> 7) as usize % (elements.len() + 1), place % 127);
        match elements.get_mut(index) {
            Some(element) => **element = (element.value() ^ 1 << bit).into(),
            None => self.challenge_key[bit as usize / 8] ^= 1 << (bit % 8),
        }
    }
}
