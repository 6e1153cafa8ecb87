//! Columns that follow from those before them.

use super::*;

#[test]
fn only_later_copies_are_aliased() {
    let (table, all) = (Table::noisy(600, 3, 6), Vec::from_iter(0..600));
    let aliased = |table: &Table, terms: &[usize]| {
        let fitted = assert_fits_without(table, (terms, TermStatus::Aliased), &all);
        assert_eq!(fitted.rank, fitted.terms.len() - terms.len());
        assert!(terms.iter().all(|&j| fitted.terms[j].value.or(fitted.terms[j].vif).is_none()));
    };
    let twice = table.with_column((&table.x.column(0) * 12.0 + 5.0).view());
    aliased(&twice.with_column(Array1::zeros(600).view()), &[4, 5]);

    // The last part of a sum counts as the copy, however small it is.
    let small = normal((600, 1), &mut random(1)).column(0).to_owned();
    let total = table.with_column((&table.x.column(1) + &small * 1e-3).view());
    aliased(&total.with_column(small.view()), &[5]);

    // Every category of one column, and then another column that shares one of them.
    let dummy = |of: fn(usize) -> bool| Array1::from_shape_fn(600, |row| f64::from(of(row)));
    let dummies =
        [|i| i % 3 == 0, |i| i % 3 == 1, |i| i % 3 == 2, |i| i % 6 == 0, |i| i % 3 == 1].map(dummy);
    aliased(&dummies.iter().fold(table, |all, own| all.with_column(own.view())), &[6, 8]);
}

#[test]
fn the_search_for_copies_does_not_show_which_or_how_many_they_are() {
    let table = Table::noisy(200, 4, 6);
    let lengths = [vec![3], vec![1, 2, 3]].map(|copies| {
        let mut copied = table.clone();
        copies.iter().for_each(|&j| copied.x.column_mut(j).assign(&table.x.column(0)));
        lengths_up_to_the_fourth_pass(&copied)
    });
    assert_eq!(lengths[0], lengths[1]);
}

#[test]
fn three_years_and_their_squares_are_no_copies() {
    let years = Array1::from_shape_fn(900, |row| 2019.0 + (row % 3) as f64);
    let table =
        Table::noisy(900, 1, 3).with_column(years.view()).with_column((&years * &years).view());
    let table = table.relabelled(1, |row| row[0] + (row[1] - 2020.0).powi(2) - 4.0);
    // Doubles need the years centred, and the square's term does not change by that.
    let mut centred = table.clone();
    centred.x.column_mut(2).assign(&years.mapv(|year| (year - 2020.0).powi(2)));
    let (fitted, _) = table.fitted().unwrap();
    assert_eq!(statuses(&fitted), [TermStatus::Ok; 4]);
    assert_terms(&fitted, 900, &centred.plain_fit(0.0, None), [1, 3].into_iter());
}
