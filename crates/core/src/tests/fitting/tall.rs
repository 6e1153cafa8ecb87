//! Tables so tall that their passes are made cheaper.

use super::*;

#[test]
fn a_tall_table_sorted_by_class_with_a_category_in_its_last_rows_loses_nothing() {
    fit_a_sorted_table(12, None);
    // With so few terms, the fourth pass has a sample too.
    fit_a_sorted_table(4, Some(Vec::from_iter((0..30_000).map(|row| 1.0 + f64::from(row % 3)))));
}

fn fit_a_sorted_table(columns: usize, weights: Option<Vec<f64>>) {
    let mut table =
        Table::noisy(30_000, columns, 8).relabelled(1, |row| row[0] - row[columns - 1] - 2.0);
    let mut order = Vec::from_iter(0..30_000);
    order.sort_by_key(|&row| table.y[row] as u8);
    table = Table {
        x: table.x.select(Axis(0), &order),
        y: order.iter().map(|&row| table.y[row]).collect(),
    };
    table
        .x
        .column_mut(columns - 2)
        .iter_mut()
        .enumerate()
        .for_each(|(row, x)| *x = f64::from(row >= 29_992));
    table.y[29_992..].copy_from_slice(&[0.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0]);
    let case =
        table.fitting(Partition::Horizontal { rows: [3, 29_997], columns }, 0.0, weights.clone());
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    assert_terms(&fitted, 30_000, &table.plain_fit(0.0, weights.as_deref()), 0..columns + 1);
    assert!(fitted.passes < 12, "{}", fitted.passes);
}
