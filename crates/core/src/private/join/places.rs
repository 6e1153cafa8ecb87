//! From keys to places: the owners send the CS pseudonyms, and each gets places in the other's order.

use bytes::Bytes;

use super::rows::File;
use crate::error::{Error, Result};
#[cfg(test)]
use crate::hooks::{self, Removed};
use crate::job::join::HiddenJoin;
use crate::matching::pseudonyms::{Disguise, Pairing, Pseudonym};
use crate::net::bundles::LONGEST_TO_CS;
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, from_bytes};
use crate::private::sharing::session::Session;
use crate::private::sharing::supply::PerParty;
use crate::private::sharing::values::{Disguised, Opened};
use crate::random::Seed;
use crate::role::{Party, Role};

const PSEUDONYMS_PER_MESSAGE: usize = LONGEST_TO_CS / size_of::<Pseudonym>();

/// What the join's first flight leaves.
pub struct Greeting {
    /// Alice's and Bob's other inputs, which went along.
    pub inputs: [Disguised; 2],
    /// Which held columns each claims.
    pub claims: [u8; 2],
    shared_key: Seed,
}

/// Who is paired with whom, as far as this node knows.
pub struct Places {
    /// At an owner: its rows in the private order in which it sends them.
    pub order: Vec<u32>,
    /// For each row of the joined table, its place in Alice's order and in Bob's. An owner has only
    /// the other's.
    pub in_order_of: PerParty<Vec<u32>>,
    /// 1 for each row that is a match. The CS knows these, and to the owners they are all mask.
    pub is_match: Opened,
    pub by_rule: Opened,
    /// 1 if more rows match than the table has.
    pub overflows: Opened,
}

impl Places {
    /// For rows that the owners have paired themselves.
    fn as_they_are(role: Role, rows: usize) -> Places {
        let order = Vec::from_iter(0..rows as u32);
        Places {
            in_order_of: [Some(order.clone()), Some(order.clone())],
            order,
            is_match: Opened::constant(role, vec![Fp::ONE; rows]),
            by_rule: Opened(Vec::new()),
            overflows: Opened(vec![Fp::ZERO]),
        }
    }
}

impl Session<'_, '_> {
    /// One flight: a fresh key for the pseudonyms, beside an [`input`](Session::input).
    pub async fn greet(&mut self, own: &[Fp], lengths: [usize; 2], claim: u8) -> Result<Greeting> {
        let (input, (message, expected)) = self.start_input(own, lengths, claim);
        let nonce = self.supply.own_stream.words(2).concat();
        let (mut received, mut shared_key) = (Bytes::new(), Seed(Default::default()));
        if let Seat::Party { party, peer, .. } = &self.supply.net.seat {
            received =
                peer.exchange([&message[..], &nonce].concat(), expected + nonce.len()).await?;
            let nonces = party.ordered(&nonce[..], &received.split_off(expected)).concat();
            shared_key = Seed(blake3::derive_key("EVA-S2PLoR pseudonyms 3", &nonces));
            self.transcript.note(&from_bytes(&shared_key.derive("transcript").0));
        }
        let (inputs, claims) = self.finish_input(input, &received);
        Session::check_claims(claims)?;
        Ok(Greeting { inputs, claims, shared_key })
    }

    /// One trip to the CS and back.
    pub async fn find_places(
        &mut self,
        join: &HiddenJoin,
        greeting: &Greeting,
        file: Option<&File<'_>>,
    ) -> Result<Places> {
        if join.rules == 0 {
            return Ok(Places::as_they_are(self.role, join.size));
        }
        let (mut sent, mut order, mut pairing) =
            <([blake3::Hasher; 2], Vec<u32>, Option<Pairing>)>::default();
        match (self.role, file) {
            (Role::Party(party), Some(file)) => {
                order = self.send_pseudonyms(greeting, file, &mut sent[party.index()]).await?;
            }
            _ => pairing = Some(self.pair_pseudonyms(join, &mut sent).await?),
        }
        let pairs = pairing.as_ref().map(|own| own.padded(join.size, &mut self.supply.own_stream));

        let mut in_order_of = [None, None];
        for holder in Party::BOTH {
            let places =
                Vec::from_iter(pairs.iter().flatten().map(|pair| pair.places[holder.index()]));
            let bytes = || Vec::from_iter(places.iter().flat_map(|place| place.to_le_bytes()));
            let given = self.supply.give(holder.other(), 4 * join.size, bytes).await?;
            let given = Vec::from_iter(given.as_chunks().0.iter().copied().map(u32::from_le_bytes));
            if given.iter().any(|&place| place as usize >= join.side(holder).rows) {
                return Err(Error::Verification("a place lies outside the other owner's file"));
            }
            in_order_of[holder.index()] = [places, given].into_iter().find(|own| !own.is_empty());
        }
        // A pseudonym that was damaged on its way would silently lose a row.
        let digests = Party::BOTH.map(|party| match self.role {
            Role::Party(own) if own != party => Fp::ZERO,
            _ => self.signed(from_bytes(sent[party.index()].finalize().as_bytes())[0]),
        });
        self.expect_zeros(digests.into()).await?;

        let known_to_cs = |length: usize, values: Option<Vec<usize>>| {
            let masks =
                values.map(|own| own.into_iter().map(|value| -Fp::from(value as u128)).collect());
            Opened(masks.unwrap_or_else(|| vec![Fp::ZERO; length]))
        };
        let is_match = pairs.map(|all| all.iter().map(|pair| pair.is_match.into()).collect());
        Ok(Places {
            order,
            in_order_of,
            is_match: known_to_cs(join.size, is_match),
            overflows: known_to_cs(
                1,
                pairing.as_ref().map(|own| vec![(own.matches() > join.size).into()]),
            ),
            by_rule: known_to_cs(join.rules, pairing.map(|own| own.by_rule)),
        })
    }

    /// Returns the order that they went in. It must be a private shuffle: the other owner has the
    /// key, so a place in the pseudonyms' own order would tell it who is meant.
    async fn send_pseudonyms(
        &mut self,
        greeting: &Greeting,
        file: &File<'_>,
        sent: &mut blake3::Hasher,
    ) -> Result<Vec<u32>> {
        let own_key = Seed(self.supply.own_stream.words(2).as_flattened().as_chunks().0[0]);
        let disguise = Disguise { shared_key: Seed(greeting.shared_key.0), own_key };
        let mut order = Vec::from_iter(0..file.rows.keys[0].len() as u32);
        self.supply.own_stream.shuffle(&mut order);
        #[cfg(test)]
        if hooks::is_removed(Removed::Shuffle) {
            order.sort_unstable();
        } else if hooks::is_removed(Removed::PrivateOrder) {
            order.sort_by_cached_key(|&row| disguise.pseudonyms(0, &file.rows.keys[0], &[row]));
        }
        for (rule, keys) in file.rows.keys.iter().enumerate() {
            for rows in order.chunks(PSEUDONYMS_PER_MESSAGE) {
                let message = disguise.pseudonyms(rule, keys, rows).into_flattened();
                sent.update(&message);
                self.supply.net.tell_cs(message).await?;
            }
        }
        Ok(order)
    }

    async fn pair_pseudonyms(
        &mut self,
        join: &HiddenJoin,
        received: &mut [blake3::Hasher; 2],
    ) -> Result<Pairing> {
        let rows = join.sides.each_ref().map(|side| side.rows);
        let mut pairing = Pairing::new(rows);
        for _ in 0..join.rules {
            let lengths = rows.map(|rows| rows * size_of::<Pseudonym>());
            let both = self.supply.net.hear_each(lengths).await?;
            received.iter_mut().zip(&both).for_each(|(hasher, own)| _ = hasher.update(own));
            pairing.add_rule(both.each_ref().map(|own| own.as_chunks().0))?;
        }
        Ok(pairing)
    }
}
