//! The incremental distributed point function of Boneh, Boyle, Corrigan-Gibbs, Gilboa and Ishai.
//!
//! Two keys describe a binary tree with a secret path to the leaf α. At every node the parties get
//! shares of a payload if the node is on the path, and shares of zero if not. The nodes of some
//! levels carry the *unit*, which is the first payload. The leaf carries them all, and each comes in
//! two lanes: plain, and times an entry of κ.
//!
//! A key is a secret root and correction words that both parties get: one for each level's seeds,
//! then one for each lane of each level that carries the unit, and of the leaf's other payloads.

use std::array::from_fn;

use wide::u64x2;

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
    /// Every this many levels, counted from the leaves, nodes carry the unit. A longer stride makes keys
    /// shorter, and takes more nodes to cover a range.
    pub stride: u32,
    /// Payloads at the leaf, the unit among them.
    pub payloads: usize,
}

impl Shape {
    pub fn key_words(self) -> usize {
        self.first_payload_word() + LANES.len() * self.payloads
    }

    /// The first two levels hold the tree's halves and quarters, which every cover begins with.
    pub fn carries_unit(self, level: u32) -> bool {
        level == 2 || (level == 1 && self.stride == 1) || (level > 2 && self.is_on_stride(level))
    }

    fn is_on_stride(self, level: u32) -> bool {
        (self.depth - level).is_multiple_of(self.stride)
    }

    /// Of a level that carries the unit.
    pub fn first_unit_word(self, level: u32) -> usize {
        self.first_payload_word() - LANES.len() * self.strides_below(level)
    }

    fn first_payload_word(self) -> usize {
        self.depth as usize + LANES.len() * self.strides_below(if self.stride == 1 { 1 } else { 2 })
    }

    fn strides_below(self, level: u32) -> usize {
        (self.depth - level).div_ceil(self.stride) as usize
    }
}

/// A party's view of a node: a seed of 126 bits, and a control bit at the bottom. Off the path
/// the two views are equal. On it, the seeds are unrelated and the control bits differ.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Node(u128);

/// What a node's seed is being expanded into.
#[derive(Clone, Copy)]
pub enum Use {
    Child(u64),
    Payload(usize, Lane),
}

impl Use {
    pub fn unit(lane: Lane) -> Use {
        Use::Payload(0, lane)
    }

    /// Each use flips other bits of the seed, above the two that hold no secret.
    #[inline(always)]
    fn tweak(self) -> u64 {
        4 * match self {
            Use::Child(side) => side,
            Use::Payload(index, lane) => 2 + 2 * index as u64 + lane as u64,
        }
    }
}

impl Node {
    pub fn root(word: Word, party: Party) -> Node {
        Node(u128::from_le_bytes(word) & !3 | party.index() as u128)
    }

    /// All ones if the control bit is set. Masks keep secrets out of branches.
    #[inline]
    pub fn control(self) -> i64 {
        -((self.0 & 1) as i64)
    }

    #[inline(always)]
    pub fn input(self, purpose: Use) -> u128 {
        bytemuck::cast(lanes(self.0) & lanes(!3) ^ u64x2::new([purpose.tweak(), 0]))
    }

    #[inline(always)]
    pub fn child_inputs(self) -> [u128; 2] {
        [self.input(Use::Child(0)), self.input(Use::Child(1))]
    }

    /// Both children, from the cipher's inputs and outputs and each side's correction.
    #[inline(always)]
    pub fn children(
        &self,
        [inputs, outputs]: [&[u128; 2]; 2],
        corrections: &[u128; 2],
    ) -> [Node; 2] {
        let control = u64x2::splat(self.control() as u64);
        from_fn(|side| {
            let expanded = (lanes(inputs[side]) ^ lanes(outputs[side])) & lanes(!2);
            bytemuck::cast(expanded ^ lanes(corrections[side]) & control)
        })
    }

    #[inline]
    fn child(self, side: u128, expanded: u128, correction: u128) -> Node {
        Node(expanded & !2 ^ for_side(correction, side) & i128::from(self.control()) as u128)
    }
}

/// In a vector register, where each operation on a word is one instruction.
#[inline(always)]
fn lanes(word: u128) -> u64x2 {
    bytemuck::cast(word)
}

/// A correction word holds the left control bit's correction in bit 0 and the right's in 1.
#[inline(always)]
fn for_side(correction: u128, side: u128) -> u128 {
    correction & !3 | correction >> (side & 1) & 1
}

/// The correction words of one key, and which party reads them.
#[derive(Clone, Copy)]
pub struct Key<'k> {
    pub party: Party,
    pub shape: Shape,
    pub words: &'k [Word],
}

impl Key<'_> {
    #[inline]
    pub fn word(&self, index: usize) -> u128 {
        u128::from_le_bytes(self.words[index])
    }

    #[inline]
    pub fn seed_corrections(&self, level: u32) -> [u128; 2] {
        [0, 1].map(|side| for_side(self.word(level as usize - 1), side))
    }

    pub fn payload_corrections(&self, lane: Lane) -> impl Iterator<Item = Signed> {
        let pairs = self.words[self.words.len() - LANES.len() * self.shape.payloads..].as_chunks();
        let read = move |pair: &[Word; 2]| u128::from_le_bytes(pair[lane as usize]);
        pairs.0.iter().map(read).map(Signed::from_bits)
    }

    pub fn signed(&self, sum: Fp) -> Fp {
        if self.party == Party::Alice { sum } else { -sum }
    }
}

/// What the CS puts into one key.
pub struct Point {
    pub roots: [Node; 2],
    pub position: u128,
    pub challenge: Short,
    /// The unit first.
    pub payloads: Vec<i64>,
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
    pub fn expand<const N: usize>(
        &mut self,
        rows: impl ExactSizeIterator<Item = [u128; N]>,
    ) -> impl Iterator<Item = [u128; N]> {
        let [inputs, outputs] = self.encrypt(rows);
        inputs.iter().zip(outputs).map(|(inputs, outputs)| from_fn(|i| inputs[i] ^ outputs[i]))
    }

    /// The cipher's inputs and outputs, which the caller must XOR.
    #[inline(always)]
    pub fn encrypt<const N: usize>(
        &mut self,
        rows: impl ExactSizeIterator<Item = [u128; N]>,
    ) -> [&[[u128; N]]; 2] {
        let count = rows.len();
        for (slot, row) in self.room_for(count).iter_mut().zip(rows) {
            *slot = row;
        }
        self.encrypt_first(count)
    }

    /// The place for the next `count` rows of inputs.
    pub fn room_for<const N: usize>(&mut self, count: usize) -> &mut [[u128; N]] {
        if self.inputs.len() < N * count {
            self.inputs.resize(N * count, 0);
            self.outputs.resize(N * count, 0);
        }
        self.inputs[..N * count].as_chunks_mut().0
    }

    #[inline(always)]
    pub fn encrypt_first<const N: usize>(&mut self, count: usize) -> [&[[u128; N]]; 2] {
        let (inputs, outputs) = (&self.inputs[..N * count], &mut self.outputs[..N * count]);
        self.cipher.encrypt_into(bytemuck::cast_slice(inputs), bytemuck::cast_slice_mut(outputs));
        [inputs.as_chunks().0, outputs.as_chunks().0]
    }

    /// At the CS: the correction words for `points`, one key after another.
    pub fn generate(&mut self, shape: Shape, points: &[Point]) -> Vec<Word> {
        let key_words = shape.key_words();
        let mut keys = vec![[0; 16]; points.len() * key_words];
        let mut path: Vec<[Node; 2]> = points.iter().map(|point| point.roots).collect();
        let mut children = Vec::with_capacity(path.len());
        for level in 1..=shape.depth {
            let inputs = path.iter().map(|&nodes| inputs_of(nodes, [0, 1].map(Use::Child)));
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
            std::mem::swap(&mut path, &mut children);
            children.clear();
            if !shape.carries_unit(level) || level == shape.depth {
                continue;
            }
            let first_word = shape.first_unit_word(level);
            let inputs = path.iter().map(|&nodes| inputs_of(nodes, LANES.map(Use::unit)));
            for (i, expanded) in self.expand(inputs).enumerate() {
                let words =
                    corrections(points[i].payloads[0], points[i].challenge, path[i][1], expanded);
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
        let element = Signed::reduce(sum).value() ^ (i128::from(bobs_node.control()) as u128 >> 1);
        Signed::from(Fp::from(element)).to_bits().to_le_bytes()
    };
    let tagged = i128::from(payload) * i128::from(challenge.0);
    [word(payload.into(), expanded[0], expanded[2]), word(tagged, expanded[1], expanded[3])]
}
