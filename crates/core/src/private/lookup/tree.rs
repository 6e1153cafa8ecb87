//! The incremental distributed point function of Boneh, Boyle, Corrigan-Gibbs, Gilboa and Ishai.
//!
//! Two keys describe a binary tree with a secret path to the leaf α. At every node the parties get
//! shares of a payload if the node is on the path, and shares of zero if not. The nodes of some
//! levels carry 1, the leaf carries a list as well, and each comes in two lanes: plain, and times
//! an entry of κ.
//!
//! A key is a secret root and correction words that both parties get: one for each level's seeds,
//! then one for each lane of each level that carries 1, and of each of the leaf's payloads.

use std::ops::Range;

use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::{Factor, Signed};
use crate::private::arithmetic::operands::Short;
use crate::random::{Cipher, Word};
use crate::role::Party;

/// Leaves that are weighed side by side, which the compiler turns into vector instructions.
pub const GROUP: usize = 4;

/// Which copy of a payload.
#[derive(Clone, Copy)]
pub enum Lane {
    Plain,
    Tagged,
}

const LANES: [Lane; 2] = [Lane::Plain, Lane::Tagged];

#[derive(Clone, Copy)]
pub struct Shape {
    pub depth: u32,
    /// Every this many levels, counted from the leaves, nodes carry 1. A longer stride makes keys
    /// shorter, and takes more nodes to cover a range.
    pub stride: u32,
    /// Payloads at the leaf.
    pub payloads: usize,
}

impl Shape {
    pub fn key_words(self) -> usize {
        self.first_payload_word() + LANES.len() * self.payloads
    }

    /// The first two levels hold the tree's halves and quarters, which every cover begins with.
    fn carries_one(self, level: u32) -> bool {
        level == 2 || (level == 1 && self.stride == 1) || (level > 2 && self.is_on_stride(level))
    }

    fn is_on_stride(self, level: u32) -> bool {
        (self.depth - level).is_multiple_of(self.stride)
    }

    /// Of a level that carries 1.
    fn first_unit_word(self, level: u32) -> usize {
        self.depth as usize + LANES.len() * (self.depth - level).div_ceil(self.stride) as usize
    }

    fn first_payload_word(self) -> usize {
        self.first_unit_word(if self.stride == 1 { 1 } else { 2 }) + LANES.len()
    }
}

/// A party's view of a node: a seed of 126 bits, and a control bit at the bottom. Off the path
/// the two views are equal. On it, the seeds are unrelated and the control bits differ.
#[derive(Clone, Copy, Default)]
pub struct Node(u128);

/// What a node's seed is being expanded into.
#[derive(Clone, Copy)]
enum Use {
    Child(u128),
    Unit(Lane),
    Payload(usize, Lane),
}

impl Node {
    pub fn root(word: Word, party: Party) -> Node {
        Node(u128::from_le_bytes(word) & !3 | party.index() as u128)
    }

    /// All ones if the control bit is set. Masks keep secrets out of branches.
    #[inline]
    fn control(self) -> i64 {
        -((self.0 & 1) as i64)
    }

    /// Each use flips other bits of the seed, above the two that hold no secret.
    #[inline]
    fn input(self, purpose: Use) -> u128 {
        let tweak = match purpose {
            Use::Child(side) => side,
            Use::Unit(lane) => 2 + lane as u128,
            Use::Payload(index, lane) => 4 + 2 * index as u128 + lane as u128,
        };
        self.0 & !3 ^ tweak << 2
    }

    #[inline]
    fn child_inputs(self) -> [u128; 2] {
        [self.input(Use::Child(0)), self.input(Use::Child(1))]
    }

    /// The correction word holds the left control bit's correction in bit 0 and the right's in 1.
    #[inline]
    fn child(self, side: u128, expanded: u128, correction: u128) -> Node {
        let correction = correction & !3 | correction >> (side & 1) & 1;
        Node(expanded & !2 ^ correction & i128::from(self.control()) as u128)
    }
}

/// The correction words of one key, and which party reads them.
#[derive(Clone, Copy)]
pub struct Key<'k> {
    pub party: Party,
    pub shape: Shape,
    pub words: &'k [Word],
}

impl Key<'_> {
    fn seed_correction(&self, level: u32) -> u128 {
        u128::from_le_bytes(self.words[level as usize - 1])
    }

    fn unit_correction(&self, level: u32, lane: Lane) -> Fp {
        Fp::from_word(self.words[self.shape.first_unit_word(level) + lane as usize])
    }

    fn payload_correction(&self, index: usize, lane: Lane) -> Fp {
        let first = self.shape.first_payload_word();
        Fp::from_word(self.words[first + LANES.len() * index + lane as usize])
    }

    fn signed(&self, sum: Fp) -> Fp {
        if self.party == Party::Alice { sum } else { -sum }
    }
}

/// What the CS puts into one key.
pub struct Point {
    pub roots: [Node; 2],
    pub position: u128,
    pub challenge: Short,
    pub payloads: Vec<i64>,
}

/// The part of one tree around a centre.
pub struct Window {
    /// From the centre − radius on, as far as the centre + radius.
    pub leaves: Vec<Node>,
    /// Nodes, with their levels, that cover every reachable position below the centre.
    pub below: Vec<(u32, Node)>,
}

/// `N` weighted sums over some of a window's leaves, ready for either lane.
pub struct WeightedLeaves<const N: usize> {
    groups: Vec<([Node; GROUP], Range<usize>)>,
    weights: [Vec<[i64; GROUP]>; N],
    /// For each payload, the weight of its correction, which is the same word at every leaf.
    correction_weights: [Vec<i64>; N],
}

impl<const N: usize> WeightedLeaves<N> {
    /// Each group of leaves comes with which of its payloads count, and each sum's `weights` has a
    /// row for each of those. A sum's weights must add up to less than 2^63 in size.
    pub fn new(
        shape: Shape,
        groups: impl Iterator<Item = ([Node; GROUP], Range<usize>)>,
        weights: [Vec<[i64; GROUP]>; N],
    ) -> Self {
        let groups = Vec::from_iter(groups);
        let correction_weights = weights.each_ref().map(|weights| {
            let (mut sums, mut rows) = (vec![0i64; shape.payloads], weights.iter());
            for (leaves, payloads) in &groups {
                let controls = leaves.map(Node::control);
                for (sum, row) in sums[payloads.clone()].iter_mut().zip(&mut rows) {
                    let controlled = row.iter().zip(controls).map(|(weight, bit)| weight & bit);
                    *sum = controlled.fold(*sum, i64::wrapping_add);
                }
            }
            sums
        });
        WeightedLeaves { groups, weights, correction_weights }
    }
}

/// Expands seeds with x ↦ AES(x) ⊕ x under a public key, many at a time.
pub struct Expander {
    cipher: Cipher,
    /// These only grow, so that no call pays to clear them.
    inputs: Vec<u128>,
    outputs: Vec<u128>,
}

impl Default for Expander {
    /// To be given its key later.
    fn default() -> Expander {
        Expander::new([0; 16])
    }
}

impl Expander {
    pub fn new(key: Word) -> Expander {
        Expander { cipher: Cipher::new(key), inputs: vec![], outputs: vec![] }
    }

    /// A guess at a seed can be tried against all trees under one key at once, so few share one.
    pub fn rekey(&mut self, key: Word) {
        self.cipher = Cipher::new(key);
    }

    #[inline(always)]
    fn expand<const N: usize>(
        &mut self,
        rows: impl ExactSizeIterator<Item = [u128; N]>,
    ) -> impl Iterator<Item = [u128; N]> {
        let count = rows.len();
        self.room_for(count).iter_mut().zip(rows).for_each(|(slot, row)| *slot = row);
        self.expand_first(count)
    }

    /// The place for the next `count` rows of inputs.
    fn room_for<const N: usize>(&mut self, count: usize) -> &mut [[u128; N]] {
        if self.inputs.len() < N * count {
            self.inputs.resize(N * count, 0);
            self.outputs.resize(N * count, 0);
        }
        self.inputs[..N * count].as_chunks_mut().0
    }

    #[inline(always)]
    fn expand_first<const N: usize>(&mut self, count: usize) -> impl Iterator<Item = [u128; N]> {
        let (inputs, outputs) = (&self.inputs[..N * count], &mut self.outputs[..N * count]);
        self.cipher.encrypt_into(bytemuck::cast_slice(inputs), bytemuck::cast_slice_mut(outputs));
        let rows = inputs.as_chunks::<N>().0.iter().zip(outputs.as_chunks::<N>().0);
        rows.map(|(inputs, outputs)| std::array::from_fn(|i| inputs[i] ^ outputs[i]))
    }

    /// At the CS: the correction words for `points`, one key after another.
    pub fn generate(&mut self, shape: Shape, points: &[Point]) -> Vec<Word> {
        let key_words = shape.key_words();
        let mut keys = vec![[0; 16]; points.len() * key_words];
        let mut path: Vec<[Node; 2]> = points.iter().map(|point| point.roots).collect();
        for level in 1..=shape.depth {
            let inputs = path.iter().map(|&nodes| inputs_of(nodes, [0, 1].map(Use::Child)));
            let mut children = Vec::with_capacity(path.len());
            for (i, [a0, a1, b0, b1]) in self.expand(inputs).enumerate() {
                let kept = points[i].position >> (shape.depth - level) & 1;
                let pick = |left: u128, right: u128| left ^ (left ^ right) & kept.wrapping_neg();
                // The correction makes the two views of the other child equal, and leaves the
                // control bits of the kept one different.
                let controls = ((a0 ^ b0) & 1 | ((a1 ^ b1) & 1) << 1) ^ (1 + kept);
                let correction = pick(a1 ^ b1, a0 ^ b0) & !3 | controls;
                keys[i * key_words + level as usize - 1] = correction.to_le_bytes();
                children.push([
                    path[i][0].child(kept, pick(a0, a1), correction),
                    path[i][1].child(kept, pick(b0, b1), correction),
                ]);
            }
            path = children;
            if !shape.carries_one(level) {
                continue;
            }
            let first_word = shape.first_unit_word(level);
            let inputs = path.iter().map(|&nodes| inputs_of(nodes, LANES.map(Use::Unit)));
            for (i, expanded) in self.expand(inputs).enumerate() {
                let words = corrections(1, points[i].challenge, path[i][1], expanded);
                keys[i * key_words + first_word..][..2].copy_from_slice(&words);
            }
        }
        for ((key, point), leaves) in keys.chunks_mut(shape.key_words()).zip(points).zip(path) {
            let uses = (0..shape.payloads).map(|index| LANES.map(|lane| Use::Payload(index, lane)));
            let expanded = self.expand(uses.map(|uses| inputs_of(leaves, uses)));
            let slots = key[shape.first_payload_word()..].as_chunks_mut().0;
            for ((slot, &payload), expanded) in slots.iter_mut().zip(&point.payloads).zip(expanded)
            {
                *slot = corrections(payload, point.challenge, leaves[1], expanded);
            }
        }
        keys
    }

    /// Walks down to the leaves within `radius` of `centre`. Positions wrap around, and α must lie
    /// within a quarter of the tree from the centre. That is what gives "below" a meaning.
    pub fn open_window(&mut self, key: Key<'_>, root: Node, centre: i64, radius: i64) -> Window {
        let depth = key.shape.depth;
        let quarter_below = centre - (1 << (depth - 2));
        let mut below = Vec::with_capacity(3 * depth as usize);
        // The positions from here to the centre are not covered yet.
        let mut uncovered = quarter_below;
        // One level's nodes, and the position of the first.
        let (mut nodes, mut first) = (vec![root; 2], quarter_below >> depth);
        let mut children = Vec::with_capacity(2 * radius as usize + 4);
        nodes.reserve(children.capacity());
        for level in 1..=depth {
            let (shift, correction) = (depth - level, key.seed_correction(level));
            let lowest = uncovered.min(centre - radius);
            let [from, to] = [lowest, centre + radius].map(|leaf| (leaf >> (shift + 1)) - first);
            let parents = &nodes[from as usize..=to as usize];
            let expanded = self.expand(parents.iter().map(|parent| parent.child_inputs()));
            children.resize(2 * parents.len(), Node(0));
            let pairs = children.as_chunks_mut().0.iter_mut().zip(parents);
            for ((pair, parent), [left, right]) in pairs.zip(expanded) {
                *pair = [parent.child(0, left, correction), parent.child(1, right, correction)];
            }
            std::mem::swap(&mut nodes, &mut children);
            first = 2 * (first + from);
            if level >= 2 && key.shape.carries_one(level) {
                let [from, to] = [uncovered, centre].map(|leaf| ((leaf >> shift) - first) as usize);
                below.extend(nodes[from..to].iter().map(|&node| (level, node)));
                uncovered = centre >> shift << shift;
            }
        }
        nodes.drain(..(centre - radius - first) as usize);
        Window { leaves: nodes, below }
    }

    /// For each cut, the nodes and levels that cover the positions below it, with no wrap-around.
    /// The tree's stride must be 1.
    pub fn cover_below(
        &mut self,
        key: Key<'_>,
        root: Node,
        cuts: &[u128],
    ) -> Vec<Vec<(u32, Node)>> {
        let (mut path, mut covers) = (vec![root; cuts.len()], vec![Vec::new(); cuts.len()]);
        for level in 1..=key.shape.depth {
            let correction = key.seed_correction(level);
            let expanded = Vec::from_iter(self.expand(path.iter().map(|node| node.child_inputs())));
            for (i, children) in expanded.into_iter().enumerate() {
                let side = cuts[i] >> (key.shape.depth - level) & 1;
                if side == 1 {
                    covers[i].push((level, path[i].child(0, children[0], correction)));
                }
                path[i] = path[i].child(side, children[side as usize], correction);
            }
        }
        covers
    }

    /// A share of 1, or of κ's entry, if α lies under one of `nodes`, and of zero if not.
    pub fn count(&mut self, key: Key<'_>, nodes: &[(u32, Node)], lane: Lane) -> Fp {
        let expanded = self.expand(nodes.iter().map(|(_, node)| [node.input(Use::Unit(lane))]));
        let (mut sum, mut corrected) = ([0; 2], [0; 2]);
        for (&(level, node), [word]) in nodes.iter().zip(expanded) {
            Signed::from_bits(word).add_product(&1, &mut sum);
            let correction = Signed::from(key.unit_correction(level, lane));
            correction.add_product(&-node.control(), &mut corrected);
        }
        key.signed(Signed::reduce(sum) + Signed::reduce(corrected))
    }

    /// Shares of the sums of the leaves' payloads times their weights.
    pub fn weigh<const N: usize>(
        &mut self,
        key: Key<'_>,
        leaves: &WeightedLeaves<N>,
        lane: Lane,
    ) -> [Fp; N] {
        let WeightedLeaves { groups, weights, correction_weights } = leaves;
        let terms = GROUP * weights[0].len();
        let mut rows = self.room_for(weights[0].len()).iter_mut();
        for (leaves, payloads) in groups {
            for (payload, row) in payloads.clone().zip(&mut rows) {
                *row = leaves.map(|leaf| leaf.input(Use::Payload(payload, lane)));
            }
        }
        let weights = weights.each_ref().map(|weights| &weights.as_flattened()[..terms]);
        let mut sums = [[0; 2]; N];
        for ([word], term) in self.expand_first(terms).zip(0..terms) {
            for (sum, weights) in sums.iter_mut().zip(weights) {
                Signed::from_bits(word).add_product(&weights[term], sum);
            }
        }
        let mut corrected = [[0; 2]; N];
        for payload in 0..key.shape.payloads {
            let correction = Signed::from(key.payload_correction(payload, lane));
            for (sum, weights) in corrected.iter_mut().zip(correction_weights) {
                correction.add_product(&weights[payload], sum);
            }
        }
        std::array::from_fn(|i| key.signed(Signed::reduce(sums[i]) + Signed::reduce(corrected[i])))
    }
}

/// Two uses of Alice's node, and then the same two of Bob's.
#[inline(always)]
fn inputs_of([alices, bobs]: [Node; 2], [first, second]: [Use; 2]) -> [u128; 4] {
    [alices.input(first), alices.input(second), bobs.input(first), bobs.input(second)]
}

/// The two lanes' words that turn the parties' `expanded` seeds on the path into shares.
#[inline(always)]
fn corrections(payload: i64, challenge: Short, bobs_node: Node, expanded: [u128; 4]) -> [Word; 2] {
    let word = |value: i128, alices: u128, bobs: u128| {
        let mut sum = [value, 0];
        Signed::from_bits(alices).add_product(&-1, &mut sum);
        Signed::from_bits(bobs).add_product(&1, &mut sum);
        // Negating an element flips its 127 bits.
        (Signed::reduce(sum).value() ^ (i128::from(bobs_node.control()) as u128 >> 1)).to_le_bytes()
    };
    let tagged = i128::from(payload) * i128::from(challenge.0);
    [word(payload.into(), expanded[0], expanded[2]), word(tagged, expanded[1], expanded[3])]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::tests::seeded;

    /// The sum of what `evaluate` gives each party, for a point with payloads 11 and 13 and κ = 5.
    fn both_parties(
        (depth, stride): (u32, u32),
        position: u128,
        [key, alices, bobs]: [Word; 3],
        evaluate: impl Fn(&mut Expander, Key<'_>, Node) -> Fp,
    ) -> u128 {
        let (mut expander, shape) = (Expander::new(key), Shape { depth, stride, payloads: 2 });
        let roots = [Node::root(alices, Party::Alice), Node::root(bobs, Party::Bob)];
        let point = Point { roots, position, challenge: Short(5), payloads: vec![11, 13] };
        let words = &expander.generate(shape, &[point]);
        let share = |party: Party| {
            evaluate(&mut expander, Key { party, shape, words }, roots[party.index()])
        };
        Party::BOTH.into_iter().map(share).sum::<Fp>().value()
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_window_matches_the_definition(
            seeds in any::<[Word; 3]>(),
            depth in 9..33u32,
            stride in 1..5u32,
            centre in prop_oneof![any::<u32>(), 0..9u32, u32::MAX - 9..],
            near in -8..=8i64,
            far in prop_oneof![Just(0.0), Just(-1.0), Just(1.0), -1.0..1.0f64],
        ) {
            let (size, radius) = (1i64 << depth, 6);
            let centre = i64::from(centre) % size;
            let offset = (near + (far * (size / 4) as f64) as i64).clamp(-size / 4, size / 4);
            let position = (centre + offset).rem_euclid(size) as u128;
            for (lane, factor) in [(Lane::Plain, 1), (Lane::Tagged, 5)] {
                let below = both_parties((depth, stride), position, seeds, |expander, key, root| {
                    let window = expander.open_window(key, root, centre, radius);
                    expander.count(key, &window.below, lane)
                });
                prop_assert_eq!(below, factor * u128::from(offset < 0));

                let weighed = both_parties((depth, stride), position, seeds, |expander, key, root| {
                    let window = expander.open_window(key, root, centre, radius);
                    let groups = window.leaves[..12].as_chunks().0.iter().map(|&leaves| (leaves, 0..2));
                    let weights = Vec::from_iter(1..=24).as_chunks().0.to_vec();
                    expander.weigh(key, &WeightedLeaves::new(key.shape, groups, [weights]), lane)[0]
                });
                let leaf = (-radius..radius).position(|candidate| candidate == offset);
                let first_weight = leaf.map(|leaf| (leaf + leaf / GROUP * GROUP + 1) as u128);
                let expected = first_weight.map_or(0, |weight| 11 * weight + 13 * (weight + 4));
                prop_assert_eq!(weighed, factor * expected);
            }
        }

        #[test]
        fn a_cover_matches_the_definition(
            seeds in any::<[Word; 3]>(),
            position in 0..1u128 << 127,
            flipped in any::<u128>(),
            shared_bits in 1..=128u32,
        ) {
            let cut = position ^ flipped.checked_shr(shared_bits).unwrap_or(0);
            let below = both_parties((127, 1), position, seeds, |expander, key, root| {
                let cover = expander.cover_below(key, root, &[cut]).remove(0);
                expander.count(key, &cover, Lane::Plain)
            });
            prop_assert_eq!(below, u128::from(position < cut));
        }
    }
}
