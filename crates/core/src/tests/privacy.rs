//! What a party sees of the other's data in the private suite.

use std::collections::HashSet;

use super::*;

const RUNS: u64 = 300;

/// Two trainings with the same public job and the same data at `viewer`, and opposite data and
/// labels at the other party.
fn contrasting_trainings(viewer: Party) -> [Case; 2] {
    let base = Table::noisy(6, 2, 1);
    let cases = [1.0, -1.0].map(|sign: f64| {
        let mut table = base.clone();
        table.x.column_mut(viewer.other().index()).fill(sign * (1.4 + 0.2 * sign));
        if viewer == Party::Alice {
            table.y.fill(sign.max(0.0));
        }
        table.training(Suite::Private, table.partitions()[0], schedule(2, 3, 4.0))
    });
    assert_eq!(cases[0].job, cases[1].job);
    cases
}

/// Everything that `viewer` receives, and every value that it can open with what it sent.
fn view(case: &Case, viewer: Party, seed: u64) -> Vec<u8> {
    let messages = case.overhear(seed).1;
    let received = between(&messages, Role::Party(viewer.other()), viewer);
    let sent = between(&messages, Role::Party(viewer), viewer.other());
    let mut view = [between(&messages, Role::Cs, viewer).concat(), received.concat()].concat();
    for (received, sent) in received.iter().zip(&sent) {
        for (&a, &b) in received.as_chunks().0.iter().zip(sent.as_chunks().0) {
            view.extend(
                modulo_p(BigInt::from(u128::from_le_bytes(a)) + u128::from_le_bytes(b))
                    .to_le_bytes(),
            );
        }
    }
    view
}

/// The largest z-score, over all bits of the view, between how often the two cases set it.
fn largest_difference([first, second]: &[Case; 2], viewer: Party) -> f64 {
    let ones = |case: &Case, first_seed: u64| {
        let mut ones = vec![0u32; 8 * view(case, viewer, 0).len()];
        for seed in first_seed..first_seed + RUNS {
            let view = view(case, viewer, seed);
            assert_eq!(8 * view.len(), ones.len(), "a length depends on chance");
            ones.iter_mut()
                .enumerate()
                .for_each(|(bit, n)| *n += u32::from(view[bit / 8] >> (bit % 8) & 1));
        }
        ones
    };
    let (first, second) = (ones(first, 0), ones(second, RUNS));
    assert_eq!(first.len(), second.len(), "a length depends on the data");
    let gap = first.iter().zip(&second).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
    f64::from(gap) / (RUNS as f64 / 2.0).sqrt()
}

/// Among some 10^5 fair bits, chance reaches this score about once in 10^4 tries.
const CHANCE: f64 = 6.0;

#[test]
fn a_view_of_training_does_not_depend_on_the_others_data() {
    for viewer in Party::BOTH {
        assert!(largest_difference(&contrasting_trainings(viewer), viewer) < CHANCE);
    }
}

#[test]
fn a_view_of_an_operator_does_not_depend_on_the_others_input() {
    for (operator, viewer) in Operator::ALL.into_iter().flat_map(|op| Party::BOTH.map(|p| (op, p)))
    {
        let cases = [1000.0, -520.0].map(|other| {
            let operands =
                viewer.ordered(519.0, other).map(|x| vec![column(&[x]); operator.operand_count()]);
            Case::operator(Suite::Private, operator, operands).unwrap()
        });
        assert_eq!(cases[0].job, cases[1].job);
        assert!(largest_difference(&cases, viewer) < CHANCE, "{operator} at {viewer}");
    }
}

#[test]
fn the_test_of_views_notices_a_missing_mask() {
    for removed in [[Removed::DataMask, Removed::Guard], [Removed::Pads, Removed::Guard]] {
        let cases = contrasting_trainings(Party::Alice);
        let score = hooks::without(&removed, || largest_difference(&cases, Party::Alice));
        assert!(score > 2.0 * CHANCE, "{removed:?}: {score}");
    }
}

/// The CS's only input is the job, and the test world's channels refuse any message to it.
#[test]
fn what_the_cs_sends_is_the_same_for_any_data() {
    let [first, second] = contrasting_trainings(Party::Alice).map(|case| case.record(1));
    for party in Party::BOTH {
        assert_eq!(between(&first, Role::Cs, party), between(&second, Role::Cs, party));
    }
    assert_ne!(between(&first, Role::BOB, Party::Alice), between(&second, Role::BOB, Party::Alice));
}

/// With all data zero, what is sent is bare masks, so a mask used twice shows as a word sent twice.
#[test]
fn no_mask_repeats_within_a_job_or_across_jobs() {
    let table = Table { x: Array2::zeros((1100, 3)), y: vec![0.0; 1100] };
    let mut seen = HashSet::<(bool, [u8; 16])>::new();
    for partition in table.partitions().into_iter().flat_map(|partition| [partition; 2]) {
        let case = table.training(
            Suite::Private,
            partition,
            Schedule { l2: 0.1, ..schedule(2, 300, 0.1) },
        );
        let words = RefCell::new(Vec::new());
        let tap = |from, to, message: Bytes| {
            // Alice's bundles hold her seed and what Bob gets too.
            if (from, to) != (Role::Cs, Role::ALICE) {
                let sent = message.as_chunks().0.iter().map(|&word| (from == Role::Cs, word));
                words.borrow_mut().extend(sent);
            }
            message
        };
        run_nodes(&case.job, &mut (case.inputs)(), &Seed::from_os().unwrap(), &tap).unwrap();
        assert!(words.take().into_iter().all(|word| seen.insert(word)), "{partition:?}");
    }
    assert!(seen.len() > 100_000);
}
