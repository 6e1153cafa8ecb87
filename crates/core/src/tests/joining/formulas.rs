//! Products across owners, offsets, secret conditions and joint tests.

use super::*;
use crate::tests::fitting::{assert_terms, inverse};
use crate::tests::privacy::{CHANCE, among_owners, largest_difference_in};

type Terms = Vec<[Option<usize>; 2]>;

/// Alice has a year, a sex and a number. Bob has a cost and a drug.
fn people(rows: usize, seed: u64) -> Table {
    let mut table = Table::noisy(rows, 5, seed);
    for (row, mut cells) in table.x.rows_mut().into_iter().enumerate() {
        let own = [
            2000.0 + (row % 21) as f64,
            f64::from(cells[1] > 0.0),
            cells[2],
            500.0 * cells[3].exp(),
            f64::from(cells[4] > 0.3),
        ];
        cells.assign(&Array1::from(own.to_vec()));
    }
    table.relabelled(seed, |row| {
        (row[0] - 2010.0) * row[3] / 2e4 + row[1] * row[4] + 0.5 * row[2] - 0.5
    })
}

fn files(shared: &Table, strangers: usize, terms: Terms) -> Files {
    let binary = Column::Binary(Gaps::None);
    let columns = [vec![Column::NUMBER, binary, Column::NUMBER], vec![Column::NUMBER, binary]];
    let mut files = Files::new(shared, columns, [&people(strangers, 50); 2]);
    for (side, file) in files.files.iter_mut().enumerate() {
        file.factors =
            terms.iter().filter(|own| !own.contains(&None)).filter_map(|own| own[side]).collect();
        file.keys.truncate(usize::from(strangers > 0));
    }
    Files { terms, ..files }
}

fn model_table(table: &Table, terms: &Terms, rows: &[usize]) -> Table {
    let cell = |(row, term): (usize, usize)| {
        let [alices, bobs] = terms[term];
        alices.map_or(1.0, |own| table.x[(rows[row], own)])
            * bobs.map_or(1.0, |own| table.x[(rows[row], 3 + own)])
    };
    Table {
        x: Array2::from_shape_fn((rows.len(), terms.len()), cell),
        y: rows.iter().map(|&row| table.y[row]).collect(),
    }
}

fn year_by_cost_and_sex_by_drug() -> Terms {
    vec![
        [None, Some(0)],
        [Some(0), None],
        [Some(1), None],
        [None, Some(1)],
        [Some(0), Some(0)],
        [Some(1), Some(1)],
    ]
}

#[test]
fn products_and_conditions_give_the_plain_fit_and_scores_under_either_join() {
    let (table, terms) = (people(600, 1), year_by_cost_and_sex_by_drug());
    let rows = Vec::from_iter((0..600).filter(|row| row % 5 != 0 && row % 7 != 0));
    let plain = model_table(&table, &terms, &rows).plain_fit(0.0, None);
    for strangers in [0, 90] {
        let all = files(&table, strangers, terms.clone());
        let chosen = all.clone().leaving_out(Party::Alice, 1, |row| (row % 5 == 0).then_some(0));
        let chosen = chosen.leaving_out(Party::Bob, 1, |row| (row % 7 == 0).then_some(0));
        let trained = chosen.trained(0.0);
        let fitted = combine_fit(&trained.0, trained.1.each_ref()).unwrap();
        assert_terms(&fitted, rows.len(), &plain, 0..7);

        let mut new = people(50, 2);
        new.x[(3, 3)] = 40_000.0;
        let expected = model_table(&new, &terms, &Vec::from_iter(0..50))
            .design()
            .dot(&plain.values)
            .mapv(sigmoid);
        let scores =
            scores_of(&files(&new, strangers, terms.clone()).scoring(&all, &trained)).scores;
        let row_of = |own: &Score| if strangers > 0 { key_of(own) } else { own.row };
        assert!(
            scores.len() == 50
                && scores.iter().all(|own| (own.probability - expected[row_of(own)]).abs() < 1e-7)
        );
    }
}

#[test]
fn a_product_costs_hardly_more_than_a_column() {
    let table = people(2000, 3).relabelled(1, |row| row[2]);
    let bytes = |last: [Option<usize>; 2]| {
        let files = files(&table, 0, vec![[Some(1), None], [None, Some(1)], last]).with_policy(
            Limits::default(),
            5,
            Some(0.9),
        );
        let run = files.fitting(0.0).run(1).unwrap();
        (run.shares[0].passes(), run.traffic.bytes)
    };
    let (column, product) = (bytes([Some(2), None]), bytes([Some(2), Some(1)]));
    assert!(column.0 == product.0 && product.1 <= column.1 + 150 * 2000, "{column:?} {product:?}");
}

#[test]
fn the_limits_apply_to_the_cells_of_a_product_and_an_empty_one_is_no_term() {
    let outcome = |both: usize, watched: Terms| {
        let mut table = people(300, 4);
        for row in 0..300 {
            (table.x[(row, 1)], table.x[(row, 4)]) =
                (f64::from(row < 100), f64::from((100 - both..200).contains(&row)));
        }
        let terms = vec![[Some(1), None], [None, Some(1)], [Some(1), Some(1)]];
        let (fitted, watched) = (terms[..3 - watched.len()].to_vec(), watched);
        let files = Files { terms: fitted, watched, ..files(&table, 0, terms) };
        let (joined, fitted) = files.with_policy(Limits::default(), 5, None).fitted(0.5);
        (joined.breaches, fitted.ok().and_then(|own| own.terms.last()?.absence))
    };
    assert_eq!(outcome(5, vec![]), (vec![], None));
    assert_eq!(outcome(0, vec![]), (vec![], Some(Absence::Unused)));
    assert_eq!(outcome(4, vec![]).0, [Breach::TermRows(2)]);
    assert_eq!(
        (outcome(4, vec![[Some(1), Some(1)]]).0, outcome(5, vec![[Some(1), Some(1)]]).0),
        (vec![Breach::TermRows(2)], vec![])
    );
}

#[test]
fn a_view_does_not_depend_on_the_rows_that_the_other_keeps() {
    let mut table = people(8, 5);
    table.y = Vec::from_iter((0..8).map(|row| f64::from(row % 2)));
    for viewer in Party::BOTH {
        let keeping = |rows: usize| {
            let files = files(&table, 0, vec![[Some(2), Some(0)]]);
            files.leaving_out(viewer.other(), 1, |row| (row >= rows).then_some(0)).fitting(30.0)
        };
        let cases = [keeping(8), keeping(4)];
        assert_eq!(cases[0].job, cases[1].job);
        let view = |case: &Case, seed| among_owners(&case.overhear(seed).1, viewer);
        assert!(largest_difference_in(view, &cases, 30) < CHANCE);
        assert!(
            hooks::without(&[Removed::DataMask], || largest_difference_in(view, &cases, 30))
                > CHANCE
        );
    }
}

/// Newton's method in the clear with an offset, and the estimates' covariances.
fn with_offset(x: &Array2<f64>, y: &[f64], offset: &Array1<f64>) -> (Array1<f64>, Array2<f64>) {
    let mut w = Array1::zeros(x.ncols());
    w[0] = -offset.mean().unwrap();
    let mut covariances = Array2::eye(x.ncols());
    for _ in 0..30 {
        let p = (x.dot(&w) + offset).mapv(sigmoid);
        covariances = inverse(&x.t().dot(&(x * &(&p * &(1.0 - &p)).insert_axis(Axis(1)))));
        w -= &covariances.dot(&x.t().dot(&(&p - &Array1::from(y.to_vec()))));
    }
    (w, covariances)
}

#[test]
fn offsets_and_joint_tests_are_those_in_the_clear() {
    let mut table = Table::noisy(500, 4, 6);
    table.x.column_mut(3).mapv_inplace(|z| 9.0 + z);
    let table = table.relabelled(1, |row| row[0] - 0.3 * row[1] + row[3] - 9.5);
    let (x, offset) = (table.design().slice(s![.., ..4]).to_owned(), table.x.column(3).to_owned());
    let (values, covariances) = with_offset(&x, &table.y, &offset);
    let tested = values.slice(s![2..4]);
    let statistic =
        tested.dot(&inverse(&covariances.slice(s![2..4, 2..4]).to_owned()).dot(&tested));

    let mut files = Files::of_numbers(&table, [30, 60]);
    files.files[1].offset = Some((1, 4));
    let mut case = files.fitting(0.0);
    let Task::HiddenFit { fit, .. } = &mut case.job.task else { unreachable!() };
    *fit = fit.with_offset(4, 4).with_joint_test(2..4);
    let shares = case.run(1).unwrap().shares;
    let fitted = combine_fit(&case.job, shares.each_ref()).unwrap();
    assert_eq!((fitted.terms[4].absence, fitted.rank), (Some(Absence::Offset), 4));
    for (j, term) in fitted.terms[..4].iter().enumerate() {
        let error = covariances[(j, j)].sqrt();
        assert!((term.value.unwrap() - values[j]).abs() < 1e-6 * error && fitted.passes < 9);
        assert!(((term.unit_variance.unwrap() / 500.0).sqrt() / error - 1.0).abs() < 1e-5);
    }
    let [test] = &fitted.joint_tests[..] else { panic!("one test was asked for") };
    assert!(
        (test.terms.clone(), test.df) == (2..4, 2)
            && (500.0 * test.unit_statistic / statistic - 1.0).abs() < 1e-5
    );

    let expected = (x.dot(&values) + offset).mapv(sigmoid);
    let scores = scores_of(&files.scoring(&files, &(case.job, shares))).scores;
    assert!(
        scores.len() == 500
            && scores.iter().all(|own| (own.probability - expected[key_of(own)]).abs() < 1e-7)
    );
}

/// For the campaigns: paired rows, a condition, a product and a joint test.
pub(super) fn small_case() -> Case {
    let mut table = people(10, 5);
    table.y = Vec::from_iter((0..10).map(|row| f64::from(row % 2)));
    let files = files(&table, 0, vec![[Some(2), None], [Some(2), Some(0)]]);
    let mut case = files.leaving_out(Party::Bob, 1, |row| (row == 2).then_some(0)).fitting(0.5);
    let Task::HiddenFit { fit, .. } = &mut case.job.task else { unreachable!() };
    *fit = fit.with_joint_test(1..3);
    case
}
