//! The incremental distributed point function of Boneh, Boyle, Corrigan-Gibbs, Gilboa and Ishai.
//!
//! Two keys describe a binary tree with a secret path to the leaf α. At every node the parties get
//! shares of a payload if the node is on the path, and shares of zero if not. Every node carries 1,
//! the leaf carries a list as well, and each comes in two lanes: plain, and times an entry of κ.
//!
//! A key is a secret root and correction words that both parties get: for each level one for the
//! seeds and one for each lane, then one for each of the leaf's payloads and lanes.

use super::field::Fp;
use super::kernels::{Factor, Signed};
use crate::Party;
use crate::random::{Cipher, Word};

const WORDS_PER_LEVEL: usize = 3;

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
    /// Payloads at the leaf.
    pub payloads: usize,
}

impl Shape {
    pub fn key_words(self) -> usize {
        self.depth as usize * WORDS_PER_LEVEL + LANES.len() * self.payloads
    }
}

/// A party's view of a node: a seed of 126 bits, and a control bit at the bottom. Off the path
/// the two views are equal. On it, the seeds are unrelated and the control bits differ.
#[derive(Clone, Copy, Default)]
pub struct Node(u128);

/// What a node's seed is being expanded into.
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

    #[inline]
    fn input(self, purpose: Use) -> u128 {
        let tweak = match purpose {
            Use::Child(side) => side,
            Use::Unit(lane) => 2 + lane as u128,
            Use::Payload(index, lane) => 4 + 2 * index as u128 + lane as u128,
        };
        self.0 & !3 ^ tweak << 2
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
        u128::from_le_bytes(self.words[(level as usize - 1) * WORDS_PER_LEVEL])
    }

    fn unit_correction(&self, level: u32, lane: Lane) -> Fp {
        Fp::from_word(self.words[(level as usize - 1) * WORDS_PER_LEVEL + 1 + lane as usize])
    }

    fn payload_correction(&self, index: usize, lane: Lane) -> Fp {
        let first = self.shape.depth as usize * WORDS_PER_LEVEL;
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
    pub challenge: Fp,
    pub payloads: Vec<Fp>,
}

/// The part of one tree around a centre.
#[derive(Default)]
pub struct Window {
    /// From the centre − radius to the centre + radius.
    pub leaves: Vec<Node>,
    /// Nodes, with their levels, that cover every reachable position below the centre.
    pub below: Vec<(u32, Node)>,
}

/// Expands seeds with x ↦ AES(x) ⊕ x under one public key, many at a time.
pub struct Expander {
    cipher: Cipher,
    inputs: Vec<u128>,
    outputs: Vec<u128>,
    parents: Vec<Node>,
}

impl Expander {
    pub fn new(key: Word) -> Expander {
        Expander { cipher: Cipher::new(key), inputs: vec![], outputs: vec![], parents: vec![] }
    }

    fn expand(&mut self, inputs: impl Iterator<Item = u128>) -> &[u128] {
        self.inputs.clear();
        inputs.for_each(|input| self.inputs.push(input));
        self.encrypt_inputs();
        self.outputs.iter_mut().zip(&self.inputs).for_each(|(output, input)| *output ^= input);
        &self.outputs
    }

    fn encrypt_inputs(&mut self) {
        self.outputs.resize(self.inputs.len(), 0);
        let (inputs, outputs) = (&self.inputs[..], &mut self.outputs[..]);
        self.cipher.encrypt_into(bytemuck::cast_slice(inputs), bytemuck::cast_slice_mut(outputs));
    }

    /// At the CS: the correction words for `points`, one key after another.
    pub fn generate(&mut self, shape: Shape, points: &[Point]) -> Vec<Word> {
        let mut keys = vec![[0; 16]; points.len() * shape.key_words()];
        let mut path: Vec<[Node; 2]> = points.iter().map(|point| point.roots).collect();
        for level in 1..=shape.depth {
            let first_word = (level as usize - 1) * WORDS_PER_LEVEL;
            let inputs = path.iter().flatten().flat_map(|n| [0, 1].map(|s| n.input(Use::Child(s))));
            let children = self.expand(inputs).as_chunks::<2>().0.as_chunks::<2>().0;
            for (i, [alices, bobs]) in children.iter().enumerate() {
                let kept = points[i].position >> (shape.depth - level) & 1;
                let differences = [0, 1].map(|side| alices[side] ^ bobs[side]);
                let controls = (differences[0] & 1 | (differences[1] & 1) << 1) ^ 1 << kept;
                let correction = differences[1 - kept as usize] & !3 | controls;
                keys[i * shape.key_words() + first_word] = correction.to_le_bytes();
                path[i][0] = path[i][0].child(kept, alices[kept as usize], correction);
                path[i][1] = path[i][1].child(kept, bobs[kept as usize], correction);
            }
            let inputs = path.iter().flatten().flat_map(|n| LANES.map(|l| n.input(Use::Unit(l))));
            for (i, expanded) in self.expand(inputs).as_chunks().0.iter().enumerate() {
                let words = corrections(Fp::ONE, points[i].challenge, path[i][1], expanded);
                keys[i * shape.key_words() + first_word + 1..][..2].copy_from_slice(&words);
            }
        }
        for ((key, point), leaves) in keys.chunks_mut(shape.key_words()).zip(points).zip(path) {
            let inputs = (0..shape.payloads).flat_map(|index| {
                leaves.into_iter().flat_map(move |n| LANES.map(|l| n.input(Use::Payload(index, l))))
            });
            let expanded = self.expand(inputs).as_chunks().0;
            let slots = key[shape.depth as usize * WORDS_PER_LEVEL..].as_chunks_mut().0;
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
        let mut window = Window::default();
        let (mut nodes, mut parents) = (std::mem::take(&mut self.parents), Vec::new());
        nodes.clear();
        nodes.extend([root, root]);
        let mut first_parent = quarter_below >> depth;
        for level in 1..=depth {
            std::mem::swap(&mut nodes, &mut parents);
            let (shift, correction) = (depth - level, key.seed_correction(level));
            let on_centre = centre >> shift;
            let first = match level {
                1 | 2 => quarter_below >> shift,
                _ => ((centre - radius) >> shift).min(on_centre & !1),
            };
            let indices = first..((centre + radius) >> shift) + 1;
            let parent =
                |index: i64| (parents[((index >> 1) - first_parent) as usize], index as u128 & 1);
            let inputs =
                indices.clone().map(parent).map(|(node, side)| node.input(Use::Child(side)));
            let children = indices.map(parent).zip(self.expand(inputs));
            nodes.clear();
            nodes.extend(children.map(|((node, side), &word)| node.child(side, word, correction)));
            if level == 2 || (level > 2 && on_centre & 1 == 1) {
                window.below.push((level, nodes[(on_centre - 1 - first) as usize]));
            }
            first_parent = first;
        }
        nodes.drain(..(centre - radius - first_parent) as usize);
        window.leaves = nodes;
        self.parents = parents;
        window
    }

    /// For each cut, the nodes and levels that cover the positions below it, with no wrap-around.
    pub fn cover_below(
        &mut self,
        key: Key<'_>,
        root: Node,
        cuts: &[u128],
    ) -> Vec<Vec<(u32, Node)>> {
        let (mut path, mut covers) = (vec![root; cuts.len()], vec![Vec::new(); cuts.len()]);
        for level in 1..=key.shape.depth {
            let correction = key.seed_correction(level);
            let inputs = path.iter().flat_map(|node| [0, 1].map(|s| node.input(Use::Child(s))));
            for (i, children) in self.expand(inputs).as_chunks::<2>().0.iter().enumerate() {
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
        let expanded = self.expand(nodes.iter().map(|(_, node)| node.input(Use::Unit(lane))));
        let (mut sum, mut corrected) = ([0; 2], [0; 2]);
        for (&(level, node), &word) in nodes.iter().zip(expanded) {
            Signed::from_bits(word).add_product(1, &mut sum);
            let correction = Signed::from(key.unit_correction(level, lane));
            correction.add_product(-node.control(), &mut corrected);
        }
        key.signed(Signed::reduce(sum) + Signed::reduce(corrected))
    }

    /// A share of the sum of every leaf's payloads times their weights. Payload j is weighed at
    /// the first `leaf_counts[j]` leaves, and the weights' sizes must add up to less than 2^63.
    pub fn weigh(
        &mut self,
        key: Key<'_>,
        leaves: &[Node],
        leaf_counts: &[usize],
        weights: &[i64],
        lane: Lane,
    ) -> Fp {
        let (mut corrected, mut rest) = ([0; 2], weights);
        self.inputs.clear();
        for (index, &count) in leaf_counts.iter().enumerate() {
            let (leaves, weights) = (&leaves[..count], rest.split_off(..count).unwrap_or(&[]));
            self.inputs.extend(leaves.iter().map(|leaf| leaf.input(Use::Payload(index, lane))));
            // The correction is the same at every leaf, so it is multiplied once.
            let controlled =
                leaves.iter().zip(weights).map(|(leaf, weight)| weight & leaf.control());
            let weight = controlled.fold(0, i64::wrapping_add);
            Signed::from(key.payload_correction(index, lane)).add_product(weight, &mut corrected);
        }
        self.encrypt_inputs();
        let mut sum = [0; 2];
        for ((input, output), &weight) in self.inputs.iter().zip(&self.outputs).zip(weights) {
            Signed::from_bits(input ^ output).add_product(weight, &mut sum);
        }
        key.signed(Signed::reduce(sum) + Signed::reduce(corrected))
    }
}

/// The two lanes' words that turn the parties' `expanded` seeds on the path into shares.
fn corrections(payload: Fp, challenge: Fp, bobs_node: Node, expanded: &[u128; 4]) -> [Word; 2] {
    let [alices, alices_tagged, bobs, bobs_tagged] =
        expanded.map(|w| Signed::from_bits(w).element());
    [payload - alices + bobs, payload * challenge - alices_tagged + bobs_tagged].map(|word| {
        // Negating an element flips its 127 bits.
        (word.value() ^ (i128::from(bobs_node.control()) as u128 >> 1)).to_le_bytes()
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::tests::seeded;

    /// The sum of what `evaluate` gives each party, for a point with payloads 11 and 13 and κ = 5.
    fn both_parties(
        depth: u32,
        position: u128,
        [key, alices, bobs]: [Word; 3],
        evaluate: impl Fn(&mut Expander, Key<'_>, Node) -> Fp,
    ) -> u128 {
        let (mut expander, shape) = (Expander::new(key), Shape { depth, payloads: 2 });
        let roots = [Node::root(alices, Party::Alice), Node::root(bobs, Party::Bob)];
        let point =
            Point { roots, position, challenge: 5.into(), payloads: vec![11.into(), 13.into()] };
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
            centre in prop_oneof![any::<u32>(), 0..9u32, u32::MAX - 9..],
            near in -8..=8i64,
            far in prop_oneof![Just(0.0), Just(-1.0), Just(1.0), -1.0..1.0f64],
        ) {
            let (size, radius) = (1i64 << depth, 6);
            let centre = i64::from(centre) % size;
            let offset = (near + (far * (size / 4) as f64) as i64).clamp(-size / 4, size / 4);
            let position = (centre + offset).rem_euclid(size) as u128;
            for (lane, factor) in [(Lane::Plain, 1), (Lane::Tagged, 5)] {
                let below = both_parties(depth, position, seeds, |expander, key, root| {
                    let window = expander.open_window(key, root, centre, radius);
                    expander.count(key, &window.below, lane)
                });
                prop_assert_eq!(below, factor * u128::from(offset < 0));

                let weights: Vec<i64> = (1..=26).collect();
                let weighed = both_parties(depth, position, seeds, |expander, key, root| {
                    let window = expander.open_window(key, root, centre, radius);
                    expander.weigh(key, &window.leaves, &[13, 13], &weights, lane)
                });
                let leaf = (offset.abs() <= radius).then_some((offset + radius) as u128);
                prop_assert_eq!(weighed, leaf.map_or(0, |i| factor * (11 * (i + 1) + 13 * (i + 14))));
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
            let below = both_parties(127, position, seeds, |expander, key, root| {
                let cover = expander.cover_below(key, root, &[cut]).remove(0);
                expander.count(key, &cover, Lane::Plain)
            });
            prop_assert_eq!(below, u128::from(position < cut));
        }
    }
}
