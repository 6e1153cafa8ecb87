//! A category with only one class is found before the fit, and costs it no pass.

use super::*;

const ROWS: usize = 600;

/// Three numbers, and then a column of 0 and 1 for each of the `categories`.
fn with_categories(rows: usize, categories: &[fn(usize) -> bool]) -> Table {
    let add = |all: Table, of: &fn(usize) -> bool| {
        all.with_column(Array1::from_shape_fn(rows, |row| f64::from(of(row))).view())
    };
    categories.iter().fold(Table::noisy(rows, 3, 6), add)
}

/// Gives the rows that `class` names a class, and returns the others.
fn classed(table: &mut Table, class: impl Fn(usize) -> Option<f64>) -> Vec<usize> {
    table.y.iter_mut().enumerate().for_each(|(row, y)| *y = class(row).unwrap_or(*y));
    (0..table.y.len()).filter(|&row| class(row).is_none()).collect()
}

#[test]
fn it_costs_no_more_than_a_category_with_both() {
    for (members, class) in [(5, 0.0), (200, 0.0), (200, 1.0)] {
        let mut table = Table::noisy(ROWS, 3, 6)
            .with_column(Array1::from_shape_fn(ROWS, |row| f64::from(row < members)).view());
        table.y[..2].copy_from_slice(&[0.0, 1.0]);
        let (_, usual) = table.fitted().unwrap();
        let rest = classed(&mut table, |row| (row < members).then_some(class));
        assert_eq!(assert_fits_without(&table, (&[4], TermStatus::Separated), &rest).rank, 5);
        assert!(table.fitted().unwrap().1.bytes <= usual.bytes * 5 / 4);
    }
}

#[test]
fn several_may_overlap_and_its_rows_are_scored_as_certain() {
    let categories: [fn(usize) -> bool; 5] = [
        |i| i < 40,
        |i| (30..60).contains(&i),
        |i| i < 3,
        |i| i == 100,
        |i| (200..230).contains(&i),
    ];
    let mut table = with_categories(ROWS, &categories);
    let rest = classed(&mut table, |row| match row {
        0..60 => Some(0.0),
        100 | 200..230 => Some(1.0),
        _ => None,
    });
    assert!(
        assert_fits_without(&table, (&[4, 5, 6, 7, 8], TermStatus::Separated), &rest).passes < 9
    );

    let partition = table.partitions()[1];
    let case = table.fitting(partition, 0.0, None);
    let prediction =
        table.standardised().prediction(partition, &case.job, &case.run(1).unwrap().shares);
    let scores = prediction.run(2).unwrap().result;
    assert!(
        (0..ROWS).all(|row| rest.contains(&row) || (scores[(row, 0)] - table.y[row]).abs() < 1e-12)
    );
}

#[test]
fn a_reference_with_one_class_takes_the_intercept_and_its_group_along() {
    let mut table = with_categories(ROWS, &[|i| i % 4 == 1, |i| i % 4 == 2, |i| i % 4 == 3]);
    let rest = classed(&mut table, |row| (row % 4 == 0).then_some(0.0));
    let x = table.x.select(Axis(0), &rest).slice(s![.., ..5]).to_owned();
    let plain = Table { x, y: rest.iter().map(|&row| table.y[row]).collect() }.plain_fit(0.0, None);
    let [_, horizontal, _] = table.partitions();
    for partition in [Partition::Vertical { rows: ROWS, columns: [2, 4] }, horizontal] {
        let case = table.fitting(partition, 0.0, None);
        let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
        assert_terms(&fitted, ROWS, &plain, 1..4);
        assert!([0, 4, 5, 6].iter().all(|&j| fitted.terms[j].status == TermStatus::Separated));
        assert!(fitted.passes < 9, "{}", fitted.passes);
    }
}

#[test]
fn a_row_counts_however_light_it_is_unless_it_weighs_nothing() {
    let mut table = with_categories(ROWS, &[|i| i < 20]);
    classed(&mut table, |row| (row < 20).then_some(f64::from(row == 0)));
    for (lightest, status) in [(0.0, TermStatus::Separated), (0.01, TermStatus::Ok)] {
        let weights = Vec::from_iter(
            (0..ROWS).map(|row| if row == 0 { lightest } else { 1.0 + (row % 3) as f64 }),
        );
        let case = table.fitting(table.partitions()[0], 0.0, Some(weights.clone()));
        let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
        assert_eq!(fitted.terms[4].status, status);
        match status {
            TermStatus::Ok => {
                assert_terms(&fitted, ROWS, &table.plain_fit(0.0, Some(&weights)), 0..5)
            }
            _ => assert!(fitted.passes < 9),
        }
    }
}

#[test]
fn a_copy_of_it_is_aliased() {
    let mut table = with_categories(ROWS, &[|i| i < 20, |i| i < 20]);
    classed(&mut table, |row| (row < 20).then_some(0.0));
    let (fitted, _) = table.fitted().unwrap();
    assert_eq!(
        statuses(&fitted)[3..],
        [TermStatus::Ok, TermStatus::Separated, TermStatus::Aliased]
    );
    assert!(fitted.passes < 9);
}

/// Alice's few rows have no 1 in both columns, so she proposes them as one group. In all rows, the
/// events in neither are as many as those in both, which would pass for a reference with none.
#[test]
fn a_group_that_is_none_is_not_taken_for_one() {
    let mut table = with_categories(
        ROWS,
        &[|i| i % 4 == 1 || (i > 3 && i % 4 == 0), |i| i % 4 == 2 || (i > 3 && i % 4 == 0)],
    );
    classed(&mut table, |row| match row % 4 {
        0 | 3 => Some(f64::from((4..200).contains(&row))),
        _ => None,
    });
    let case = table.fitting(Partition::Horizontal { rows: [4, ROWS - 4], columns: 5 }, 0.0, None);
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    assert_terms(&fitted, ROWS, &table.plain_fit(0.0, None), 0..6);
}

#[test]
fn a_row_that_the_push_does_not_take_far_enough_is_left_to_the_passes() {
    let mut table = with_categories(ROWS, &[|i| i < 10]).relabelled(1, |row| 3.0 * row[0]);
    let rest = classed(&mut table, |row| (row < 10).then_some(0.0));
    table.x[(0, 0)] = 600.0;
    assert_fits_without(&table, (&[4], TermStatus::Separated), &rest);
}

#[test]
fn the_owners_messages_do_not_show_whether_there_is_one() {
    let lengths = [0.0, 1.0].map(|class| {
        let mut table = with_categories(200, &[|i| i < 20]);
        classed(&mut table, |row| (row < 20).then_some(if row % 2 == 0 { class } else { 0.0 }));
        lengths_up_to_the_fourth_pass(&table)
    });
    assert_eq!(lengths[0], lengths[1]);
}
