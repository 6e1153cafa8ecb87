//! Terms, and whole tables, that have no finite estimates.

use super::*;

#[test]
fn amounts_that_only_events_have_are_separated_however_small_some_are() {
    for (seed, spread) in [(1, 0.5), (2, 1.0), (3, 1.5), (4, 2.0)] {
        let table = Table::noisy(600, 2, seed);
        let sizes = normal((600, 1), &mut random(seed + 10)).mapv(|z| (spread * z).exp());
        let amounts =
            Array1::from_shape_fn(600, |i| table.y[i] * f64::from(i % 5 < 2) * sizes[(i, 0)]);
        let rest = Vec::from_iter((0..600).filter(|&row| amounts[row] == 0.0));
        assert_fits_without(
            &table.with_column(amounts.view()),
            (&[3], TermStatus::Separated),
            &rest,
        );
    }
}

#[test]
fn counts_that_only_together_separate_some_rows_are_all_separated() {
    let mut table = Table::noisy(600, 2, 5);
    // In the first twelve rows, the class is whether the first count is the greater.
    let [first, second] =
        [[9, 1, 2, 1, 3, 0, 1, 7, 2, 8, 1, 4], [8, 2, 1, 3, 1, 1, 0, 8, 5, 2, 9, 3]].map(
            |counts| {
                Array1::from_shape_fn(600, |row| counts.get(row).map_or(0.0, |&n| f64::from(n)))
            },
        );
    (0..12).for_each(|row| table.y[row] = f64::from(first[row] > second[row]));
    let table = table.with_column(first.view()).with_column(second.view());
    assert_fits_without(&table, (&[3, 4], TermStatus::Separated), &Vec::from_iter(12..600));
}

#[test]
fn separated_classes_have_no_fit_without_a_penalty() {
    let table = Table::noisy(200, 3, 7).relabelled(1, |row| 1e9 * (row[0] + row[2]));
    assert!(matches!(table.fitted(), Err(Error::Separated)));
    let case = table.fitting(table.partitions()[0], 1e-3, None);
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    assert_terms(&fitted, 200, &table.plain_fit(1e-3, None), 0..4);
}
