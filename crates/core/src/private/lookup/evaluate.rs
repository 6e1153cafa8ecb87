//! Functions of an opened vector that need no message between the owners.
//!
//! With m public, z = m − λ is known up to λ. So the CS plants a tree at λ, the owners work out
//! what the function would be for each λ that it could be, and the tree picks the right one.

use bytes::Bytes;

use super::taylor::{Gain, Table};
use super::tree::{Expander, GROUP, Key, Lane, Node, Point, Shape, WeightedLeaves};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::role::{Party, Role};

/// Keys that are made and used together, under one AES key. Their working data stays in the cache.
const KEYS_PER_CHUNK: usize = 16;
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

/// An owner's keys for one chunk.
struct Keys {
    party: Party,
    shape: Shape,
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
        coefficients: impl Fn(f64) -> [Vec<[i64; GROUP]>; N],
    ) -> Result<([Shared; N], Shared)> {
        let shape =
            Shape { depth: domain.depth(), stride: STRIDE, payloads: table.payload_count() };
        let (radius, mut expander) = (table.radius(), Expander::new([0; 16]));
        let zeros = || Shared::zeros(Axis::Rows, z.len());
        let (mut sums, mut is_positive) = ([(); N].map(|()| zeros()), zeros());
        for first in (0..z.len()).step_by(KEYS_PER_CHUNK) {
            let place = |mask: Fp| {
                let (position, fraction) = domain.split(mask);
                (position, table.payloads(fraction).collect())
            };
            let Some(keys) = self.deal_keys(&mut expander, (z, first), shape, place).await? else {
                continue;
            };
            let open = |((key, root), &public): ((Key<'_>, Node), &Fp)| {
                let (centre, fraction) = domain.split(public);
                let window = expander.open_window(key, root, centre as i64, radius);
                let offset = libm::scalbn((fraction as i64 - (1 << 62)) as f64, -63);
                let leaf = |k: i64| window.leaves[(radius - k) as usize];
                let groups =
                    table.groups().map(|(candidates, payloads)| (candidates.map(leaf), payloads));
                (WeightedLeaves::new(shape, groups, coefficients(offset)), window.below)
            };
            let windows = Vec::from_iter(keys.iter().zip(&z.0[first..]).map(open));
            for (((key, _), (leaves, below)), row) in keys.iter().zip(&windows).zip(first..) {
                let values = expander.weigh(key, leaves, Lane::Plain);
                sums.iter_mut().zip(values).for_each(|(sum, value)| sum.values[row] = value);
                is_positive.values[row] = expander.count(key, below, Lane::Plain);
            }
            let _stage = self.supply.net.verifying();
            for ((key, _), (leaves, below)) in keys.iter().zip(&windows) {
                let tags = expander.weigh(key, leaves, Lane::Tagged);
                sums.iter_mut().zip(tags).for_each(|(sum, tag)| sum.tag += tag);
                is_positive.tag += expander.count(key, below, Lane::Tagged);
            }
        }
        Ok((sums, is_positive))
    }

    /// A step function of x, which may be any field element. It is zero far to the left, and grows
    /// by each jump from that jump's threshold on.
    pub async fn step_function(&mut self, x: &Opened, jumps: &[(i128, Fp)]) -> Result<Shared> {
        let shape = Shape { depth: 127, stride: 1, payloads: 0 };
        let (mut result, mut expander) =
            (Shared::zeros(Axis::Rows, x.len()), Expander::new([0; 16]));
        for first in (0..x.len()).step_by(KEYS_PER_CHUNK) {
            let place = |mask: Fp| (mask.value(), Vec::new());
            let Some(keys) = self.deal_keys(&mut expander, (x, first), shape, place).await? else {
                continue;
            };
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

    /// Keys for the chunk of `vector` that begins at `first`. The CS makes them, at the position
    /// and with the payloads that `place` gives for each mask, and has none of its own.
    async fn deal_keys(
        &mut self,
        expander: &mut Expander,
        (vector, first): (&Opened, usize),
        shape: Shape,
        place: impl Fn(Fp) -> (u128, Vec<i64>),
    ) -> Result<Option<Keys>> {
        expander.rekey(self.supply.public_stream.words(1)[0]);
        let count = KEYS_PER_CHUNK.min(vector.len() - first);
        let mut seeds = self.supply.words(count);
        let mut roots = Party::BOTH.map(|party| -> Vec<Node> {
            let seeds = seeds[party.index()].take().unwrap_or_default();
            seeds.into_iter().map(|seed| Node::root(seed, party)).collect()
        });
        let point = |i: usize| {
            let (position, payloads) = place(vector.0[first + i]);
            let challenge = self.challenge(Axis::Rows).sum[first + i];
            Point { roots: [roots[0][i], roots[1][i]], position, challenge, payloads }
        };
        let points = Vec::from_iter((0..count).filter(|_| self.role == Role::Cs).map(point));
        let generate = || expander.generate(shape, &points);
        let words = self.supply.publish(count * shape.key_words(), generate).await?;
        crate::net::peer::yield_now().await;
        let Role::Party(party) = self.role else { return Ok(None) };
        Ok(Some(Keys { party, shape, words, roots: std::mem::take(&mut roots[party.index()]) }))
    }
}
