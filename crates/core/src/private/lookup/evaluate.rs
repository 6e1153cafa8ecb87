//! Functions of an opened vector that need no message between the owners.
//!
//! With m public, z = m − λ is known up to λ. So the CS plants a tree at λ, the owners work out
//! what the function would be for each λ that it could be, and the tree picks the right one.

use std::ops::Range;

use bytes::Bytes;

use super::sums::WeightedLeaves;
use super::taylor::{Gain, Table};
use super::tree::{Expander, GROUP, Key, Lane, Node, Point, Shape};
use super::walk::Cover;
use crate::error::Result;
use crate::net::channel::share_out;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::random::Word;
use crate::role::{Party, Role};
use crate::scale::Scale;

/// Keys that are made and used together, under one AES key. Their working data stays in the cache.
const KEYS_PER_CHUNK: usize = 16;
/// Chunks in one task, and in one round of tasks, when a long vector is shared out.
pub(super) const CHUNKS_PER_TASK: usize = 8;
pub(super) const KEYS_PER_ROUND: usize = 4 * CHUNKS_PER_TASK * KEYS_PER_CHUNK;
const STRIDE: u32 = 3;

/// How the numbers that are looked up are laid out. Only their low 127 bits or fewer are read, and
/// p is 2^127 − 1, so a mask that wrapped moves a number by one unit in its last place.
#[derive(Clone, Copy)]
pub struct Domain {
    pub scale: Scale,
    /// Every number, plus one, is at most 2^bound in size.
    pub bound: i32,
}

impl Domain {
    /// The most that `scale` and `bound` may add up to.
    pub const BITS: i32 = 118;

    /// Four times the range, as [`Expander::open_windows`] asks.
    fn depth(self) -> u32 {
        self.bound.max(7) as u32 + 2
    }

    /// The whole part modulo the tree's size, and the fraction to 63 bits.
    fn split(self, value: Fp) -> (u128, u64) {
        let whole = (value.value() >> self.scale.0) % (1 << self.depth());
        (whole, (value.value() << (128 - self.scale.0) >> 65) as u64)
    }

    /// The same of a public number, with the fraction less a half.
    fn centre_and_offset(self, public: Fp) -> (i64, f64) {
        let (centre, fraction) = self.split(public);
        (centre as i64, libm::scalbn((fraction as i64 - (1 << 62)) as f64, -63))
    }
}

/// An owner's keys for one chunk, which begins at `first` in the vector.
pub(super) struct Keys {
    party: Party,
    shape: Shape,
    pub first: usize,
    pub cipher_key: Word,
    words: Bytes,
    pub roots: Vec<Node>,
}

/// Which entry of κ a key's tagged lane is multiplied by.
#[derive(Clone, Copy)]
pub(super) enum Tagging {
    ByRow,
    /// For a result that belongs to no one row.
    ByFirstEntry,
}

impl Keys {
    pub fn each(&self) -> Vec<Key<'_>> {
        // A walk would miss the cache at every key. Reading them in order does not.
        std::hint::black_box(self.words.iter().step_by(64).fold(0, |all, byte| all ^ byte));
        let keys = self.words.as_chunks().0.chunks(self.shape.key_words());
        keys.map(|words| Key { party: self.party, shape: self.shape, words }).collect()
    }
}

/// A chunk's trees around their numbers, with the coefficients for those numbers.
struct Opening<'k, const N: usize> {
    cipher_key: Word,
    keys: Vec<Key<'k>>,
    leaves: WeightedLeaves<'k, N>,
    below: Cover,
}

impl<const N: usize> Opening<'_, N> {
    /// One lane of each key's `N` series, and of the unit if k is at least 1.
    fn evaluate(&self, expander: &mut Expander, lane: Lane) -> Vec<([Fp; N], Fp)> {
        let series = expander.weigh(&self.keys, &self.leaves, lane);
        series.into_iter().zip(expander.count(&self.keys, &self.below, lane)).collect()
    }
}

impl Session<'_, '_> {
    /// gain·f(z)
    pub async fn look_up(
        &mut self,
        z: &Opened,
        domain: Domain,
        table: &Table,
        gain: Gain,
    ) -> Result<Shared> {
        let coefficients = |offsets: &[f64]| [table.coefficients(offsets, gain)];
        let ([mut series], is_positive) = self.sum_series(z, domain, table, coefficients).await?;
        if table.steps_up() {
            series.add_multiple(Fp::from_signed(gain.unit(table)), &is_positive);
        }
        Ok(self.computed(series))
    }

    /// From one key each: σ(z), and an ℓ and a 0 or 1 b for which log(1 + e^z) = ℓ + b·z. With an `N` of
    /// three, σ′(z) follows ℓ.
    pub async fn look_up_with_loss<const N: usize>(
        &mut self,
        z: &Opened,
        domain: Domain,
        table: &Table,
    ) -> Result<([Shared; N], Shared)> {
        let coefficients = |offsets: &[f64]| table.coefficients_with_loss(offsets);
        let (mut series, is_positive) =
            self.sum_series::<N>(z, domain, table, coefficients).await?;
        series[0].add_multiple(Fp::from_signed(table.gain(1.0).unit(table)), &is_positive);
        Ok((series.map(|own| self.computed(own)), self.computed(is_positive)))
    }

    /// `N` series at z, and whether its whole part k is at least 1. Each owner weighs every
    /// candidate's leaf with that candidate's coefficients. All leaves but the right one are
    /// sharings of zero.
    async fn sum_series<const N: usize>(
        &mut self,
        z: &Opened,
        domain: Domain,
        table: &Table,
        coefficients: impl Fn(&[f64]) -> [Vec<[i64; GROUP]>; N] + Sync,
    ) -> Result<([Shared; N], Shared)> {
        let shape =
            Shape { depth: domain.depth(), stride: STRIDE, payloads: table.payload_count() };
        let (radius, observer) = (table.radius(), self.supply.net.observer);
        let zeros = || Shared::zeros(Axis::Rows, z.len());
        let (mut sums, mut is_positive) = ([(); N].map(|()| zeros()), zeros());
        let place = |mask: Fp| {
            let (position, fraction) = domain.split(mask);
            (position, table.payloads(fraction).collect())
        };
        // What the nodes carry has the payloads' fraction bits.
        let (terms, whole) = (&table.terms(), |unit: Fp| unit.shifted(127 - table.payload_bits()));
        // A short vector's keys are used as they come, so that the owners need not wait for the last.
        let round = if z.len() < KEYS_PER_ROUND { 2 * KEYS_PER_CHUNK } else { KEYS_PER_ROUND };
        for first in (0..z.len()).step_by(round) {
            let chunks = self
                .deal_keys(z, first..z.len().min(first + round), (shape, Tagging::ByRow), &place)
                .await?;
            let open_chunk = |expander: &mut Expander, index: usize| {
                let chunk: &Keys = &chunks[index];
                let numbers = z.0[chunk.first..][..chunk.roots.len()].iter();
                let (centres, offsets): (Vec<_>, Vec<_>) =
                    numbers.map(|&public| domain.centre_and_offset(public)).unzip();
                let (keys, cipher_key) = (chunk.each(), chunk.cipher_key);
                expander.rekey(cipher_key);
                let windows = expander.open_windows(&keys, &chunk.roots, (&centres, radius));
                let leaves = WeightedLeaves::new(&keys, &windows, terms, coefficients(&offsets));
                let opening = Opening { cipher_key, keys, leaves, below: windows.below };
                (opening.evaluate(expander, Lane::Plain), opening)
            };
            let indices = Vec::from_iter(0..chunks.len());
            let opened = share_out(observer, (&indices, CHUNKS_PER_TASK), |indices| {
                let mut expander = Expander::default();
                Vec::from_iter(indices.iter().map(|&index| open_chunk(&mut expander, index)))
            });
            let opened = Vec::from_iter(opened.into_iter().flatten());
            for (row, (values, count)) in (first..).zip(opened.iter().flat_map(|(own, _)| own)) {
                sums.iter_mut().zip(values).for_each(|(sum, &value)| sum.values[row] = value);
                is_positive.values[row] = whole(*count);
            }
            let _stage = self.supply.net.verifying();
            let tags = share_out(observer, (&opened, CHUNKS_PER_TASK), |chunks| {
                let mut expander = Expander::default();
                Vec::from_iter(chunks.iter().map(|(_, opening)| {
                    expander.rekey(opening.cipher_key);
                    opening.evaluate(&mut expander, Lane::Tagged)
                }))
            });
            for (tags, count) in tags.into_iter().flatten().flatten() {
                sums.iter_mut().zip(tags).for_each(|(sum, tag)| sum.tag += tag);
                is_positive.tag += whole(count);
            }
        }
        Ok((sums, is_positive))
    }

    /// A step function of x, which may be any field element. It is zero far to the left, and grows
    /// by each jump from that jump's threshold on.
    pub async fn step_function(&mut self, x: &Opened, jumps: &[(i128, Fp)]) -> Result<Shared> {
        self.steps_on_low_bits(x, jumps, 127).await
    }

    /// The same with shorter keys, where x and the thresholds are less than 2^`bits` in size.
    pub async fn steps_within(
        &mut self,
        x: &Opened,
        jumps: &[(i128, Fp)],
        bits: i32,
    ) -> Result<Shared> {
        let x = self.blinded(x);
        self.steps_on_low_bits(&x, jumps, bits.max(2) as u32 + 1).await
    }

    async fn steps_on_low_bits(
        &mut self,
        x: &Opened,
        jumps: &[(i128, Fp)],
        depth: u32,
    ) -> Result<Shared> {
        let (shape, low) =
            (Shape { depth, stride: 1, payloads: 1 }, |own: Fp| own.value() % (1 << depth));
        let (mut result, mut expander) = (Shared::zeros(Axis::Rows, x.len()), Expander::default());
        for first in (0..x.len()).step_by(KEYS_PER_CHUNK) {
            let place = |mask: Fp| (low(mask), vec![1]);
            let rows = first..x.len().min(first + KEYS_PER_CHUNK);
            let Some(keys) = self.deal_keys(x, rows, (shape, Tagging::ByRow), &place).await?.pop()
            else {
                continue;
            };
            expander.rekey(keys.cipher_key);
            for ((key, root), index) in
                keys.each().into_iter().zip(keys.roots.iter().copied()).zip(first..)
            {
                // x is in [threshold, end) when λ is in [cut(end), cut(threshold)), which may wrap.
                let cut = |edge: i128| low(x.0[index] + Fp::from_signed(1 - edge));
                let edges = jumps.iter().map(|&(threshold, _)| threshold).chain([1 << (depth - 1)]);
                let cuts: Vec<u128> = edges.map(cut).collect();
                let cover = expander.cover_below(key, root, &cuts);
                let mut evaluate = |lane: Lane, one: Fp| -> Fp {
                    let below = expander.count(&vec![key; cuts.len()], &cover, lane);
                    let (start, before_start) = (cuts[jumps.len()], below[jumps.len()]);
                    let term = |(i, &(_, jump)): (usize, &(i128, Fp))| {
                        let wrapped = if cuts[i] < start { one } else { Fp::ZERO };
                        jump * (below[i] - before_start + wrapped)
                    };
                    jumps.iter().enumerate().map(term).sum()
                };
                let one = if self.role == Role::ALICE { Fp::ONE } else { Fp::ZERO };
                result.values[index] = evaluate(Lane::Plain, one);
                let _stage = self.supply.net.verifying();
                result.tag += evaluate(Lane::Tagged, self.challenge(Axis::Rows).entry(index));
            }
        }
        Ok(self.computed(result))
    }

    /// Keys for some `rows` of `vector`, chunk by chunk. The CS makes them, at the position and with
    /// the payloads that `place` gives for each mask, and has none of its own.
    pub(super) async fn deal_keys(
        &mut self,
        vector: &Opened,
        rows: Range<usize>,
        (shape, tagging): (Shape, Tagging),
        place: &(impl Fn(Fp) -> (u128, Vec<i64>) + Sync),
    ) -> Result<Vec<Keys>> {
        let cipher_keys = self.supply.public_stream.words(rows.len().div_ceil(KEYS_PER_CHUNK));
        let seeds = self.supply.words(rows.len());
        let root = |party: Party, row: usize| {
            Node::root(
                seeds[party.index()].as_ref().map_or([0; 16], |own| own[row - rows.start]),
                party,
            )
        };
        let starts = rows.clone().step_by(KEYS_PER_CHUNK);
        let chunks = Vec::from_iter(
            starts.map(|first| first..rows.end.min(first + KEYS_PER_CHUNK)).zip(cipher_keys),
        );
        let challenge = &self.challenge(Axis::Rows).sum;
        let generate = |chunks: &[(Range<usize>, Word)]| {
            let mut expander = Expander::default();
            let point = |row: usize| {
                let (position, payloads) = place(vector.0[row]);
                Point {
                    roots: Party::BOTH.map(|party| root(party, row)),
                    position,
                    challenge: challenge[if let Tagging::ByRow = tagging { row } else { 0 }],
                    payloads,
                }
            };
            Vec::from_iter(chunks.iter().map(|(rows, cipher_key)| {
                expander.rekey(*cipher_key);
                expander.generate(shape, &Vec::from_iter(rows.clone().map(point)))
            }))
        };
        let made = match self.role {
            Role::Cs => share_out(self.supply.net.observer, (&chunks, CHUNKS_PER_TASK), generate),
            Role::Party(_) => Vec::new(),
        };
        let (mut made, mut keys) = (made.into_iter().flatten(), Vec::new());
        for (rows, cipher_key) in chunks {
            let count = rows.len() * shape.key_words();
            let words = self.supply.publish(count, || made.next().unwrap_or_default()).await?;
            if let Role::Party(party) = self.role {
                let roots = rows.clone().map(|row| root(party, row)).collect();
                keys.push(Keys { party, shape, first: rows.start, cipher_key, words, roots });
            }
        }
        crate::net::peer::yield_now().await;
        Ok(keys)
    }
}
