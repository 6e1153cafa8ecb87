//! What a party sees of the other's data in the private suite.

use std::collections::HashSet;

use super::*;
use crate::private::arithmetic::field::from_bytes;
use crate::run::simulation::run_nodes_from;
use crate::scale::Scale;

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
    [between(&messages, Role::Cs, viewer).concat(), among_owners(&messages, viewer)].concat()
}

/// The same without the CS's bundles, which are most of a fit's bytes.
fn owners_view(case: &Case, viewer: Party, seed: u64) -> Vec<u8> {
    among_owners(&case.overhear(seed).1, viewer)
}

pub(super) fn among_owners(messages: &[Message], viewer: Party) -> Vec<u8> {
    let received = between(messages, Role::Party(viewer.other()), viewer);
    let sent = between(messages, Role::Party(viewer), viewer.other());
    let mut view = received.concat();
    for (received, sent) in received.iter().zip(&sent) {
        for (&a, &b) in received.as_chunks().0.iter().zip(sent.as_chunks().0) {
            view.extend((Fp::from_word(a) + Fp::from_word(b)).value().to_le_bytes());
        }
    }
    view
}

/// The largest z-score, over all bits of the view, between how often the two cases set it.
fn largest_difference(cases: &[Case; 2], viewer: Party) -> f64 {
    largest_difference_in(|case, seed| view(case, viewer, seed), cases, RUNS)
}

pub(super) fn largest_difference_in(
    view: impl Fn(&Case, u64) -> Vec<u8>,
    [first, second]: &[Case; 2],
    runs: u64,
) -> f64 {
    let ones = |case: &Case, first_seed: u64| {
        let mut ones = vec![0u32; 8 * view(case, 0).len()];
        for seed in first_seed..first_seed + runs {
            let view = view(case, seed);
            assert_eq!(8 * view.len(), ones.len(), "a length depends on chance");
            ones.iter_mut()
                .enumerate()
                .for_each(|(bit, n)| *n += u32::from(view[bit / 8] >> (bit % 8) & 1));
        }
        ones
    };
    let (first, second) = (ones(first, 0), ones(second, runs));
    assert_eq!(first.len(), second.len(), "a length depends on the data");
    let gap = first.iter().zip(&second).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
    f64::from(gap) / (runs as f64 / 2.0).sqrt()
}

/// Among some 10^5 fair bits, chance reaches this score about once in 10^4 tries.
pub(super) const CHANCE: f64 = 6.0;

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

/// The CS's view is the job, its own randomness, and what it is sent.
#[test]
fn the_cs_is_sent_nothing_but_how_a_fit_goes_on() {
    for case in small_cases() {
        let (outcome, messages) = case.overhear(1);
        let passes = outcome.unwrap().shares[0].passes().unwrap_or(0) as usize;
        let [alices, bobs] = [Role::ALICE, Role::BOB].map(|owner| {
            let sent = messages.iter().filter(|m| (m.0, m.1) == (owner, Role::Cs));
            // A hidden join begins with a message of pseudonyms.
            Vec::from_iter(
                sent.skip(case.job.task.join().map_or(0, |own| own.rules))
                    .flat_map(|m| m.2.to_vec()),
            )
        });
        // Whether a term is aliased, and then "go on", with keys or without, until "results".
        let go_on =
            alices.strip_prefix(&[2]).unwrap_or(&alices).strip_suffix(&[1]).unwrap_or(&alices);
        assert!(alices == bobs && alices.len() <= 2 * passes.saturating_sub(3));
        assert!(go_on.iter().all(|&word| word == 0 || word == 4));
    }
}

/// The paper suite falls to Bob's using what the CS gave him against what Alice sent. Here he adds
/// each element of the one to each of the other, or takes it away, and looks for her input.
#[test]
fn nothing_that_bob_is_dealt_unmasks_alices_input() {
    let case = Case::on_vectors(Suite::Private, Operator::S2php, &[1.5, -0.375], &[0.3, 1.9]);
    let messages = case.record(1);
    let sent = from_bytes(&between(&messages, Role::ALICE, Party::Bob)[0]);
    let is_unmasked_by = |party: Party| {
        let bundle = between(&messages, Role::Cs, party).concat();
        let stream = Seed(bundle.as_chunks().0[0]).stream("shares").words(100);
        let known = from_bytes(&[&bundle, stream.as_flattened()].concat());
        let mut guesses = known.iter().flat_map(|&known| [sent[0] - known, sent[0] + known]);
        guesses.any(|guess| (0..127).any(|scale| guess.decode(Scale(scale)) == 1.5))
    };
    // With Alice's bundle, as a CS that colludes would give it to him, the same search succeeds.
    assert!(is_unmasked_by(Party::Alice) && !is_unmasked_by(Party::Bob));
}

/// A client at the CS's organisation knows every seed of the CS's. If those and the data fix a
/// share, it is an equation in the data.
#[test]
fn the_css_randomness_does_not_fix_a_released_share() {
    let [case, _] = contrasting_trainings(Party::Alice);
    let is_fixed = || {
        let [first, second] = [1, 2].map(|seed| {
            let seeds = [0, seed, seed + 2].map(Seed::from_public);
            let run =
                run_nodes_from(&case.job, &mut (case.inputs)(), seeds, &|_, _, message| message);
            run.unwrap().0[0].words()
        });
        first.iter().zip(second.iter()).any(|(first, second)| first == second)
    };
    assert!(hooks::without(&[Removed::FreshShares], is_fixed) && !is_fixed());
}

#[test]
fn a_view_of_a_fit_does_not_depend_on_the_others_data() {
    for viewer in Party::BOTH {
        // Negating Alice's column, or Bob's and his labels, leaves the number of passes as it is.
        let cases = [1.0, -1.0].map(|sign: f64| {
            let mut table = Table::noisy(4, 2, 1);
            table.x.column_mut(viewer.other().index()).mapv_inplace(|x| sign * x);
            if viewer == Party::Alice && sign < 0.0 {
                table.y.iter_mut().for_each(|y| *y = 1.0 - *y);
            }
            table.fitting(table.partitions()[0], 30.0, None)
        });
        assert_eq!(cases[0].job, cases[1].job);
        assert!(
            largest_difference_in(|case, seed| owners_view(case, viewer, seed), &cases, 100)
                < CHANCE
        );
        let unpadded =
            || largest_difference_in(|case, seed| owners_view(case, viewer, seed), &cases, 100);
        assert!(hooks::without(&[Removed::Pads, Removed::Guard], unpadded) > 2.0 * CHANCE);
    }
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
