//! Functions of a disguised vector that need no message between the parties.

use bytes::Bytes;

use super::taylor::{Gain, Table};
use super::tree::{Key, Lane, Node, Point, Shape, WeightedLeaves};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Shared, Unwrapped};
use crate::role::{Party, Role};

/// Keys that are made and used together. Their working data stays in the cache.
const KEYS_PER_CHUNK: usize = 16;

/// How the numbers that are looked up are laid out.
#[derive(Clone, Copy)]
pub struct Domain {
    /// Fraction bits.
    pub scale: i32,
    /// Every number, plus one, is at most 2^bound in size.
    pub bound: i32,
}

impl Domain {
    /// Four times the range, as [`Expander::open_window`](super::tree::Expander) asks.
    fn depth(self) -> u32 {
        self.bound.max(7) as u32 + 2
    }

    /// The whole part modulo the tree's size, and the fraction to 63 bits.
    fn split(self, value: Fp) -> (u128, u64) {
        let whole = (value.value() >> self.scale) % (1 << self.depth());
        (whole, (value.value() << (128 - self.scale) >> 65) as u64)
    }
}

/// A party's keys for one chunk.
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
            .zip(self.roots.clone())
    }
}

impl Session<'_, '_> {
    /// Shares of gain·f(z). Each party weighs every candidate's leaf with that candidate's
    /// coefficients. All leaves but the right one are sharings of zero.
    pub async fn look_up(
        &mut self,
        Unwrapped(z): &Unwrapped,
        domain: Domain,
        table: &Table,
        gain: Gain,
    ) -> Result<Shared> {
        let shape = Shape { depth: domain.depth(), payloads: table.payload_count() };
        let radius = table.radius();
        let unit = Fp::from_signed(if table.steps_up() { gain.unit(table) } else { 0 });
        let mut result = Shared::zeros(z.len());
        for first in (0..z.len()).step_by(KEYS_PER_CHUNK) {
            let place = |mask: Fp| {
                let (position, fraction) = domain.split(mask);
                (position, table.payloads(fraction).collect())
            };
            let Some(keys) = self.deal_keys(z, first, shape, place).await? else { continue };

            let open = |((key, root), &public): ((Key<'_>, Node), &Fp)| {
                let (centre, fraction) = domain.split(public);
                let window = self.expander.open_window(key, root, centre as i64, radius);
                let offset = libm::scalbn((fraction as i64 - (1 << 62)) as f64, -63);
                let weights = table.coefficients(offset, gain);
                let leaf = |k: i64| window.leaves[(radius - k) as usize];
                let groups =
                    table.groups().map(|(candidates, payloads)| (candidates.map(leaf), payloads));
                (WeightedLeaves::new(shape, groups, weights), window.below)
            };
            let opened = Vec::from_iter(keys.iter().zip(&z.public[first..]).map(open));
            let mut evaluate = |lane: Lane| -> Vec<Fp> {
                let value =
                    |((key, _), (leaves, below)): ((Key<'_>, Node), &(WeightedLeaves, Vec<_>))| {
                        self.expander.weigh(key, leaves, lane)
                            + unit * self.expander.count(key, below, lane)
                    };
                keys.iter().zip(&opened).map(value).collect()
            };
            result.values[first..][..opened.len()].copy_from_slice(&evaluate(Lane::Plain));
            let _stage = self.supply.net.verifying();
            result.tag += evaluate(Lane::Tagged).into_iter().sum();
        }
        Ok(self.computed(result))
    }

    /// Shares of a step function of x, which may be any field element. It is zero far to the
    /// left, and grows by each jump from that jump's threshold on.
    pub async fn step_function(&mut self, x: &Disguised, jumps: &[(i128, Fp)]) -> Result<Shared> {
        let shape = Shape { depth: 127, payloads: 0 };
        let mut result = Shared::zeros(x.len());
        for first in (0..x.len()).step_by(KEYS_PER_CHUNK) {
            let place = |mask: Fp| (mask.value(), Vec::new());
            let Some(keys) = self.deal_keys(x, first, shape, place).await? else { continue };
            for ((key, root), index) in keys.iter().zip(first..) {
                // x is in [threshold, 2^126) when λ is in [cut(2^126), cut(threshold)) modulo p.
                let cut = |edge: i128| (x.public[index] + Fp::from_signed(1 - edge)).value();
                let edges = jumps.iter().map(|&(threshold, _)| threshold).chain([1 << 126]);
                let cuts: Vec<u128> = edges.map(cut).collect();
                let covers = self.expander.cover_below(key, root, &cuts);
                let mut evaluate = |lane: Lane, one: Fp| -> Fp {
                    let mut below = |i: usize| self.expander.count(key, &covers[i], lane);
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
                result.tag += evaluate(Lane::Tagged, self.challenge.entry(index));
            }
        }
        Ok(self.computed(result))
    }

    /// Keys for the chunk of `vector` that begins at `first`. The CS makes them, at the position
    /// and with the payloads that `place` gives for each mask, and has none of its own.
    async fn deal_keys(
        &mut self,
        vector: &Disguised,
        first: usize,
        shape: Shape,
        place: impl Fn(Fp) -> (u128, Vec<i64>),
    ) -> Result<Option<Keys>> {
        let count = KEYS_PER_CHUNK.min(vector.len() - first);
        let mut seeds = self.supply.words(count);
        let mut roots = Party::BOTH.map(|party| -> Vec<Node> {
            let seeds = seeds[party.index()].take().unwrap_or_default();
            seeds.into_iter().map(|seed| Node::root(seed, party)).collect()
        });
        let point = |i: usize| {
            let (position, payloads) = place(vector.mask.share[first + i]);
            let challenge = self.challenge.sum[first + i];
            Point { roots: [roots[0][i], roots[1][i]], position, challenge, payloads }
        };
        let generate =
            |_: &mut _| self.expander.generate(shape, &Vec::from_iter((0..count).map(point)));
        let words = self.supply.publish(count * shape.key_words(), generate).await?;
        crate::net::peer::yield_now().await;
        let Role::Party(party) = self.role else { return Ok(None) };
        Ok(Some(Keys { party, shape, words, roots: std::mem::take(&mut roots[party.index()]) }))
    }
}
