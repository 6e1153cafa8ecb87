//! Functions of an opened vector that need no message between the owners.
//!
//! With m public, z = m − λ is known up to λ. So the CS plants a tree at λ, the owners work out
//! what the function would be for each λ that it could be, and the tree picks the right one.

use std::ops::Range;

use bytes::Bytes;

use super::sums::WeightedLeaves;
use super::taylor::{Gain, Table};
use super::tree::{Expander, GROUP, Key, Lane, Node, Point, Shape};
use crate::error::Result;
use crate::net::channel::share_out;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::random::Word;
use crate::role::{Party, Role};

/// Keys that are made and used together, under one AES key. Their working data stays in the cache.
const KEYS_PER_CHUNK: usize = 16;
/// Chunks in one task, and in one round of tasks, when a long vector is shared out.
const CHUNKS_PER_TASK: usize = 8;
const KEYS_PER_ROUND: usize = 4 * CHUNKS_PER_TASK * KEYS_PER_CHUNK;
const STRIDE: u32 = 3;

/// How the numbers that are looked up are laid out. Only their low 127 bits or fewer are read, and
/// p is 2^127 − 1, so a mask that wrapped moves a number by one unit in its last place.
#[derive(Clone, Copy)]
pub struct Domain {
    /// Fraction bits.
    pub scale: i32,
    /// Every number, plus one, is at most 2^bound in size.
    pub bound: i32,
}

impl Domain {
    /// The most that `scale` and `bound` may add up to.
    pub const BITS: i32 = 118;

    /// Four times the range, as [`Expander::open_window`] asks.
    fn depth(self) -> u32 {
        self.bound.max(7) as u32 + 2
    }

    /// The whole part modulo the tree's size, and the fraction to 63 bits.
    fn split(self, value: Fp) -> (u128, u64) {
        let whole = (value.value() >> self.scale) % (1 << self.depth());
        (whole, (value.value() << (128 - self.scale) >> 65) as u64)
    }
}

/// An owner's keys for one chunk, which begins at `first` in the vector.
struct Keys {
    party: Party,
    shape: Shape,
    first: usize,
    cipher_key: Word,
    words: Bytes,
    roots: Vec<Node>,
}

impl Keys {
    fn iter(&self) -> impl Iterator<Item = (Key<'_>, Node)> {
        let keys = self.words.as_chunks().0.chunks(self.shape.key_words());
        keys.map(|words| Key { party: self.party, shape: self.shape, words })
            .zip(self.roots.iter().copied())
    }
}

/// A key's tree around its number, with the coefficients for that number.
type Weighted<const N: usize> = (WeightedLeaves<N>, Vec<(u32, Node)>);

/// One lane of each key's `N` series, and of whether k is at least 1.
fn evaluate<const N: usize>(
    expander: &mut Expander,
    keys: &Keys,
    windows: &[Weighted<N>],
    lane: Lane,
) -> Vec<([Fp; N], Fp)> {
    expander.rekey(keys.cipher_key);
    let both = |((key, _), (leaves, below)): ((Key<'_>, Node), &Weighted<N>)| {
        (expander.weigh(key, leaves, lane), expander.count(key, below, lane))
    };
    keys.iter().zip(windows).map(both).collect()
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
        let coefficients = |offset| [table.coefficients(offset, gain)];
        let ([mut series], is_positive) = self.sum_series(z, domain, table, coefficients).await?;
        if table.steps_up() {
            series.add_multiple(Fp::from_signed(gain.unit(table)), &is_positive);
        }
        Ok(self.computed(series))
    }

    /// From one key each: σ(z), and an ℓ and a 0 or 1 b for which log(1 + e^z) = ℓ + b·z.
    pub async fn look_up_with_loss(
        &mut self,
        z: &Opened,
        domain: Domain,
        table: &Table,
    ) -> Result<[Shared; 3]> {
        let coefficients = |offset| table.coefficients_with_loss(offset);
        let ([mut sigmoid, loss], is_positive) =
            self.sum_series(z, domain, table, coefficients).await?;
        sigmoid.add_multiple(Fp::from_signed(table.gain(1.0).unit(table)), &is_positive);
        Ok([sigmoid, loss, is_positive].map(|result| self.computed(result)))
    }

    /// `N` series at z, and whether its whole part k is at least 1. Each owner weighs every
    /// candidate's leaf with that candidate's coefficients. All leaves but the right one are
    /// sharings of zero.
    async fn sum_series<const N: usize>(
        &mut self,
        z: &Opened,
        domain: Domain,
        table: &Table,
        coefficients: impl Fn(f64) -> [Vec<[i64; GROUP]>; N] + Sync,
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
        let open_chunk = |expander: &mut Expander, keys: &Keys| {
            expander.rekey(keys.cipher_key);
            let open = |((key, root), &public): ((Key<'_>, Node), &Fp)| {
                let (centre, fraction) = domain.split(public);
                let window = expander.open_window(key, root, centre as i64, radius);
                let offset = libm::scalbn((fraction as i64 - (1 << 62)) as f64, -63);
                let leaf = |k: i64| window.leaves[(radius - k) as usize];
                let groups =
                    table.groups().map(|(candidates, payloads)| (candidates.map(leaf), payloads));
                (WeightedLeaves::new(shape, groups, coefficients(offset)), window.below)
            };
            let windows = Vec::from_iter(keys.iter().zip(&z.0[keys.first..]).map(open));
            (evaluate(expander, keys, &windows, Lane::Plain), windows)
        };
        // A short vector's keys are used as they come, so that the owners need not wait for the last.
        let round = if z.len() < KEYS_PER_ROUND { 2 * KEYS_PER_CHUNK } else { KEYS_PER_ROUND };
        for first in (0..z.len()).step_by(round) {
            let chunks =
                self.deal_keys(z, first..z.len().min(first + round), shape, &place).await?;
            let opened = share_out(observer, (&chunks, CHUNKS_PER_TASK), |chunks| {
                let mut expander = Expander::default();
                Vec::from_iter(chunks.iter().map(|keys| open_chunk(&mut expander, keys)))
            });
            let opened = Vec::from_iter(chunks.iter().zip(opened.into_iter().flatten()));
            for (row, (values, count)) in (first..).zip(opened.iter().flat_map(|(_, (own, _))| own))
            {
                sums.iter_mut().zip(values).for_each(|(sum, &value)| sum.values[row] = value);
                is_positive.values[row] = *count;
            }
            let _stage = self.supply.net.verifying();
            let tags = share_out(observer, (&opened, CHUNKS_PER_TASK), |chunks| {
                let mut expander = Expander::default();
                let tags = chunks.iter().flat_map(|(keys, (_, windows))| {
                    evaluate(&mut expander, keys, windows, Lane::Tagged)
                });
                Vec::from_iter(tags)
            });
            for (tags, count) in tags.into_iter().flatten() {
                sums.iter_mut().zip(tags).for_each(|(sum, tag)| sum.tag += tag);
                is_positive.tag += count;
            }
        }
        Ok((sums, is_positive))
    }

    /// A step function of x, which may be any field element. It is zero far to the left, and grows
    /// by each jump from that jump's threshold on.
    pub async fn step_function(&mut self, x: &Opened, jumps: &[(i128, Fp)]) -> Result<Shared> {
        let shape = Shape { depth: 127, stride: 1, payloads: 0 };
        let (mut result, mut expander) = (Shared::zeros(Axis::Rows, x.len()), Expander::default());
        for first in (0..x.len()).step_by(KEYS_PER_CHUNK) {
            let place = |mask: Fp| (mask.value(), Vec::new());
            let rows = first..x.len().min(first + KEYS_PER_CHUNK);
            let Some(keys) = self.deal_keys(x, rows, shape, &place).await?.pop() else { continue };
            expander.rekey(keys.cipher_key);
            for ((key, root), index) in keys.iter().zip(first..) {
                // x is in [threshold, 2^126) when λ is in [cut(2^126), cut(threshold)) modulo p.
                let cut = |edge: i128| (x.0[index] + Fp::from_signed(1 - edge)).value();
                let edges = jumps.iter().map(|&(threshold, _)| threshold).chain([1 << 126]);
                let cuts: Vec<u128> = edges.map(cut).collect();
                let covers = expander.cover_below(key, root, &cuts);
                let mut evaluate = |lane: Lane, one: Fp| -> Fp {
                    let mut below = |i: usize| expander.count(key, &covers[i], lane);
                    let (start, before_start) = (cuts[jumps.len()], below(jumps.len()));
                    let term = |(i, &(_, jump)): (usize, &(i128, Fp))| {
                        let wrapped = if cuts[i] < start { one } else { Fp::ZERO };
                        jump * (below(i) - before_start + wrapped)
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
    async fn deal_keys(
        &mut self,
        vector: &Opened,
        rows: Range<usize>,
        shape: Shape,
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
                    challenge: challenge[row],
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
