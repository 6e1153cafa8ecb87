//! An owner's way down a tree, to the nodes that a look-up needs.

use super::tree::{Expander, Key, Node};

/// The part of one tree around a centre.
pub struct Window {
    /// From the centre − radius on, as far as the centre + radius.
    pub leaves: Vec<Node>,
    /// Nodes, with their levels, that cover every reachable position below the centre.
    pub below: Vec<(u32, Node)>,
}

impl Expander {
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
            children.resize(2 * parents.len(), Node::default());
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
}
