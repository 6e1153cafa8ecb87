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

/// What Bob tells the CS when the next passes need no keys.
const NEARNESS: u8 = 4;

#[test]
fn the_last_passes_need_no_keys_and_lose_nothing() {
    let rows = 20_000;
    let category = Array1::from_shape_fn(rows, |row| f64::from(row % 500 == 7));
    let table = Table::noisy(rows, 3, 12).relabelled(1, |row| row[0] - 0.5 * row[1] - 2.0);
    let table = table.with_column(category.view());
    let weights = Vec::from_iter((0..rows).map(|row| 1.0 + (row % 3) as f64));
    for (l2, weights) in [(0.0, None), (0.01, Some(weights))] {
        let case = table.fitting(table.partitions()[0], l2, weights.clone());
        let (run, messages) = case.overhear(1);
        let fitted = combine_fit(&case.job, run.unwrap().shares.each_ref()).unwrap();
        let plain = table.plain_fit(l2, weights.as_deref());
        assert_terms(&fitted, rows, &plain, 0..5);
        assert!((fitted.mean_loss - plain.mean_loss).abs() < 1e-9);
        let words = Vec::from_iter(
            messages.iter().filter(|m| (m.0, m.1) == (Role::BOB, Role::Cs)).map(|m| m.2[0]),
        );
        assert!(words.contains(&NEARNESS) && fitted.passes < 10, "{words:?}");
    }
}
