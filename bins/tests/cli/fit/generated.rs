//! Seeded tables that are hard in one way each.

use serde_json::json;

use super::frame::*;
use super::newton;
use crate::support::assert_close;

fn scaled(frame: Frame, name: &str, change: impl Fn(f64) -> f64) -> Frame {
    let cells = frame.numbers(name).into_iter().map(change);
    frame.with(name, cells)
}

#[test]
fn every_partition_gives_the_plaintext_fit_and_its_scores() {
    let (frame, terms) = (scaled(Frame::random(300, 3, 1), "x1", |x| 50.0 + 12.0 * x), "x0 x1 x2");
    for (partition, folder) in [
        ("vertical", frame.vertical("x0", "x1 y x2")),
        ("horizontal", frame.horizontal(120, "x0 x1 x2 y")),
        ("additive", frame.additive(terms, "y")),
    ] {
        let fitted = folder.json(&format!("{FIT} --partition {partition}"));
        frame.assert_fitted(&fitted, terms);
        assert_eq!(fitted["warnings"], json!([]));

        folder.json(&format!("predict {FILES}"));
        let expected = frame.probabilities(terms, &frame.plain(terms).values);
        assert_close(&folder.scores("scores.csv"), &expected, 1e-7);
        let right =
            expected.iter().zip(frame.numbers("y")).filter(|&(&p, y)| (p >= 0.5) == (y == 1.0));
        let accuracy = right.count() as f64 / 300.0;
        assert_eq!(folder.json(&format!("evaluate {FILES}"))["metrics"]["accuracy"], accuracy);
    }
}

#[test]
fn columns_in_any_units_and_a_year() {
    let mut frame = Frame::random(1000, 5, 2);
    frame = scaled(frame, "x0", |x| 1e-7 * (x + 3.0));
    frame = scaled(frame, "x1", |x| 1e9 * (x + 0.5));
    frame = scaled(frame, "x2", |x| (2015.0 + 2.0 * x).round());
    frame = scaled(frame, "x3", |x| 1e6 + x);
    let terms = "x0 x1 x2 x3 x4";
    frame.assert_fitted(&frame.vertical("y x0 x1", "x2 x3 x4").json(FIT), terms);
    let by_rows = frame.horizontal(400, &format!("y {terms}"));
    frame.assert_fitted(&by_rows.json(&format!("{FIT} --partition horizontal")), terms);
}

#[test]
fn heavy_tails() {
    let (rows, mut dice) = (3000, Dice::new(3));
    let mut tail = || Vec::from_iter(dice.normals(rows).iter().map(|x| (2.5 * x).exp()));
    let (a, b, c) = (tail(), tail(), tail());
    let y = dice.labels(rows, |row| 0.05 * a[row] - 0.02 * b[row] - 0.5);
    let frame = Frame::default().with("y", y).with("a", a).with("b", b).with("c", c);
    frame.assert_fitted(&frame.vertical("y a", "b c").json(FIT), "a b c");
}

#[test]
fn one_event_in_two_thousand() {
    let (rows, mut dice) = (10_000, Dice::new(4));
    let (a, b) = (dice.normals(rows), dice.normals(rows));
    let y = dice.labels(rows, |row| 0.8 * a[row] - 0.5 * b[row] - 8.3);
    let events = y.iter().sum::<f64>();
    assert!((3.0..=7.0).contains(&events), "{events}");
    let frame = Frame::default().with("y", y).with("a", a).with("b", b);
    let fitted = frame.vertical("y a", "b").json(FIT);
    frame.assert_fitted(&fitted, "a b");
    assert_warns(&fitted, &["too few events", &format!("has {events} for 2 terms")]);
}

#[test]
fn a_column_that_both_owners_hold() {
    let frame = Frame::random(800, 3, 5);
    let frame =
        frame.clone().with("age", frame.numbers("x1").iter().map(|x| (50.0 + 9.0 * x).round()));
    let folder = frame.vertical("y x0 age", "age x2");
    let (fitted, plain) = (folder.json(FIT), frame.plain("x0 age x2"));
    assert_eq!(names(&fitted), ["(intercept)", "x0", "age", "age", "x2"]);
    let copy = &fitted["terms"][3];
    assert!(copy["status"] == "aliased" && copy["value"].is_null() && copy["z"].is_null());
    assert_terms(&fitted, "x0 age x2", &plain);
    assert_relative(number(&fitted["aic"]), 8.0 - 2.0 * plain.log_likelihood, 1e-8, "AIC");
    assert_warns(&fitted, &["both hold `age`"]);
    folder.json(&format!("predict {FILES}"));
    assert_close(
        &folder.scores("scores.csv"),
        &frame.probabilities("x0 age x2", &plain.values),
        1e-7,
    );
    frame.assert_fitted(&folder.json(&format!("{FIT} --drop bob:age")), "x0 age x2");
}

#[test]
fn a_total_beside_its_parts_and_a_constant() {
    let frame = Frame::random(400, 3, 6);
    let total = frame.numbers("x0").into_iter().zip(frame.numbers("x1")).map(|(a, b)| a + b);
    let frame =
        frame.with("total", total).with("site", vec!["north"; 400]).with("dose", vec![0.1; 400]);
    let fitted = frame.vertical("y dose x0 x1", "total site x2").json(FIT);
    assert_eq!(names(&fitted), ["(intercept)", "dose", "x0", "x1", "total", "site", "x2"]);
    assert!([1, 4, 5].into_iter().all(|place| fitted["terms"][place]["status"] == "aliased"));
    assert_terms(&fitted, "x0 x1 x2", &frame.plain("x0 x1 x2"));
    assert_warns(&fitted, &["no estimate for Bob's `total`,", "terms before it"]);
    assert_warns(&fitted, &["Alice: `dose` is constant"]);
    assert_warns(&fitted, &["Bob: `site` is constant"]);

    let fitted = frame.additive("x0 dose x2", "y").json(&format!("{FIT} --partition additive"));
    assert_eq!(term(&fitted, "dose")["status"], "aliased");
    assert_terms(&fitted, "x0 x2", &frame.plain("x0 x2"));
    frame.vertical("y dose", "site").fails(FIT, 2, &["nothing to fit"]);
}

/// In the limit that category's rows are fitted exactly, and the rest as if they were alone.
#[test]
fn a_category_with_one_class() {
    let frame = Frame::random(600, 2, 7);
    let ward = |row: usize| if row < 12 { "icu" } else { ["a", "a", "b"][row % 3] };
    let y =
        frame.numbers("y").into_iter().enumerate().map(|(row, y)| if row < 12 { 0.0 } else { y });
    let frame = frame.with("ward", (0..600).map(ward)).with("y", y);
    let folder = frame.vertical("y x0", "x1 ward");
    let fitted = folder.json(FIT);
    let icu = term(&fitted, "ward=icu");
    assert!(icu["status"] == "separated" && icu["value"].is_null() && icu["odds_ratio"].is_null());
    assert_terms(&fitted, "x0 x1 ward=b", &frame.rows(|row| row >= 12).plain("x0 x1 ward=b"));
    assert_warns(&fitted, &["Bob's `ward=icu`", "only one class", "--l2"]);
    folder.json(&format!("predict {FILES}"));
    assert!(folder.scores("scores.csv")[..12].iter().all(|&p| p < 1e-6));

    let fitted = folder.json(&format!("{FIT} --reference ward=icu"));
    assert_warns(&fitted, &["reference category `icu`", "--reference"]);
}

#[test]
fn three_rows_against_three_thousand() {
    let frame =
        Frame::random(3003, 2, 8).with("sex", (0..3003).map(|row| ["f", "m", "f"][row % 3]));
    for alices_rows in [3, 3000] {
        let folder = frame.horizontal(alices_rows, "x0 x1 sex y");
        frame.assert_fitted(&folder.json(&format!("{FIT} --partition horizontal")), "x0 x1 sex=m");
    }
}

/// Rare events and a few far rows bend the likelihood sharply.
fn overshooting() -> impl Iterator<Item = Frame> {
    (0..1000).filter_map(|seed| {
        let (rows, mut dice) = (100, Dice::new(seed));
        let sizes = dice.normals(rows);
        let mut cauchy = |size: &f64| size.exp() * (std::f64::consts::PI * dice.uniform()).tan();
        let x = [(); 5].map(|()| Vec::from_iter(sizes.iter().map(&mut cauchy)));
        let y = dice.labels(rows, |row| 0.3 * x.iter().map(|x| x[row]).sum::<f64>() - 5.0);
        let plain = newton::fit(&x.each_ref().map(Vec::as_slice), &y, &vec![1.0; rows], 0.0)?;
        let frame = ["a", "b", "c", "d", "e"]
            .iter()
            .zip(x)
            .fold(Frame::default(), |frame, (name, x)| frame.with(name, x));
        (plain.halvings > 0 && plain.log_likelihood < -2.0).then(|| frame.with("y", y))
    })
}

/// Whether the far rows so swell a column's spread that its error is hundreds of times what a
/// weak effect's would be. That is also the sign of a separated term.
fn looks_separated(frame: &Frame) -> bool {
    let errors = frame.plain("a b c d e").errors;
    ["a", "b", "c", "d", "e"].iter().zip(&errors[1..]).any(|(name, error)| {
        let length = frame.numbers(name).iter().map(|x| x * x).sum::<f64>().sqrt();
        error * length / 2.0 > 500.0
    })
}

fn assert_fits_overshooting(are_like_separated: bool) {
    let frames = overshooting().filter(|frame| looks_separated(frame) == are_like_separated);
    let frames = Vec::from_iter(frames.take(3));
    assert_eq!(frames.len(), 3);
    for frame in frames {
        frame.assert_fitted(&frame.vertical("y a b", "c d e").json(FIT), "a b c d e");
    }
}

#[test]
fn tables_on_which_a_whole_step_overshoots() {
    assert_fits_overshooting(false);
}

#[test]
fn a_far_row_is_not_taken_for_separation() {
    assert_fits_overshooting(true);
}

fn wide(rows: usize, columns: usize) -> (Frame, [String; 2]) {
    let names =
        |part: std::ops::Range<usize>| Vec::from_iter(part.map(|j| format!("x{j}"))).join(" ");
    (Frame::random(rows, columns, 9), [names(0..columns / 2), names(columns / 2..columns)])
}

#[test]
#[ignore = "takes a minute"]
fn three_hundred_features() {
    let (frame, [alices, bobs]) = wide(2000, 300);
    let fitted = frame.vertical(&format!("y {alices}"), &bobs).json(FIT);
    frame.assert_fitted(&fitted, &format!("{alices} {bobs}"));
}

#[test]
fn a_wider_table_is_sent_to_train() {
    let (frame, [alices, bobs]) = wide(50, 401);
    frame.vertical(&format!("y {alices}"), &bobs).fails(FIT, 2, &["400 features", "`train`"]);
}
