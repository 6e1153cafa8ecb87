//! An owner's way down some trees, to the nodes that a look-up needs.
//!
//! The trees go side by side, because the cipher is quick only on many words at once.

use super::tree::{Expander, Key, Node};
use crate::private::arithmetic::vectorised;

/// Nodes of several trees, which cover a range of positions in each.
#[derive(Default)]
pub struct Cover {
    pub nodes: Vec<Node>,
    /// For each node, its tree and where that tree's key has the node's correction.
    pub places: Vec<[u16; 2]>,
}

impl Cover {
    #[inline]
    fn add(&mut self, tree: usize, word: usize, nodes: &[Node]) {
        for &node in nodes {
            self.nodes.push(node);
            self.places.push([tree as u16, word as u16]);
        }
    }
}

/// The part of each tree around its centre.
pub struct Windows {
    leaves: Vec<Node>,
    /// Where each tree's centre is among the leaves.
    centres: Vec<usize>,
    /// Every reachable position below the centre.
    pub below: Cover,
}

impl Windows {
    /// The leaf `k` places below the centre.
    #[inline]
    pub fn leaf(&self, tree: usize, k: i64) -> Node {
        self.leaves[(self.centres[tree] as i64 - k) as usize]
    }
}

/// Where the walk down one tree stands.
struct Walk {
    centre: i64,
    /// The positions from here to the centre are not covered yet.
    uncovered: i64,
    /// A node's position in its level, less its index among all the trees' nodes.
    origin: i64,
    /// The indices of the nodes whose children are needed.
    parents: std::ops::Range<usize>,
}

impl Expander {
    /// Walks down to the leaves within `radius` of each centre. Positions wrap around, and α must
    /// lie within a quarter of the tree from the centre. That is what gives "below" a meaning.
    pub fn open_windows(
        &mut self,
        keys: &[Key<'_>],
        roots: &[Node],
        (centres, radius): (&[i64], i64),
    ) -> Windows {
        let (shape, most) = (keys[0].shape, keys.len() * (2 * radius as usize + 16));
        let start = |(tree, &centre): (usize, &i64)| {
            let uncovered = centre - (1 << (shape.depth - 2));
            let origin = (uncovered >> shape.depth) - 2 * tree as i64;
            Walk { centre, uncovered, origin, parents: 0..0 }
        };
        let mut walks = Vec::from_iter(centres.iter().enumerate().map(start));
        let (mut nodes, mut parents) = (Vec::with_capacity(most), Vec::with_capacity(most / 2));
        nodes.extend(roots.iter().flat_map(|&root| [root; 2]));
        let room = 2 * keys.len() * shape.depth as usize;
        let mut below = Cover { nodes: Vec::with_capacity(room), places: Vec::with_capacity(room) };
        for level in 1..=shape.depth {
            let shift = shape.depth - level;
            let unit_word = shape.carries_unit(level).then(|| shape.first_unit_word(level));
            vectorised(
                #[inline(always)]
                || {
                    parents.clear();
                    for walk in &mut walks {
                        let lowest = walk.uncovered.min(walk.centre - radius) >> (shift + 1);
                        let highest = (walk.centre + radius) >> (shift + 1);
                        let [from, to] = [lowest, highest].map(|at| (at - walk.origin) as usize);
                        walk.parents = parents.len()..parents.len() + to + 1 - from;
                        walk.origin = 2 * (lowest - parents.len() as i64);
                        parents.extend_from_slice(&nodes[from..=to]);
                    }
                    let [inputs, outputs] =
                        self.encrypt(parents.iter().map(|parent: &Node| parent.child_inputs()));
                    nodes.resize(2 * parents.len(), Node::default());
                    for (tree, (walk, key)) in walks.iter_mut().zip(keys).enumerate() {
                        let (own, corrections) = (&walk.parents, &key.seed_corrections(level));
                        let words = inputs[own.clone()].iter().zip(&outputs[own.clone()]);
                        let pairs = nodes.as_chunks_mut().0[own.clone()].iter_mut();
                        for ((pair, parent), (inputs, outputs)) in
                            pairs.zip(&parents[own.clone()]).zip(words)
                        {
                            *pair = parent.children([inputs, outputs], corrections);
                        }
                        if let Some(word) = unit_word.filter(|_| level >= 2) {
                            let [from, to] = [walk.uncovered, walk.centre]
                                .map(|leaf| ((leaf >> shift) - walk.origin) as usize);
                            below.add(tree, word, &nodes[from..to]);
                            walk.uncovered = walk.centre >> shift << shift;
                        }
                    }
                },
            );
        }
        let centres = walks.iter().map(|walk| (walk.centre - walk.origin) as usize).collect();
        Windows { leaves: nodes, centres, below }
    }

    /// The positions below each cut, with no wrap-around, as if each cut had a tree of its own.
    /// The stride must be 1.
    pub fn cover_below(&mut self, key: Key<'_>, root: Node, cuts: &[u128]) -> Cover {
        let (mut path, mut cover) = (vec![root; cuts.len()], Cover::default());
        for level in 1..=key.shape.depth {
            let (corrections, word) =
                (&key.seed_corrections(level), key.shape.first_unit_word(level));
            let [inputs, outputs] = self.encrypt(path.iter().map(|node| node.child_inputs()));
            for (i, node) in path.iter_mut().enumerate() {
                let side = (cuts[i] >> (key.shape.depth - level) & 1) as usize;
                let children = node.children([&inputs[i], &outputs[i]], corrections);
                cover.add(i, word, &children[..side]);
                *node = children[side];
            }
        }
        cover
    }
}
