//! Counting secret whole numbers. Each has a key, of which the owners work out every leaf.
//!
//! The leaf at λ is the only one that is not a sharing of zero. So adding each leaf to the count of
//! m less its position adds 1 to the count of m − λ, and nothing to any other.

use super::evaluate::{CHUNKS_PER_TASK, KEYS_PER_ROUND, Keys, Tagging};
use super::tree::{Expander, Key, Lane, Node, Shape, Use};
use crate::error::Result;
use crate::net::channel::share_out;
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::{Factor, Signed};
use crate::private::arithmetic::vectorised;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::role::Role;

/// A count's two lanes, before they are reduced.
type Sums = [[i128; 2]; 2];

impl Session<'_, '_> {
    /// How often each number under 2^`depth` is among the `places`. No one can know which entry of κ
    /// a row's count would have, so each count is a vector of its own.
    pub async fn histogram(&mut self, places: &Opened, depth: u32) -> Result<Vec<Shared>> {
        let (places, shape) = (self.blinded(places), Shape { depth, stride: depth, payloads: 1 });
        let (low, observer) = (|own: Fp| own.value() % (1 << depth), self.supply.net.observer);
        let count = |chunks: &[Keys]| {
            let (mut expander, mut sums) = (Expander::default(), vec![Sums::default(); 1 << depth]);
            for chunk in chunks {
                expander.rekey(chunk.cipher_key);
                let keys = chunk.each().into_iter().zip(&chunk.roots);
                for ((key, &root), &opened) in keys.zip(&places.0[chunk.first..]) {
                    expander.add_leaves(key, root, low(opened) as usize, &mut sums);
                }
            }
            sums
        };
        let mut counts = vec![[Fp::ZERO; 2]; 1 << depth];
        for first in (0..places.len()).step_by(KEYS_PER_ROUND) {
            let rows = first..places.len().min(first + KEYS_PER_ROUND);
            let (keys, place) = ((shape, Tagging::ByFirstEntry), |mask: Fp| (low(mask), vec![1]));
            let chunks = self.deal_keys(&places, rows, keys, &place).await?;
            if self.role == Role::Cs {
                continue;
            }
            for sums in share_out(observer, (&chunks, CHUNKS_PER_TASK), count) {
                let lanes = counts.as_flattened_mut().iter_mut().zip(sums.as_flattened());
                lanes.for_each(|(all, &own)| *all += Signed::reduce(own));
            }
        }
        let shared = |lanes: [Fp; 2]| {
            let [count, tag] = lanes.map(|own| if self.role == Role::BOB { -own } else { own });
            self.computed(Shared { values: vec![count], tag, axis: Axis::Rows })
        };
        Ok(counts.into_iter().map(shared).collect())
    }
}

impl Expander {
    /// Adds each leaf of one tree to the sums at `opened` less its position.
    fn add_leaves(&mut self, key: Key<'_>, root: Node, opened: usize, sums: &mut [Sums]) {
        let (mut nodes, mut children) =
            (vec![root], Vec::<[Node; 2]>::with_capacity(sums.len() / 2));
        let word = key.shape.first_unit_word(key.shape.depth);
        let corrections = [key.word(word), key.word(word + 1)];
        vectorised(
            #[inline(always)]
            || {
                for level in 1..=key.shape.depth {
                    let corrections = &key.seed_corrections(level);
                    let [inputs, outputs] =
                        self.encrypt(nodes.iter().map(|own| own.child_inputs()));
                    let words = nodes.iter().zip(inputs.iter().zip(outputs));
                    children
                        .extend(words.map(|(own, words)| own.children(words.into(), corrections)));
                    nodes.clear();
                    nodes.extend_from_slice(children.as_flattened());
                    children.clear();
                }
                let units =
                    |own: &Node| [Lane::Plain, Lane::Tagged].map(|lane| own.input(Use::unit(lane)));
                let leaves = nodes.iter().zip(self.expand(nodes.iter().map(units)));
                for (position, (node, units)) in leaves.enumerate() {
                    let sums = &mut sums[opened.wrapping_sub(position) & (nodes.len() - 1)];
                    for ((sum, unit), correction) in sums.iter_mut().zip(units).zip(corrections) {
                        let correction = correction & i128::from(node.control()) as u128;
                        Signed::from_bits(unit).add_product(&1, sum);
                        Signed::from_bits(correction).add_product(&1, sum);
                    }
                }
            },
        );
    }
}
