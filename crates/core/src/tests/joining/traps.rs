//! What an owner or the CS sees of a hidden join, and each known way to get more. Where a defence
//! can be taken away, the attack works without it.

use std::collections::{BTreeSet, HashSet};

use super::*;
use crate::matching::pseudonyms::Disguise;
use crate::private::output::Output;
use crate::private::sharing::challenge::Axis as Tags;
use crate::private::sharing::release::{Join, Released};
use crate::run::share::SuiteShare;
use crate::tests::cheating::{assert_caught, deviating};
use crate::tests::privacy::{CHANCE, among_owners, largest_difference_in};

const SIZE: usize = 6;

/// `viewer` has six rows and the other owner sixteen, of which the `shared` ones are the first of the six.
fn overlapping(viewer: Party, shared: &[u32]) -> Files {
    let mut table = Table::noisy(SIZE, 2, 1);
    table.y = vec![0.0, 1.0, 1.0, 0.0, 1.0, 0.0];
    let mut files = Files::of_numbers(&table, viewer.ordered(0, 10));
    files.files[1]
        .labels
        .iter_mut()
        .flatten()
        .enumerate()
        .for_each(|(row, y)| *y = (row % 2) as f64);
    let key = |row: u32| {
        shared.iter().position(|&own| own == row).map_or(100 + row, |place| place as u32)
    };
    files.files[viewer.other().index()].keys = vec![(0..16).map(|row| Some(key(row))).collect()];
    files
}

fn scoring(viewer: Party, shared: &[u32]) -> Case {
    let training = overlapping(viewer, &[0, 1, 2, 3]);
    overlapping(viewer, shared).scoring(&training, &training.trained(30.0))
}

/// The places that follow an owner's two seeds.
fn places(messages: &[Message], viewer: Party) -> Vec<u8> {
    between(messages, Role::Cs, viewer).concat()[64..][..4 * SIZE].to_vec()
}

fn view(case: &Case, viewer: Party, seed: u64) -> Vec<u8> {
    let messages = case.overhear(seed).1;
    // Point functions' keys are most of what follows, and other tests cover those.
    let dealt = between(&messages, Role::Cs, viewer).concat();
    [&dealt[..4096], &dealt.len().to_le_bytes(), &among_owners(&messages, viewer)].concat()
}

#[test]
fn a_view_does_not_depend_on_who_is_shared_or_how_many() {
    for viewer in Party::BOTH {
        let overlaps: [&[u32]; 2] = [&[8, 9, 10, 11, 12, 13], &[0, 1]];
        let score = |cases: &[Case; 2], runs| {
            assert_eq!(cases[0].job, cases[1].job);
            largest_difference_in(|case, seed| view(case, viewer, seed), cases, runs)
        };
        assert!(score(&overlaps.map(|own| overlapping(viewer, own).fitting(30.0)), 40) < CHANCE);
        let predictions = overlaps.map(|own| scoring(viewer, own));
        assert!(score(&predictions, 120) < CHANCE);
        assert!(hooks::without(&[Removed::Shuffle], || score(&predictions, 120)) > CHANCE);
    }
}

/// The places in `runs` jobs, each turned into one of the other's rows by `row_of`.
fn rows_seen(
    case: &Case,
    runs: u64,
    row_of: impl Fn(&[Message], u32) -> u32,
) -> Vec<BTreeSet<u32>> {
    let seen = |seed| {
        let messages = case.record(seed);
        let places = places(&messages, Party::Alice);
        places
            .as_chunks()
            .0
            .iter()
            .map(|&place| row_of(&messages, u32::from_le_bytes(place)))
            .collect()
    };
    (0..runs).map(seen).collect()
}

/// Alice has the key, and can guess Bob's IDs. The rows that are picked in every job are the shared ones.
#[test]
fn places_in_the_pseudonyms_order_would_show_who_is_shared() {
    let (files, case) = (overlapping(Party::Alice, &[3, 11]), scoring(Party::Alice, &[3, 11]));
    let keys = files.files[1].rows().keys.remove(0);
    let row_of = |messages: &[Message], place: u32| {
        let nonce = |from: Party| {
            let first = between(messages, Role::Party(from), from.other()).remove(0);
            first[first.len() - 36..][..32].to_vec()
        };
        let key = || {
            Seed(blake3::derive_key("EVA-S2PLoR pseudonyms 3", &Party::BOTH.map(nonce).concat()))
        };
        let (disguise, mut rows) =
            (Disguise { shared_key: key(), own_key: key() }, Vec::from_iter(0..16));
        rows.sort_by_cached_key(|&row| disguise.pseudonyms(0, &keys, &[row]));
        rows[place as usize]
    };
    let always =
        || rows_seen(&case, 16, row_of).into_iter().reduce(|all, own| &all & &own).unwrap();
    assert_eq!(hooks::without(&[Removed::PrivateOrder], always), BTreeSet::from([3, 11]));
    assert_eq!(always(), BTreeSet::new());
}

#[test]
fn the_padding_hides_the_count() {
    let case = scoring(Party::Alice, &[3, 11]);
    let distinct =
        || rows_seen(&case, 8, |_, place| place).iter().map(BTreeSet::len).max().unwrap();
    assert_eq!((hooks::without(&[Removed::Padding], distinct), distinct()), (3, SIZE));
    let cases = [scoring(Party::Alice, &[8, 9, 10, 11, 12, 13]), scoring(Party::Alice, &[])];
    let score = || largest_difference_in(|case, seed| view(case, Party::Alice, seed), &cases, 120);
    assert!(hooks::without(&[Removed::Padding], score) > CHANCE && score() < CHANCE);
}

#[test]
fn the_cs_gets_fresh_pseudonyms_of_256_bits_and_can_tell_only_which_are_equal() {
    let mut files = overlapping(Party::Alice, &[3, 10]);
    files.files.iter_mut().for_each(|own| own.keys.push(own.keys[0].clone()));
    files.files[1].keys[1][..3].fill(None);
    let (case, mut seen) = (files.fitting(30.0), HashSet::<[u8; 32]>::new());
    for seed in 0..3 {
        let messages = case.record(seed);
        let sent = messages.iter().filter(|own| own.1 == Role::Cs && own.2.len() > 1);
        let sent = Vec::from_iter(sent.flat_map(|own| own.2.as_chunks().0.to_vec()));
        let before = seen.len();
        seen.extend(&sent);
        assert_eq!((sent.len(), seen.len() - before), (2 * 22, 2 * 20));
    }
}

#[test]
fn a_repeated_key_is_refused() {
    let mut files = overlapping(Party::Alice, &[3, 11]);
    files.files[1].keys[0][4] = files.files[1].keys[0][3];
    assert!(refusal(files.fitting(30.0).run(1)).contains("Bob has two rows with the same key"));
}

fn raw_probabilities(shares: &[Share; 2]) -> Vec<f64> {
    let outputs: [&Output; 2] = shares.each_ref().map(|own| match &own.0 {
        SuiteShare::Private(output) => &**output,
        SuiteShare::Paper(_) => unreachable!(),
    });
    let lengths = Vec::from_iter(outputs[0].released.columns.iter().map(|own| own.values.len()));
    let columns =
        Released::join(outputs.map(|own| &own.released), &lengths, (Join::Sum, Tags::Rows));
    columns.unwrap()[3].iter().map(|own| own.decode(crate::scale::Scale(120))).collect()
}

/// A cell that made the job fail would do so only if its row matched. And a client on the
/// cheater's side must get no score for a row that did not.
#[test]
fn no_cell_makes_a_job_fail_or_an_absent_row_speak() {
    for (shared, size) in [(&[][..], 126), (&[3], 126), (&[3], 104), (&[], 60)] {
        let huge = move |place, _, cells: &mut [Fp]| {
            if place == Place::Rows {
                cells.iter_mut().step_by(4).for_each(|cell| *cell = Fp::from(1 << size));
            }
        };
        let shares = deviating(&scoring(Party::Alice, shared), Role::BOB, huge).0.unwrap().shares;
        let silent =
            raw_probabilities(&shares).iter().filter(|own| (*own - 0.5).abs() < 1e-15).count();
        assert!(silent >= SIZE - shared.len());
    }
}

/// Bob sends one row and checks another. If only κ̃ met that error, it would pass just when the row
/// is not picked, which is ten times in sixteen.
#[test]
fn a_holders_error_is_caught_whether_or_not_its_row_is_picked() {
    let case = scoring(Party::Alice, &[]);
    for row in 0..16 {
        let deviate = move |place, nth, cells: &mut [Fp]| {
            if (place, nth) == (Place::Rows, 0) {
                cells[4 * row] += Fp::ONE;
            }
        };
        assert_caught(deviating(&case, Role::BOB, deviate).0);
    }
}

#[test]
fn a_picker_cannot_change_or_swap_the_others_rows() {
    let case = scoring(Party::Alice, &[0, 1, 2, 3, 4, 5]);
    let cheats: [fn(&mut [Fp]); 2] =
        [|cells| cells[0] += Fp::from(1 << 48), |cells| cells.rotate_left(4)];
    for cheat in cheats {
        let attack = || {
            deviating(&case, Role::ALICE, move |place, _, cells| {
                if place == Place::Picked {
                    cheat(cells)
                }
            })
            .0
        };
        let forged = hooks::without(&[Removed::PickingCheck], attack).unwrap().result;
        assert!(distance(&forged, &case.run(1).unwrap().result) > 1e-6);
        assert_caught(attack());
    }
}

/// With −99 reasons to be left out, each of two rows would count as a hundred.
#[test]
fn a_cheat_cannot_make_one_row_count_as_many() {
    let files = overlapping(Party::Alice, &[0, 1]).leaving_out(Party::Bob, 1, |_| None);
    let files = Files { limits: Limits { rows: 100, ..Limits::default() }, ..files };
    let case = files.scoring(&files, &overlapping(Party::Alice, &[0, 1, 2, 3]).trained(30.0));
    let deviate = |place, _, cells: &mut [Fp]| {
        if place == Place::Rows {
            cells[4..].iter_mut().step_by(5).for_each(|reason| *reason = -Fp::from(99));
        }
    };
    let attack = || deviating(&case, Role::BOB, deviate).0;
    let shares = hooks::without(&[Removed::ProofOfBits], attack).unwrap().shares;
    assert_eq!(combine_joined(&case.job, shares.each_ref()).unwrap().rows, 200);
    assert_eq!(scores_of(&case).breaches, [Breach::Rows]);
    assert_caught(attack());
}

#[test]
fn a_cheat_cannot_shift_the_others_labels_or_talk_a_refusal_away() {
    let case = scoring(Party::Alice, &[0, 1, 2, 3]);
    let deviate = |place, _, cells: &mut [Fp]| {
        if place == Place::Rows {
            cells[1] = Fp::ONE;
        }
    };
    assert!(
        hooks::without(&[Removed::ProofOfZeros], || deviating(&case, Role::ALICE, deviate).0)
            .is_ok()
    );
    assert_caught(deviating(&case, Role::ALICE, deviate).0);

    let files = Files {
        limits: Limits { rows: 5, ..Limits::default() },
        ..overlapping(Party::Alice, &[0, 1])
    };
    assert_eq!(files.fitted(30.0).0.breaches, [Breach::Rows]);
    let deviate = |place, _, values: &mut [Fp]| {
        if place == Place::Revealing {
            values[0] -= Fp::from(2);
        }
    };
    assert_caught(deviating(&files.fitting(30.0), Role::BOB, deviate).0);
}

/// Bob's two reasons add up to zero in every row, and the first names the row by a power of two.
/// Or one label of 2 passes for two events.
#[test]
fn a_cheat_cannot_put_other_numbers_than_bits_into_the_counts() {
    let files = overlapping(Party::Alice, &[0, 1]).leaving_out(Party::Bob, 2, |_| None);
    let case = files.scoring(&files, &overlapping(Party::Alice, &[0, 1, 2, 3]).trained(30.0));
    let marks = |place, _, cells: &mut [Fp]| {
        for row in cells.chunks_mut(6).filter(|_| place == Place::Rows) {
            let mark = Fp::from(1 << (row[2].value() as u32).min(20));
            (row[4], row[5]) = (mark, -mark);
        }
    };
    let attack = || deviating(&case, Role::BOB, marks).0;
    let shares = hooks::without(&[Removed::ProofOfBits], attack).unwrap().shares;
    assert_eq!(combine_joined(&case.job, shares.each_ref()).unwrap().left_out[1][0], 0b11);
    assert_caught(attack());

    let doubled = |place, _, cells: &mut [Fp]| {
        cells
            .chunks_mut(6)
            .filter(|_| place == Place::Rows)
            .for_each(|row| row[1] = row[1] + row[1]);
    };
    assert!(
        hooks::without(&[Removed::ProofOfBits], || deviating(&case, Role::BOB, doubled).0).is_ok()
    );
    assert_caught(deviating(&case, Role::BOB, doubled).0);
}

/// Bob's 0/1 column is negative, so it passes for unused. His copy forces the search for aliased terms.
#[test]
fn a_column_that_the_limits_did_not_count_cannot_come_back_as_a_term() {
    let mut table = Table::noisy(60, 4, 1);
    table.x.column_mut(1).mapv_inplace(|x| f64::from(x > 0.0));
    let copy = table.x.column(2).to_owned();
    table.x.column_mut(3).assign(&copy);
    let columns =
        [vec![Column::NUMBER], vec![Column::Binary(Gaps::None), Column::NUMBER, Column::NUMBER]];
    let none = Table { x: Array2::zeros((0, 4)), y: Vec::new() };
    let case = Files::new(&table, columns, [&none; 2]).fitting(0.0);
    let negated = |place, _, cells: &mut [Fp]| {
        cells.chunks_mut(4).filter(|_| place == Place::Rows).for_each(|row| row[0] = -row[0]);
    };
    let values = deviating(&case, Role::BOB, negated).0.unwrap().result;
    assert_eq!(
        Vec::from_iter(values.iter().map(|own| own.is_nan())),
        [false, false, true, false, true]
    );
}
