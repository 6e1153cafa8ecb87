//! Categories, weights, penalties, and models that stay in shares.

use serde_json::json;

use super::frame::*;
use crate::support::{Folder, assert_close};

fn with_counts(rows: usize, seed: u64) -> Frame {
    Frame::random(rows, 2, seed).with("n", (0..rows).map(|row| row * 7 % 5))
}

/// The weights `n` are where the label is, except in the first.
fn every_split(frame: &Frame) -> [(&'static str, Folder); 4] {
    [
        ("vertical", frame.vertical("y x0", "n x1")),
        ("vertical", frame.vertical("x0", "n y x1")),
        ("horizontal", frame.horizontal(70, "y n x0 x1")),
        ("additive", frame.additive("x0 x1", "y n")),
    ]
}

#[test]
fn a_row_weight_is_that_row_repeated() {
    let frame = with_counts(200, 11);
    let counts = frame.numbers("n");
    let repeated = ["y", "x0", "x1"].into_iter().fold(Frame::default(), |repeated, name| {
        let cells = frame.cells(name).iter().zip(&counts);
        repeated.with(name, cells.flat_map(|(cell, &count)| vec![cell; count as usize]))
    });
    let plain = repeated.plain("x0 x1");
    for (partition, folder) in every_split(&frame) {
        let fitted = folder.json(&format!("{FIT} --weights n --partition {partition}"));
        assert_eq!(names(&fitted), ["(intercept)", "x0", "x1"]);
        assert_terms(&fitted, "x0 x1", &plain);
        assert_relative(number(&fitted["log_likelihood"]), plain.log_likelihood, 1e-8, partition);
        assert_eq!((&fitted["rows"], &fitted["observations"]), (&json!(200), &json!(400.0)));
    }
}

#[test]
fn a_table_of_counts_gives_its_odds_ratio() {
    let folder = folder_of("y,n\n1,30\n0,20\n1,100\n0,350\n", "smoker\nyes\nyes\nno\nno\n");
    folder.fails(
        &format!("{FIT} --weights n --pool-below 5"),
        2,
        &["nothing to fit", "--pool-below"],
    );
    let fitted = folder.json(&format!("{FIT} --weights n"));
    let woolf = [30.0, 20.0, 100.0, 350.0].iter().map(|n| 1.0 / n).sum::<f64>().sqrt();
    assert_term(&fitted, "smoker=yes", 5.25f64.ln(), woolf);
}

#[test]
fn class_weights_go_with_row_weights_and_a_penalty() {
    let frame = with_counts(200, 12);
    let (y, counts) = (frame.numbers("y"), frame.numbers("n"));
    let total = |class: f64| (0..200).filter(|&i| y[i] == class).map(|i| counts[i]).sum::<f64>();
    let weights = Vec::from_iter((0..200).map(|i| counts[i] * 200.0 / total(y[i])));
    let plain = frame.plain_with("x0 x1", &weights, 0.05);
    let fit = format!("{FIT} --weights n --class-weight balanced --l2 0.05");
    let [(_, apart), together @ ..] = every_split(&frame);
    apart.fails(&fit, 2, &["both the label and the weights"]);
    for (partition, folder) in together {
        assert_estimates_alone(&folder.json(&format!("{fit} --partition {partition}")), &plain);
    }
}

#[test]
fn bad_settings_and_weights_are_refused_by_name() {
    let frame = with_counts(40, 13).with("ward", (0..40).map(|row| ["a", "b"][row % 2]));
    let folder = frame.vertical("y x0", "n x1 ward");
    for (options, cause) in [
        ("--weights count", "neither owner has a column \"count\""),
        ("--weights y", "--weights and --label"),
        ("--weights ward", "row 2, column `ward`"),
        ("--weights x1", "negative"),
        ("--l2 -1", "--l2 must be"),
        ("--l2 NaN", "--l2 must be"),
        ("--reference ward", "COLUMN=VALUE"),
        ("--reference ward=c", "names no category"),
        ("--reference n=1", "--categorical"),
        ("--reference ward=a --reference ward=b", "one for each"),
        ("--suite paper", "train --suite paper"),
        ("--no-reveal --out table.csv", "cannot be used with"),
        ("--out a.csv", "would be overwritten"),
    ] {
        folder.fails(&format!("{FIT} {options}"), 2, &[cause]);
    }
    for (weight, cause) in
        [("0", "add up to zero"), ("NA", "weight is missing"), ("1e308", "too large")]
    {
        let folder = frame.clone().with("n", vec![weight; 40]).vertical("y x0", "n x1");
        folder.fails(&format!("{FIT} --weights n"), 2, &["Bob", cause]);
    }
    let folder = folder_of(&frame.csv("y x0 n"), &frame.csv("y x0"));
    folder.fails(&format!("{FIT} --weights n --partition horizontal"), 2, &["Bob has none"]);
}

/// `tiny` has 3 rows, `tinier` 2 and `east` 39, and the other two are equally common.
fn regions() -> Frame {
    let region = |row: usize| match row {
        0..3 => "tiny",
        3..5 => "tinier",
        5..44 => "east",
        _ => ["west", "north"][row % 2],
    };
    let frame = Frame::random(200, 1, 14).with("region", (0..200).map(region));
    let y = frame
        .numbers("y")
        .into_iter()
        .enumerate()
        .map(|(row, y)| if row < 5 { (row % 2) as f64 } else { y });
    frame.with("y", y)
}

fn renamed(frame: &Frame, name: impl Fn(&str) -> &str) -> Frame {
    frame.clone().with("region", frame.cells("region").iter().map(|region| name(region)))
}

#[test]
fn rare_categories_share_a_term_that_new_ones_get_too() {
    let frame = regions();
    let pooled =
        renamed(&frame, |region| if region.starts_with("tin") { "(rare)" } else { region });
    let (folder, terms) =
        (frame.vertical("y x0", "region"), "x0 region=east region=west region=(rare)");
    let fitted = folder.json(FIT);
    pooled.assert_fitted(&fitted, terms);
    assert!(!fitted.to_string().contains("tiny"));

    let expected = pooled.probabilities(terms, &pooled.plain(terms).values);
    assert_eq!(folder.json(&format!("predict {FILES}"))["warnings"], json!([]));
    assert_close(&folder.scores("scores.csv"), &expected, 1e-7);
    folder.edit("b.csv", "tiny", "south");
    assert_warns(&folder.json(&format!("predict {FILES}")), &["new category", "`(rare)`"]);
    assert_close(&folder.scores("scores.csv"), &expected, 1e-7);

    let refusal = |value: &str| {
        folder.fails(&format!("{FIT} --reference region={value}"), 2, &[]).replace(value, "")
    };
    assert_eq!(refusal("tinier"), refusal("absent"));
}

#[test]
fn a_pool_that_is_itself_rare_joins_the_commonest_whatever_the_reference() {
    let frame = regions().rows(|row| row >= 3);
    let merged = renamed(&frame, |region| if region == "tinier" { "north" } else { region });
    let folder = frame.vertical("y x0", "region");
    merged.assert_fitted(&folder.json(FIT), "x0 region=east region=west");
    let fitted = folder.json(&format!("{FIT} --reference Region=EAST"));
    merged.assert_fitted(&fitted, "x0 region=north region=west");
    assert_warns(&fitted, &["pooled", "with its commonest"]);
}

#[test]
fn a_rare_name_reaches_neither_the_client_nor_the_other_owner() {
    // Alice has the five rare rows, and only two of `east`, which is common at Bob.
    let frame = regions();
    let folder = frame.horizontal(7, "y x0 region");
    let fitted = folder.json(&format!("{FIT} --partition horizontal"));
    let pooled =
        renamed(&frame, |region| if region.starts_with("tin") { "(rare)" } else { region });
    pooled.assert_fitted(&fitted, "x0 region=east region=west region=(rare)");
    assert!(folder.read("eva-state/alice/models/model.json").contains("tinier"));
    for seen in [fitted.to_string(), folder.read("eva-state/bob/models/model.json")] {
        assert!(!seen.contains("tiny") && !seen.contains("tinier"));
    }
}

#[test]
fn an_extreme_outlier_is_named_by_owner_and_column() {
    let frame = Frame::random(300, 3, 15);
    let slipped = frame
        .numbers("x2")
        .into_iter()
        .enumerate()
        .map(|(row, x)| if row == 17 { 4321.5 } else { x });
    let frame = frame.with("x2", slipped);
    let fitted = frame.vertical("y x0", "x1 x2").json(FIT);
    assert_warns(&fitted, &["Bob: `x2` has an extreme outlier"]);
    assert_eq!(fitted["warnings"].as_array().unwrap().len(), 1);
    frame.assert_fitted(&fitted, "x0 x1 x2");
}

#[test]
fn a_model_in_shares_predicts_and_is_never_shown() {
    let frame = with_counts(100, 16);
    let folder = frame.vertical("y x0", "x1 n");
    let fitted = folder.json(&format!("{FIT} --no-reveal --weights n --report fit.html"));
    assert!(fitted["converged"] == true && number(&fitted["passes"]) >= 4.0);
    assert!(
        ["terms", "log_likelihood", "observations"].iter().all(|key| fitted.get(key).is_none())
    );
    assert!(!folder.read("fit.html").contains(">x1<"));
    folder.json(&format!("predict {FILES}"));
    let plain = frame.plain_with("x0 x1", &frame.numbers("n"), 0.0);
    assert_close(&folder.scores("scores.csv"), &frame.probabilities("x0 x1", &plain.values), 1e-7);
}

/// Beside the estimates, the stored weights would give every column's mean and spread.
#[test]
fn evaluate_keeps_a_fits_standardised_weights_back() {
    let folder = Frame::random(100, 2, 17).vertical("y x0", "x1");
    folder.json(FIT);
    let evaluated = folder.json(&format!("evaluate {FILES} --report page.html"));
    assert!(evaluated.get("coefficients").is_none() && evaluated.get("intercept").is_none());
    folder.fails(&FIT.replace("--replace", ""), 2, &["already exists"]);
}
