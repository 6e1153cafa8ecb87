//! An owner's shares of what some nodes of its trees carry.

use std::ops::Range;

use wide::i64x4;

use super::tree::{Expander, GROUP, Key, Lane, Node, Use};
use super::walk::{Cover, Windows};
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::{Factor, Signed, weighted_sums};
use crate::private::arithmetic::vectorised;

/// What is summed in every tree.
pub struct Terms {
    /// Leaves, as places below the centre, and which of their payloads count.
    pub groups: Vec<([i64; GROUP], Range<usize>)>,
    /// Whether no weight is above 2^44 in size.
    pub has_short_weights: bool,
}

/// `N` weighted sums over the leaves of each of some windows, ready for either lane.
pub struct WeightedLeaves<'t, const N: usize> {
    terms: &'t Terms,
    leaves: Vec<[Node; GROUP]>,
    weights: [Vec<[i64; GROUP]>; N],
    /// For each payload, the weights of its correction, which is the same word at every leaf.
    correction_weights: Vec<[i64; N]>,
}

impl<'t, const N: usize> WeightedLeaves<'t, N> {
    /// Each sum's `weights` have a row for each tree, group and payload. Within a tree, they must
    /// add up to less than 2^63 in size.
    pub fn new(
        keys: &[Key<'_>],
        windows: &Windows,
        terms: &'t Terms,
        weights: [Vec<[i64; GROUP]>; N],
    ) -> Self {
        let mut leaves = Vec::with_capacity(keys.len() * terms.groups.len());
        let mut correction_weights = Vec::with_capacity(keys.len() * keys[0].shape.payloads);
        let (mut sums, mut row) = (vec![[i64x4::ZERO; N]; keys[0].shape.payloads], 0);
        vectorised(
            #[inline(always)]
            || {
                for tree in 0..keys.len() {
                    for (places, payloads) in &terms.groups {
                        let group: [Node; GROUP] =
                            std::array::from_fn(|i| windows.leaf(tree, places[i]));
                        let controls = i64x4::new(group.map(Node::control));
                        let rows = weights.each_ref().map(|all| &all[row..][..payloads.len()]);
                        for (i, sums) in sums[payloads.clone()].iter_mut().enumerate() {
                            for (sum, rows) in sums.iter_mut().zip(rows) {
                                *sum += i64x4::new(rows[i]) & controls;
                            }
                        }
                        row += payloads.len();
                        leaves.push(group);
                    }
                    correction_weights.extend(sums.iter_mut().map(|sums| {
                        let sums = std::mem::replace(sums, [i64x4::ZERO; N]);
                        sums.map(|four| four.to_array().into_iter().fold(0, i64::wrapping_add))
                    }));
                }
            },
        );
        WeightedLeaves { terms, leaves, weights, correction_weights }
    }
}

impl Expander {
    /// For each tree, a share of what its nodes carry if α lies under the `cover`, and else of zero.
    pub fn count(&mut self, keys: &[Key<'_>], cover: &Cover, lane: Lane) -> Vec<Fp> {
        let expanded = self.expand(cover.nodes.iter().map(|node| [node.input(Use::unit(lane))]));
        let mut sums = vec![[0; 2]; keys.len()];
        for ((node, &[tree, word]), [own]) in cover.nodes.iter().zip(&cover.places).zip(expanded) {
            let sum = &mut sums[usize::from(tree)];
            let correction = keys[usize::from(tree)].word(usize::from(word) + lane as usize);
            Signed::from_bits(own).add_product(&1, sum);
            Signed::from_bits(correction & i128::from(node.control()) as u128).add_product(&1, sum);
        }
        keys.iter().zip(sums).map(|(key, sum)| key.signed(Signed::reduce(sum))).collect()
    }

    /// For each tree, shares of the sums of the leaves' payloads times their weights.
    pub fn weigh<const N: usize>(
        &mut self,
        keys: &[Key<'_>],
        leaves: &WeightedLeaves<'_, N>,
        lane: Lane,
    ) -> Vec<[Fp; N]> {
        let WeightedLeaves { terms, leaves, weights, correction_weights } = leaves;
        let (rows, payloads) = (weights[0].len() / keys.len(), keys[0].shape.payloads);
        let trees = leaves.chunks(terms.groups.len()).zip(correction_weights.chunks(payloads));
        let mut shares = Vec::with_capacity(keys.len());
        for (tree, (key, (leaves, correction_weights))) in keys.iter().zip(trees).enumerate() {
            let mut room = self.room_for::<GROUP>(rows).iter_mut();
            vectorised(
                #[inline(always)]
                || {
                    for (leaves, (_, payloads)) in leaves.iter().zip(&terms.groups) {
                        for (payload, row) in payloads.clone().zip(&mut room) {
                            *row = std::array::from_fn(|i| {
                                leaves[i].input(Use::Payload(payload, lane))
                            });
                        }
                    }
                },
            );
            let weights = weights.each_ref().map(|all| &all[tree * rows..][..rows]);
            let mut sums =
                weighted_sums(self.encrypt_first(rows), weights, terms.has_short_weights);
            let corrections = key.payload_corrections(lane);
            for (correction, weights) in corrections.zip(correction_weights) {
                sums.iter_mut().zip(weights).for_each(|(sum, by)| correction.add_product(by, sum));
            }
            shares.push(sums.map(|sum| key.signed(Signed::reduce(sum))));
        }
        shares
    }
}
