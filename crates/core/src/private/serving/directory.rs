//! From an applicant's keys to a place in Bob's private order. Only the CS can take that step, and
//! it sees pseudonyms alone.

use crate::error::Result;
use crate::matching::pseudonyms::{Pseudonym, sorted};
use crate::net::bundles::LONGEST_TO_CS;
use crate::net::seat::Net;
use crate::private::arithmetic::field::{Fp, from_bytes};
use crate::random::Seed;
use crate::role::{Party, Role};
use crate::wiping::Wiped;

/// Bob's pseudonyms, at the CS. It is empty at an owner.
pub struct Directory {
    /// For each rule, in order: each pseudonym as eight words, and then its place.
    by_rule: Vec<Wiped<[u32; 9]>>,
    /// A bit for each place whose row cannot be scored, if there are several rules.
    unscorable: Wiped<u8>,
    rows: usize,
    strangers_key: Seed,
}

/// Where Alice is to take an applicant's row from.
#[derive(Clone, Copy)]
pub struct Place {
    pub place: u32,
    pub is_match: bool,
}

/// Pseudonyms that have gone from an owner to the CS.
pub struct Conveyed {
    /// Empty at an owner.
    pub received: Wiped<u8>,
    /// This node's part of a residual. A pseudonym that was damaged would silently lose a row.
    pub residual: Fp,
}

/// Takes `count` pseudonyms from their `holder`, at which they are `own`, to the CS.
pub async fn convey(
    net: &mut Net<'_>,
    (holder, count): (Party, usize),
    own: &[Pseudonym],
) -> Result<Conveyed> {
    let digest = |bytes: &[u8]| from_bytes(blake3::hash(bytes).as_bytes())[0];
    if net.role() == Role::Cs {
        let [alices, bobs] =
            net.hear_each(holder.ordered(count * size_of::<Pseudonym>(), 0)).await?;
        let received = if holder == Party::Alice { alices } else { bobs };
        return Ok(Conveyed { residual: -digest(&received), received });
    }
    for message in own.as_flattened().chunks(LONGEST_TO_CS) {
        net.tell_cs(message.to_vec()).await?;
    }
    let is_holder = net.role() == Role::Party(holder);
    let residual = if is_holder { digest(own.as_flattened()) } else { Fp::ZERO };
    Ok(Conveyed { received: Wiped::default(), residual })
}

impl Directory {
    pub fn new(rows: usize, own_seed: &Seed) -> Directory {
        let strangers_key = own_seed.derive("strangers' places");
        Directory { by_rule: Vec::new(), unscorable: Wiped::default(), rows, strangers_key }
    }

    /// Bob says which of his rows in that `order` are `left_out`. Whoever is found there is a stranger,
    /// and is not looked for by a later rule, which might find a namesake. Returns a residual.
    pub async fn mark_unscorable(
        &mut self,
        net: &mut Net<'_>,
        left_out: &[Option<u8>],
        order: &[u32],
    ) -> Result<Fp> {
        let count = self.rows.div_ceil(8 * size_of::<Pseudonym>());
        let mut bits = Wiped(vec![Pseudonym::default(); if order.is_empty() { 0 } else { count }]);
        for (place, &row) in order.iter().enumerate() {
            let is_left_out = left_out.get(row as usize).is_some_and(Option::is_some);
            bits.as_flattened_mut()[place / 8] |= u8::from(is_left_out) << (place % 8);
        }
        let conveyed = convey(net, (Party::Bob, count), &bits).await?;
        self.unscorable = conveyed.received;
        Ok(conveyed.residual)
    }

    pub fn add_rule(&mut self, bobs: &[u8]) -> Result<()> {
        self.by_rule.push(sorted(bobs.as_chunks().0, Party::Bob)?);
        Ok(())
    }

    /// `alices` has all applicants' pseudonyms under the first rule, then under the next, and so on.
    pub fn places(&self, alices: &[u8]) -> Vec<Place> {
        let alices: &[Pseudonym] = alices.as_chunks().0;
        let count = alices.len() / self.by_rule.len();
        let place = |applicant: usize| {
            let mut rules = self.by_rule.iter().zip(alices[applicant..].iter().step_by(count));
            let found = rules.find_map(|(entries, pseudonym)| find(entries, pseudonym));
            match found.filter(|&place| self.can_score(place)) {
                Some(place) => Place { place, is_match: true },
                None => Place { place: self.for_stranger(&alices[applicant]), is_match: false },
            }
        };
        (0..count).map(place).collect()
    }

    fn can_score(&self, place: u32) -> bool {
        self.unscorable.get(place as usize / 8).is_none_or(|bits| bits >> (place % 8) & 1 == 0)
    }

    /// The same each time, as a member's is.
    fn for_stranger(&self, pseudonym: &Pseudonym) -> u32 {
        let hash = blake3::keyed_hash(&self.strangers_key.0, pseudonym);
        (u128::from_le_bytes(hash.as_bytes().as_chunks().0[0]) % self.rows as u128) as u32
    }
}

fn find(entries: &[[u32; 9]], pseudonym: &Pseudonym) -> Option<u32> {
    let words: [u32; 8] = std::array::from_fn(|i| u32::from_le_bytes(pseudonym.as_chunks().0[i]));
    entries.binary_search_by(|entry| entry[..8].cmp(&words)).ok().map(|at| entries[at][8])
}
