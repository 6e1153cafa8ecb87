//! The disclosure limits, on the shared rows and not on the files.

use super::*;

const POLICY: Limits = Limits { rows: 100, rows_per_parameter: 10, class_rows: 10 };

/// A number and a 0/1 column at each owner, whose whole files meet every limit.
fn files(change: impl Fn(&mut Table)) -> Files {
    let table = |rows: usize, seed: u64| {
        let mut table = Table::noisy(rows, 4, seed).relabelled(1, |row| row[0]);
        [1, 3].into_iter().for_each(|j| table.x.column_mut(j).mapv_inplace(|x| f64::from(x > 0.0)));
        table
    };
    let mut shared = table(120, 1);
    change(&mut shared);
    let columns = [(); 2].map(|()| vec![Column::NUMBER, Column::Binary(Gaps::None)]);
    Files::new(&shared, columns, [&table(100, 2); 2]).with_policy(POLICY, 5, Some(0.9))
}

fn breaches(files: &Files) -> Vec<Breach> {
    let (joined, fitted) = files.fitted(1.0);
    let is_silent = joined.rows == 0
        && joined.by_rule == [0]
        && joined.left_out.concat().iter().all(|&n| n == 0);
    assert!(joined.breaches.is_empty() || is_silent && fitted.is_err());
    joined.breaches
}

fn set(table: &mut Table, column: usize, cell: impl Fn(usize) -> f64) {
    table.x.column_mut(column).assign(&Array1::from_shape_fn(120, cell));
}

#[test]
fn counts_are_held_to_their_limits_exactly() {
    let using =
        |rows: usize| files(|_| {}).leaving_out(Party::Bob, 1, |row| (row >= rows).then_some(0));
    assert_eq!((breaches(&using(100)), breaches(&using(99))), (vec![], vec![Breach::Rows]));
    for class in [0.0, 1.0] {
        let rarer = |rows: usize| {
            files(|own| {
                own.y = (0..120).map(|row| if row < rows { class } else { 1.0 - class }).collect()
            })
        };
        assert_eq!((breaches(&rarer(10)), breaches(&rarer(9))), (vec![], vec![Breach::ClassRows]));
        let apart = |rows: usize| {
            files(|own| set(own, 3, |row| if row < rows { class } else { 1.0 - class }))
        };
        assert_eq!(
            (breaches(&apart(5)), breaches(&apart(4))),
            (vec![], vec![Breach::CellRows(Party::Bob, 1)])
        );
    }
    let needing = |rows_per_parameter| Files {
        limits: Limits { rows_per_parameter, ..POLICY },
        ..files(|_| {})
    };
    assert_eq!(
        (breaches(&needing(24)), breaches(&needing(25))),
        (vec![], vec![Breach::RowsPerParameter])
    );
}

#[test]
fn a_few_rows_cannot_make_up_a_column_or_the_weights() {
    let apart = |rows: usize| files(|own| set(own, 0, |row| 0.3 + 0.01 * f64::from(row < rows)));
    assert_eq!(
        breaches(&apart(4)),
        [Breach::CellRows(Party::Alice, 0), Breach::Outliers(Party::Alice, 0)]
    );
    assert_eq!(breaches(&apart(5)), []);
    let outlying = |size: f64| {
        files(|own| own.x.slice_mut(s![..4, 2]).assign(&ndarray::array![size, -size, size, -size]))
    };
    assert_eq!(
        (breaches(&outlying(5.0)), breaches(&outlying(19.0))),
        (vec![], vec![Breach::Outliers(Party::Bob, 0)])
    );

    let weighted = |heavy: f64| {
        let mut files = files(|_| {});
        files.files[0].weights =
            Some((0..220).map(|row| if row < 4 { heavy } else { 0.25 }).collect());
        files
    };
    assert!(refusal(weighted(0.0).fitting(1.0).run(1)).contains("does not fit"));
    assert_eq!(
        (breaches(&weighted(1.0)), breaches(&weighted(5.0))),
        (vec![], vec![Breach::Weights])
    );
}

#[test]
fn a_table_of_the_wrong_size_shows_nothing_else() {
    let few =
        files(|own| set(own, 3, |row| f64::from(row == 0)))
            .leaving_out(Party::Alice, 1, |row| (row > 2).then_some(0));
    assert_eq!(breaches(&few), [Breach::Rows]);
    let short = Files { adjust: |join| join.with_size(119), ..files(|own| own.y.fill(0.0)) };
    assert_eq!(breaches(&short), [Breach::Size]);
    assert_eq!(breaches(&Files { adjust: |join| join.with_size(120), ..files(|_| {}) }), []);
}

#[test]
fn a_reference_that_is_rare_among_the_shared_rows_is_refused() {
    let table = |rows: usize, rare: usize| {
        let (base, category) = (Table::noisy(rows, 1, 1), |row: usize| usize::from(row < rare));
        let dummies = Array2::from_shape_fn((rows, 3), |(row, j)| f64::from(category(row) == j));
        Table { x: concatenate![Axis(1), base.x, dummies], y: base.y }
    };
    let columns = [
        vec![Column::NUMBER],
        vec![Column::Categories { count: 3, pool: 2, least: 5, reference: Some(1) }],
    ];
    let [enough, rare] =
        [5, 4].map(|rare| Files::new(&table(60, rare), columns.clone(), [&table(40, 20); 2]));
    assert_eq!(
        (breaches(&enough), breaches(&rare)),
        (vec![], vec![Breach::Reference(Party::Bob, 0)])
    );
}

#[test]
fn a_prediction_that_breaks_a_limit_gives_no_score_and_tells_no_owner() {
    let training = files(|_| {});
    let trained = training.trained(1.0);
    let outcome = |limits: Limits| {
        let case = Files { limits, ..training.clone() }.scoring(&training, &trained);
        let (run, messages) = case.overhear(1);
        let shares = run.unwrap().shares;
        assert!(!shares[0].is_refused() && !shares[1].is_refused());
        let joined = combine_joined(&case.job, shares.each_ref()).unwrap();
        (
            joined.breaches,
            joined.scores.len(),
            Vec::from_iter(messages.iter().map(|own| own.2.len())),
        )
    };
    let (none, all, lengths) = outcome(POLICY);
    assert_eq!((none, all), (vec![], 120));
    assert_eq!(outcome(Limits { rows: 121, ..POLICY }), (vec![Breach::Rows], 0, lengths.clone()));
    assert_eq!(outcome(Limits { class_rows: 61, ..POLICY }), (vec![Breach::ClassRows], 0, lengths));
}

#[test]
fn a_join_that_is_absurd_or_not_the_inputs_is_refused() {
    let base = files(|_| {});
    let checked = |change: fn(&mut HiddenJoin)| {
        let mut case = base.fitting(0.0);
        let Task::HiddenFit { join, .. } = &mut case.job.task else { unreachable!() };
        change(join);
        refusal(case.run(1))
    };
    assert!(checked(|join| join.rules = 17).contains("up to 16 rules"));
    assert!(checked(|join| join.rules = 2).contains("does not fit"));
    assert!(checked(|join| join.size = 500).contains("absurd"));
    assert!(checked(|join| join.sides[0].outlier_share = Some(f64::NAN)).contains("absurd"));
    assert!(
        checked(|join| join.sides[1].columns[0] = Column::Binary(Gaps::None))
            .contains("Bob's input")
    );
    let endless = |join: &mut HiddenJoin| {
        join.sides[1].columns[0] =
            Column::Categories { count: usize::MAX, pool: 0, least: 0, reference: None };
    };
    assert!(checked(endless).contains("feature columns"));
}
