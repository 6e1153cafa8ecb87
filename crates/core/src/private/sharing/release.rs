//! The last hop: what an owner gives the client, and how the client checks it.

use serde::{Deserialize, Serialize};
use zeroize::Zeroize;

use super::challenge::{Axis, Challenge};
use super::session::Session;
use super::values::Shared;
use crate::error::{Error, Result, WRONG_SHARE};
#[cfg(test)]
use crate::hooks::{self, Removed};
use crate::private::arithmetic::field::{Fp, from_bytes, pairwise};
use crate::random::Word;
use crate::role::{Party, Role};

/// An owner's share of a vector and of its tag.
#[derive(Serialize, Deserialize)]
pub struct Column {
    pub values: Vec<Fp>,
    pub tag: Fp,
}

impl Drop for Column {
    fn drop(&mut self) {
        self.values.zeroize();
    }
}

/// An owner's share of each column of a result, and its key to κ.
#[derive(Default, Serialize, Deserialize)]
pub struct Released {
    pub columns: Vec<Column>,
    pub challenge_key: Word,
    /// From the CS, so that the other owner cannot give the client another key than it was dealt.
    others_key_hash: [u8; 32],
}

/// How the owners' shares of a column make its values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Join {
    Sum,
    Product,
}

impl Session<'_, '_> {
    /// Deals out the CS's part of `vector`, so that the owners' shares alone make it.
    pub async fn settled(&mut self, vector: &Shared) -> Result<Column> {
        let mut values = self.settle([&vector.values[..], &[vector.tag]].concat()).await?;
        Ok(Column { tag: values.pop().unwrap_or_default(), values })
    }

    pub async fn all_settled(&mut self, vectors: &[Shared]) -> Result<Vec<Column>> {
        let mut columns = Vec::new();
        for vector in vectors {
            columns.push(self.settled(vector).await?);
        }
        Ok(columns)
    }

    /// Two flights: verifies all that led to `columns`, and only then lets them go.
    pub async fn release(mut self, mut columns: Vec<Column>, join: Join) -> Result<Released> {
        let mut others_key_hash = [0; 32];
        for party in Party::BOTH {
            let hash = || key_hash(self.challenge_keys[party.other().index()].unwrap_or_default());
            let given = self.supply.give(party, 32, hash).await?;
            others_key_hash[..given.len()].copy_from_slice(&given);
        }
        let test = self.deal_equality_test().await?;
        let verified = self.verify(test).await?;

        // As computed, a share is a function of the data and of masks that the CS knows. A sharing
        // of zero makes it useless to a client at the CS's organisation.
        let mut zeros = verified.coins().stream("sharing of zero");
        for Column { values, tag } in &mut columns {
            let shared = values.iter_mut().filter(|_| join == Join::Sum).chain([tag]);
            let mut shared = Vec::from_iter(shared);
            #[cfg(test)]
            shared.retain(|_| !hooks::is_removed(Removed::FreshShares));
            let terms = from_bytes(zeros.words(shared.len()).as_flattened());
            for (share, term) in shared.iter_mut().zip(terms) {
                **share += if self.role == Role::BOB { -term } else { term };
            }
        }
        let challenge_key = self.challenge_keys.into_iter().flatten().next().unwrap_or_default();
        Ok(Released { columns, challenge_key, others_key_hash })
    }
}

fn key_hash(key: Word) -> [u8; 32] {
    blake3::derive_key("EVA-S2PLoR challenge key 2", &key)
}

impl Released {
    /// At the client: joins the shares of the first columns, which have the given `lengths`, and
    /// holds each against its tag.
    pub fn join(
        [alice, bob]: [&Released; 2],
        lengths: &[usize],
        (join, axis): (Join, Axis),
    ) -> Result<Vec<Vec<Fp>>> {
        let fits = |own: &Released, other: &Released| {
            let actual = own.columns.iter().map(|column| column.values.len());
            actual.take(lengths.len()).eq(lengths.iter().copied())
                && key_hash(own.challenge_key) == other.others_key_hash
        };
        if !fits(alice, bob) || !fits(bob, alice) {
            return Err(WRONG_SHARE);
        }
        let (keys, longest) =
            ([alice, bob].map(|own| Some(own.challenge_key)), lengths.iter().max());
        let challenge = Challenge::new(keys, axis, longest.copied().unwrap_or(0));
        let joined = |(alice, bob): (&Column, &Column)| {
            let joined = |a, b| if join == Join::Sum { a + b } else { a * b };
            let column = pairwise(&alice.values, &bob.values, joined);
            let intact = challenge.tag(&column) == alice.tag + bob.tag;
            intact.then_some(column).ok_or(Error::Verification("the result does not match its tag"))
        };
        alice.columns.iter().zip(&bob.columns).take(lengths.len()).map(joined).collect()
    }
}
