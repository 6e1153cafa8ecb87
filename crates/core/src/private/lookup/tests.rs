//! Both owners' shares of a tree, added up.

use proptest::prelude::*;

use super::sums::{Terms, WeightedLeaves};
use super::tree::{Expander, GROUP, Key, Lane, Node, Point, Shape};
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::operands::Short;
use crate::random::Word;
use crate::role::Party;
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
    let share =
        |party: Party| evaluate(&mut expander, Key { party, shape, words }, roots[party.index()]);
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
        // Another walk goes beside it.
        let far_centre = (centre * 7 + 3) % size;
        let offset = (near + (far * (size / 4) as f64) as i64).clamp(-size / 4, size / 4);
        let position = (centre + offset).rem_euclid(size) as u128;
        for (lane, factor) in [(Lane::Plain, 1), (Lane::Tagged, 5)] {
            let below = both_parties((depth, stride), position, seeds, |expander, key, root| {
                let windows = expander.open_windows(&[key; 2], &[root; 2], (&[far_centre, centre], radius));
                expander.count(&[key; 2], &windows.below, lane)[1]
            });
            prop_assert_eq!(below, 11 * factor * u128::from(offset < 0));

            let weighed = both_parties((depth, stride), position, seeds, |expander, key, root| {
                let windows = expander.open_windows(&[key; 2], &[root; 2], (&[far_centre, centre], radius));
                let groups = [6, 2, -2].map(|k| ([k, k - 1, k - 2, k - 3], 0..2)).to_vec();
                let terms = Terms { groups, has_short_weights: stride % 2 == 0 };
                let weights = Vec::from_iter(-23..=24).as_chunks().0.to_vec();
                let leaves = WeightedLeaves::new(&[key; 2], &windows, &terms, [weights]);
                expander.weigh(&[key; 2], &leaves, lane)[1][0]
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
            let cover = expander.cover_below(key, root, &[!cut >> 1, cut]);
            expander.count(&[key; 2], &cover, Lane::Plain)[1]
        });
        prop_assert_eq!(below, 11 * u128::from(position < cut));
    }
}
