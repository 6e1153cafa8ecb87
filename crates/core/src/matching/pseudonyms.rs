//! Pairing rows at the CS by keyed pseudonyms, so that no owner learns which of its rows are paired.

use rayon::prelude::*;

use crate::error::{Result, require};
#[cfg(test)]
use crate::hooks::{self, Removed};
use crate::job::rows::{Digest, NO_KEY};
use crate::random::{Seed, Stream};
use crate::role::Party;
use crate::wiping::Wiped;

/// 256 bits, because a cheater knows the key and could search for a collision of fewer.
pub type Pseudonym = [u8; 32];

/// Less than this is not worth waking another thread for.
const ROWS_PER_TASK: usize = 4096;

/// An owner's secrets for one join.
pub struct Disguise {
    /// Known to both owners, and not to the CS.
    pub shared_key: Seed,
    /// For the rows that have no key.
    pub own_key: Seed,
}

impl Disguise {
    /// Of the given `rows` under one `rule`. A row with no key gets one that matches nothing.
    pub fn pseudonyms(&self, rule: usize, keys: &[Digest], rows: &[u32]) -> Vec<Pseudonym> {
        let [shared, own] =
            [&self.shared_key, &self.own_key].map(|key| key.derive(&format!("rule {rule}")));
        let pseudonym = |&row: &u32| match &keys[row as usize] {
            &NO_KEY => *blake3::keyed_hash(&own.0, &row.to_le_bytes()).as_bytes(),
            key => *blake3::keyed_hash(&shared.0, key).as_bytes(),
        };
        rows.par_iter().with_min_len(ROWS_PER_TASK).map(pseudonym).collect()
    }
}

/// The pairs that the CS has found so far. A place is one in an owner's private order.
pub struct Pairing {
    pairs: Wiped<[u32; 2]>,
    is_taken: [Vec<bool>; 2],
    pub by_rule: Vec<usize>,
}

/// A row of the joined table.
#[derive(Clone, Copy)]
pub struct Pair {
    pub places: [u32; 2],
    pub is_match: bool,
}

impl Pairing {
    pub fn new(rows: [usize; 2]) -> Pairing {
        Pairing {
            pairs: Wiped::default(),
            is_taken: rows.map(|rows| vec![false; rows]),
            by_rule: Vec::new(),
        }
    }

    /// Pairs the rows that are still free and have equal pseudonyms under the next rule.
    pub fn add_rule(&mut self, pseudonyms: [&[Pseudonym]; 2]) -> Result<()> {
        let [alices, bobs] = Party::BOTH.map(|party| sorted(pseudonyms[party.index()], party));
        let (alices, bobs, before) = (alices?, bobs?, self.pairs.len());
        let mut others = bobs.iter().peekable();
        for own in alices.iter() {
            while others.next_if(|other| other[..8] < own[..8]).is_some() {}
            let Some(other) = others.next_if(|other| other[..8] == own[..8]) else { continue };
            let places = [own[8], other[8]];
            if !(0..2).any(|side| self.is_taken[side][places[side] as usize]) {
                (0..2).for_each(|side| self.is_taken[side][places[side] as usize] = true);
                self.pairs.push(places);
            }
        }
        self.by_rule.push(self.pairs.len() - before);
        Ok(())
    }

    pub fn matches(&self) -> usize {
        self.pairs.len()
    }

    /// `size` rows in a random order: the pairs, and rows that have no partner. Either owner's
    /// places are then a uniform choice from its rows, however many pairs there are.
    pub fn padded(&self, size: usize, random: &mut Stream) -> Vec<Pair> {
        let [alices, bobs] = self.is_taken.each_ref().map(|is_taken| {
            let mut free =
                Vec::from_iter((0..).zip(is_taken).filter(|own| !own.1).map(|own| own.0));
            random.shuffle(&mut free);
            #[cfg(test)]
            if hooks::is_removed(Removed::Padding) {
                free.fill(0);
            }
            free
        });
        let matches = self.pairs.iter().map(|&places| Pair { places, is_match: true });
        let padding =
            alices.into_iter().zip(bobs).map(|(a, b)| Pair { places: [a, b], is_match: false });
        let mut rows = Vec::from_iter(matches.chain(padding).take(size));
        random.shuffle(&mut rows);
        rows
    }
}

/// Each pseudonym as eight words, and then its place.
pub fn sorted(pseudonyms: &[Pseudonym], owner: Party) -> Result<Wiped<[u32; 9]>> {
    let entry = |(own, place): (&Pseudonym, u32)| {
        std::array::from_fn(|i| {
            own.as_chunks().0.get(i).map_or(place, |&word| u32::from_le_bytes(word))
        })
    };
    let mut entries: Wiped<[u32; 9]> = Wiped(pseudonyms.iter().zip(0..).map(entry).collect());
    entries.par_sort_unstable();
    // One row of the other's would otherwise count many times, and pass for many people.
    require(entries.windows(2).all(|pair| pair[0][..8] != pair[1][..8]), || {
        format!("{owner} has two rows with the same key")
    })?;
    Ok(entries)
}
