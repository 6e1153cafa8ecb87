//! A hidden join gives what the shared rows would in the clear.

use super::*;
use crate::tests::fitting::assert_terms;

const POLICY: Limits = Limits { rows: 100, rows_per_parameter: 10, class_rows: 10 };

/// The features that are `terms` have the estimates of the `plain` table, and the others none.
#[track_caller]
fn assert_same(
    files: &Files,
    l2: f64,
    (plain, weights): (&Table, Option<&[f64]>),
    terms: &[usize],
) -> Fitted {
    let (joined, fitted) = files.fitted(l2);
    let (fitted, expected) = (fitted.unwrap(), plain.plain_fit(l2, weights));
    assert_eq!(joined.rows, plain.y.len());
    let is_term = |j: &usize| fitted.terms[*j].absence.is_none();
    assert_eq!(Vec::from_iter((0..fitted.terms.len()).filter(is_term)), terms);
    let mut kept = fitted.clone();
    kept.terms.retain(|term| term.absence.is_none());
    assert_terms(&kept, joined.rows, &expected, 0..terms.len());
    assert!((fitted.mean_loss - expected.mean_loss).abs() < 1e-7 && fitted.rank == terms.len());
    let vifs = kept.terms.iter().skip(1).zip(expected.vifs.iter().skip(1));
    assert!(
        l2 > 0.0
            || vifs.into_iter().all(|(term, vif)| (term.vif.unwrap() / vif - 1.0).abs() < 1e-4)
    );
    fitted
}

#[test]
fn strangers_change_nothing() {
    let table = Table::noisy(300, 4, 1);
    for (strangers, l2) in [([0, 0], 0.0), ([40, 1500], 0.0), ([200, 30], 0.3)] {
        let files = Files::of_numbers(&table, strangers).with_policy(POLICY, 5, Some(0.9));
        let fitted = assert_same(&files, l2, (&table, None), &[0, 1, 2, 3, 4]);
        assert!((300.0 * fitted.mean_label - table.y.iter().sum::<f64>()).abs() < 1e-6);
    }
}

#[test]
fn a_join_costs_at_most_twenty_flights_more_than_open_matching() {
    let table = Table::noisy(900, 7, 1);
    let files = Files::of_numbers(&table, [300, 600]).with_policy(POLICY, 5, Some(0.9));
    let files = files.leaving_out(Party::Alice, 1, |_| None).leaving_out(Party::Bob, 1, |_| None);
    let [hidden, open] = [files.fitting(0.0), table.fitting(table.partitions()[0], 0.0, None)]
        .map(|own| own.run(1).unwrap());
    assert_eq!(hidden.shares[0].passes(), open.shares[0].passes());
    assert!(
        hidden.traffic.flights <= open.traffic.flights + 3 + 20,
        "{:?}",
        [hidden.traffic, open.traffic]
    );
}

#[test]
fn a_narrow_group_among_a_hundred_times_as_many_rows_loses_nothing() {
    let mut table = Table::noisy(200, 3, 2);
    let first = table.x.column(0).to_owned();
    table.x.column_mut(2).zip_mut_with(&first, |own, first| *own = first + 0.03 * *own);
    table.x = table.x * 0.02 + 3.0;
    let files = Files::of_numbers(&table, [20_000, 20_000]).with_policy(POLICY, 5, Some(0.9));
    assert_same(&files, 0.0, (&table, None), &[0, 1, 2, 3]);
}

#[test]
fn rows_that_an_owner_leaves_out_are_counted_for_the_client_alone() {
    let table = Table::noisy(300, 3, 3);
    let files = Files::of_numbers(&table, [50, 80])
        .leaving_out(Party::Alice, 2, |row| {
            [Some(0), Some(1), Some(1)].get(row % 10).copied().flatten()
        })
        .leaving_out(Party::Bob, 1, |row| (row % 25 == 0).then_some(0));
    let rows = Vec::from_iter((0..300).filter(|row| row % 10 > 2 && row % 25 != 0));
    let rest = Table {
        x: table.x.select(Axis(0), &rows),
        y: rows.iter().map(|&row| table.y[row]).collect(),
    };
    assert_same(&files, 0.0, (&rest, None), &[0, 1, 2, 3]);
    let joined = files.fitted(0.0).0;
    assert_eq!((joined.by_rule, joined.left_out), (vec![300], [vec![30, 60], vec![12]]));
}

#[test]
fn weights_and_balanced_classes_are_those_of_the_shared_rows() {
    let table = Table::noisy(300, 3, 4).relabelled(1, |row| row[0] - 1.5);
    let given = Vec::from_iter((0..400).map(|row| f64::from(1 + row % 7) / 8.0));
    for (is_weighted, is_balanced, l2) in
        [(true, false, 0.0), (false, true, 0.0), (true, true, 0.2)]
    {
        let mut files = Files::of_numbers(&table, [100, 20]).with_policy(POLICY, 5, Some(0.9));
        files.files[0].weights = is_weighted.then(|| given.clone());
        let mut weights = if is_weighted { given[..300].to_vec() } else { vec![1.0; 300] };
        assert_eq!(files.fitted(l2).0.total_weight, is_weighted.then(|| weights.iter().sum()));
        if is_balanced {
            files.adjust = HiddenJoin::with_balanced_classes;
            let total = |class| {
                (0..300).filter(|&row| table.y[row] == class).map(|row| weights[row]).sum::<f64>()
            };
            let totals = [total(0.0), total(1.0)];
            weights.iter_mut().zip(&table.y).for_each(|(weight, &y)| *weight /= totals[y as usize]);
        }
        assert_same(&files, l2, (&table, Some(&weights)), &[0, 1, 2, 3]);
    }
}

/// A number with gaps, a 0/1 column with gaps, and then five categories and their pool.
fn mixed(rows: usize, seed: u64, category: impl Fn(usize) -> usize) -> Table {
    let base = Table::noisy(rows, 2, seed);
    let x = Array2::from_shape_fn((rows, 10), |(row, feature)| match feature {
        0 if row % 7 == 0 => f64::NAN,
        0 => base.x[(row, 0)] + seed as f64,
        1 => f64::from(row % 7 == 0),
        2 if row % 11 == 0 => f64::NAN,
        2 => f64::from(base.x[(row, 1)] > 0.0),
        3 => f64::from(row % 11 == 0),
        _ => f64::from(category(row) == feature - 4),
    });
    Table { x, y: base.y }
}

/// With gaps filled, and each of the `terms` the sum of some features.
fn coded(table: &Table, terms: &[&[usize]]) -> Table {
    let mut x = table.x.clone();
    for mut column in x.columns_mut() {
        let mean =
            Array1::from_iter(column.iter().copied().filter(|cell| !cell.is_nan())).mean().unwrap();
        column.mapv_inplace(|cell| if cell.is_nan() { mean } else { cell });
    }
    let sum = |(row, term): (usize, usize)| terms[term].iter().map(|&j| x[(row, j - 1)]).sum();
    Table { x: Array2::from_shape_fn((x.nrows(), terms.len()), sum), y: table.y.clone() }
}

#[test]
fn gaps_pools_and_references_follow_the_shared_rows() {
    // Among the strangers category 0 is the commonest, and none is rare.
    let strangers = mixed(600, 9, |row| (row % 8).saturating_sub(3));
    let run = |rare: [usize; 2], reference, l2, terms: &[&[usize]]| {
        let category = |row: usize| match row {
            _ if row < rare[0] => 0,
            _ if row < rare[0] + rare[1] => 4,
            _ => [1, 2, 2, 3][row % 4],
        };
        let mut table = mixed(300, 5, category);
        table.y[..8].copy_from_slice(&[0.0, 1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0]);
        let categories = Column::Categories { count: 6, pool: 5, least: 5, reference };
        let columns =
            [vec![Column::Number(Gaps::Filled), Column::Binary(Gaps::Flagged)], vec![categories]];
        let files = Files::new(&table, columns, [&strangers; 2]).with_policy(POLICY, 5, Some(0.9));
        let kept = Vec::from_iter([0].into_iter().chain(terms.iter().map(|term| term[0])));
        let (plain, trained) = (coded(&table, terms), files.trained(l2));
        let fitted = assert_same(&files, l2, (&plain, None), &kept);

        let expected = plain.design().dot(&plain.plain_fit(l2, None).values).mapv(sigmoid);
        let scores = scores_of(&files.scoring(&files, &trained)).scores;
        assert!(
            scores.len() == 300
                && scores.iter().all(|own| (own.probability - expected[key_of(own)]).abs() < 1e-7)
        );
        Vec::from_iter(fitted.terms.iter().filter_map(|term| term.absence))
    };
    use Absence::*;
    let pooled = run([4, 3], None, 0.0, &[&[1], &[3], &[4], &[6], &[8], &[10, 5, 9]]);
    assert_eq!(pooled, [Unused, Pooled, Reference, Pooled]);
    // A pool that is rare itself joins the commonest category, which need not be the reference.
    run([2, 0], None, 0.1, &[&[1], &[3], &[4], &[6], &[8]]);
    let given = run([2, 1], Some(3), 0.0, &[&[1], &[3], &[4], &[6], &[7, 5, 9]]);
    assert_eq!(given, [Unused, Pooled, Reference, Pooled, Pooled]);
}

#[test]
fn copies_and_separation_among_the_shared_rows_are_found() {
    let base = Table::noisy(300, 2, 6);
    let amounts = Array1::from_shape_fn(300, |row| base.y[row] * (row % 4 * (row % 31)) as f64);
    let table = base.with_column(amounts.view()).with_column((&base.x.column(0) * 3.0).view());
    let fitted = Files::of_numbers(&table, [100, 50]).fitted(0.0).1.unwrap();
    use TermStatus::*;
    assert_eq!(
        Vec::from_iter(fitted.terms.iter().map(|term| term.status)),
        [Ok, Ok, Ok, Separated, Aliased]
    );
    let rows = Vec::from_iter((0..300).filter(|&row| amounts[row] == 0.0));
    let rest = Table {
        x: base.x.select(Axis(0), &rows),
        y: rows.iter().map(|&row| base.y[row]).collect(),
    };
    assert_terms(&fitted, 300, &rest.plain_fit(0.0, None), 0..3);
}

#[test]
fn rules_are_tried_in_order_on_the_rows_that_are_free() {
    let training = Files::of_numbers(&Table::noisy(40, 2, 7), [0, 0]);
    let mut files = Files::of_numbers(&Table::noisy(5, 2, 8), [0, 0]);
    let keys = |rules: [[u32; 5]; 2]| {
        Vec::from(rules.map(|keys| Vec::from(keys.map(|key| (key > 0).then_some(key)))))
    };
    // The second rule would pair Alice's first row anew. Rows with no key match no one.
    files.files[0].keys = keys([[1, 2, 0, 0, 5], [7, 0, 8, 0, 9]]);
    files.files[1].keys = keys([[1, 2, 0, 0, 6], [0, 9, 8, 7, 0]]);
    let joined = scores_of(&files.scoring(&training, &training.trained(0.1)));
    assert_eq!((joined.by_rule, joined.rows), (vec![2, 1], 3));
    let mut labels = Vec::from_iter(
        joined.scores.iter().map(|own| (key_of(own), f64::from(own.label.unwrap()))),
    );
    labels.sort_by_key(|own| own.0);
    let y = files.files[1].labels.as_ref().unwrap();
    assert_eq!(labels, [(0, y[2]), (1, y[0]), (2, y[1])]);
}

#[test]
fn a_category_with_one_class_among_the_shared_rows_costs_no_pass() {
    let strangers = mixed(200, 9, |row| row % 5);
    for (category, separated) in [(1, &[6][..]), (0, &[0, 6, 7, 8, 9])] {
        let mut table = mixed(400, 5, |row| row % 5);
        (category..400).step_by(5).for_each(|row| table.y[row] = 1.0);
        let categories = Column::Categories { count: 6, pool: 5, least: 5, reference: Some(0) };
        let columns =
            [vec![Column::Number(Gaps::Filled), Column::Binary(Gaps::Flagged)], vec![categories]];
        let fitted = Files::new(&table, columns, [&strangers; 2]).fitted(0.0).1.unwrap();
        let is_separated = |j: &usize| fitted.terms[*j].status == TermStatus::Separated;
        assert_eq!(Vec::from_iter((0..fitted.terms.len()).filter(is_separated)), separated);
        assert!(fitted.passes < 9, "{}", fitted.passes);

        let rows = Vec::from_iter((0..400).filter(|row| row % 5 != category));
        let all = coded(&table, &[&[1], &[3], &[4], &[7], &[8], &[9]]);
        let rest = Table {
            x: all.x.select(Axis(0), &rows),
            y: rows.iter().map(|&row| all.y[row]).collect(),
        };
        assert_terms(&fitted, 400, &rest.plain_fit(0.0, None), 1..2);
    }
}

#[test]
fn a_rare_column_with_filled_gaps_is_not_taken_for_a_category_with_one_class() {
    let mut table = mixed(440, 5, |row| row % 5);
    for row in (0..440).filter(|row| row % 11 != 0) {
        table.x[(row, 2)] = f64::from(row < 3);
    }
    table.y[1..3].fill(0.0);
    let files = |gaps| {
        let categories = Column::Categories { count: 6, pool: 5, least: 5, reference: Some(0) };
        let columns = [vec![Column::Number(Gaps::Filled), Column::Binary(gaps)], vec![categories]];
        Files::new(&table, columns, [&table; 2])
    };
    // Its coefficient runs off, and the marker's follows to make up for that in the gaps.
    let flagged = files(Gaps::Flagged).fitted(0.0).1.unwrap();
    assert_eq!([3, 4].map(|j| flagged.terms[j].status), [TermStatus::Separated; 2]);
    // With no marker, the gaps hold it back.
    let plain = coded(&table, &[&[1], &[3], &[6], &[7], &[8], &[9]]);
    assert_same(&files(Gaps::Filled), 0.0, (&plain, None), &[0, 1, 3, 6, 7, 8, 9]);
}
