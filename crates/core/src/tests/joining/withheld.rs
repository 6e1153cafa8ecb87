//! Small cells: no count under the limit is released, or follows from those that are.

use super::studies::{Part, as_terms, files_with, findings_of, study_of};
use super::*;

const LEAST: usize = 5;

/// A column of 0 and 1 for each cell, which has so many rows of each class, and last a number.
fn table_of(cells: &[[usize; 2]]) -> Table {
    let rows = cells.iter().enumerate().flat_map(|(cell, counts)| {
        (0..2).flat_map(move |class| std::iter::repeat_n((cell, class as f64), counts[class]))
    });
    let mut rows = Vec::from_iter(rows);
    random(1).shuffle(&mut rows);
    let x = Array2::from_shape_fn((rows.len(), cells.len()), |(row, cell)| {
        f64::from(rows[row].0 == cell)
    });
    let numbers = normal((rows.len(), 1), &mut random(2));
    Table { x: concatenate![Axis(1), x, numbers], y: rows.iter().map(|own| own.1).collect() }
}

/// The last cell is the gaps.
fn described(cells: &[[usize; 2]]) -> Vec<Count> {
    let (table, gaps) = (table_of(cells), cells.len() - 1);
    let is_gap =
        |row: usize| table.x.get((row, gaps)).is_some_and(|&cell| cell == 1.0).then_some(0);
    let files = files_with(&table, [&Vec::from_iter(0..gaps), &[]], LEAST).leaving_out(
        Party::Alice,
        1,
        is_gap,
    );
    let case = study_of(files_with(&table, [&[], &[]], LEAST), vec![Part::Categories(files)]);
    let Finding::Described { counts, .. } = findings_of(&case, 1).0.analyses.remove(0) else {
        panic!()
    };
    counts
}

#[test]
fn no_small_count_is_shown_or_left_over() {
    let mut random = random(5);
    for _ in 0..40 {
        let mut count = || [0, 0, 1, 3, 4, 5, 6, 9, 14, 20][random.random_range(0..10)];
        let mut cells = Vec::from_iter((0..5).map(|_| [count(), count()]));
        cells[count() % 4] = [12, 11];
        let shown = described(&cells);
        let mut withheld = [Vec::new(), Vec::new()];
        for (&[others, events], own) in cells.iter().zip(&shown) {
            match own.rows {
                Some(rows) => assert!(rows == others + events && (rows == 0 || rows >= LEAST)),
                None => withheld[0].push([others + events; 2]),
            }
            match own.events {
                Some(own) => {
                    assert!(own == events && (others + events == 0 || others.min(events) >= LEAST))
                }
                None => withheld[1].push([others, events]),
            }
        }
        for own in withheld.iter().filter(|own| !own.is_empty()) {
            let left_over = [0, 1].map(|class| own.iter().map(|cell| cell[class]).sum::<usize>());
            assert!(
                own.len() > 1 && left_over.iter().all(|&rows| rows >= LEAST),
                "{cells:?} {shown:?}"
            );
        }
    }
}

#[test]
fn no_more_is_withheld_than_must_be() {
    let events = |cells| Vec::from_iter(described(cells).iter().map(|own| own.events));
    assert_eq!(events(&[[5, 5], [30, 9], [20, 8], [0, 0]]), [Some(5), Some(9), Some(8), Some(0)]);
    assert_eq!(
        events(&[[5, 5], [30, 9], [20, 8], [0, 7], [0, 0]]),
        [Some(5), Some(9), None, None, Some(0)]
    );
    assert_eq!(events(&[[9, 9], [30, 9], [20, 3], [4, 4]]), [Some(9), Some(9), None, None]);
}

#[test]
fn a_few_rows_that_are_left_out_or_unmatched_are_not_counted() {
    let table = table_of(&[[40, 40]]);
    let flow = |left_out: usize| {
        let files = |places| {
            files_with(&table, places, LEAST)
                .leaving_out(Party::Bob, 2, |row| (row < left_out).then_some(1))
        };
        findings_of(&study_of(files([&[], &[]]), vec![Part::Numbers(files([&[1], &[]]))]), 1).0.flow
    };
    let (few, enough) = (flow(4), flow(5));
    assert_eq!((few.matched, few.by_rule, &few.left_out[1]), (None, vec![None], &vec![None, None]));
    assert_eq!((enough.matched, &enough.left_out[1]), (Some(80), &vec![Some(0), Some(5)]));
}

fn withheld_terms(fitted: &Fitted) -> Vec<usize> {
    let is_withheld = |term: &Term| term.absence == Some(Absence::Withheld) && term.value.is_none();
    (0..fitted.terms.len()).filter(|&term| is_withheld(&fitted.terms[term])).collect()
}

#[test]
fn a_fit_withholds_the_terms_of_small_cells_and_its_likelihood() {
    let categories = vec![Column::Categories { count: 5, pool: 4, least: 5, reference: None }];
    for (ward, expected) in [([0, 7], vec![2, 3]), ([5, 7], vec![])] {
        let table = table_of(&[[30, 30], [15, 10], ward, [20, 20], [0, 0]]);
        let mut files = Files::new(&table, [categories.clone(), vec![Column::NUMBER]], [&table; 2])
            .with_policy(Limits::default(), LEAST, None);
        files.adjust = |join| join.with_small_cells_withheld(Vec::new());
        let fitted = files.fitted(0.0).1.unwrap();
        assert_eq!(withheld_terms(&fitted), expected);
        assert_eq!(fitted.terms[1].absence, Some(Absence::Reference));
        assert!(
            fitted.mean_loss.is_nan() != expected.is_empty() && fitted.terms[6].value.is_some()
        );
    }
}

#[test]
fn a_small_reference_takes_the_whole_term_with_it() {
    let table = table_of(&[[20, 2], [15, 10], [20, 20]]);
    let mut files = as_terms(files_with(&table, [&[1, 2], &[3]], LEAST));
    files.adjust = |join| {
        join.with_small_cells_withheld(vec![CellGroup::new(
            vec![0, 1],
            vec![vec![0, 1, 2], vec![1], vec![2]],
        )])
    };
    assert_eq!(withheld_terms(&files.fitted(0.0).1.unwrap()), [0, 1, 2]);
}
