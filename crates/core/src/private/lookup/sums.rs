//! An owner's shares of what some nodes of a tree carry.

use std::ops::Range;

use super::tree::{Expander, GROUP, Key, Lane, Node, Shape, Use};
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::{Factor, Signed};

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

impl Expander {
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
