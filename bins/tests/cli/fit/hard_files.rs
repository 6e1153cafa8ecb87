//! Small files on which gradient descent misleads.

use std::fs;

use serde_json::json;

use super::frame::*;
use crate::support::{Folder, stderr};

/// A copy of the case's files, and its `a.csv` and `b.csv` as one table.
pub fn case(name: &str) -> (Folder, Frame) {
    let folder = Folder::new();
    for file in
        fs::read_dir(format!("{}/tests/fit-inputs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    {
        let file = file.unwrap();
        fs::copy(file.path(), folder.path(file.file_name().to_str().unwrap())).unwrap();
    }
    let frame = Frame::read(&[folder.read("a.csv"), folder.read("b.csv")]);
    (folder, frame)
}

fn auc(folder: &Folder, files: &str) -> f64 {
    number(&folder.json(&format!("evaluate {files}"))["metrics"]["auc"])
}

#[test]
fn a_signal_between_nearly_equal_columns_is_found() {
    let (folder, frame) = case("fit-stops-short");
    frame.assert_fitted(&folder.json(&format!("{FIT} --id id")), "age late30 late60 late90");
    assert!((auc(&folder, FILES) - 0.748).abs() < 5e-4);

    let train = format!("train {FILES} --id id --label y --epochs 1 --replace");
    assert_eq!(folder.json(&train)["converged"], false);
    assert!(String::from_utf8(folder.run(&train).stdout).unwrap().contains("not a converged fit"));
}

#[test]
fn an_odds_ratio_is_that_of_the_two_by_two_table() {
    let (folder, frame) = case("odds-ratio-units");
    let (smokes, y) = (frame.numbers("smoker=yes"), frame.numbers("y"));
    let count = |cell| {
        smokes.iter().copied().zip(y.iter().copied()).filter(|&own| own == cell).count() as f64
    };
    let [a, b, c, d] = [(1.0, 1.0), (1.0, 0.0), (0.0, 1.0), (0.0, 0.0)].map(count);
    let (ratio, woolf) = (a * d / (b * c), (1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d).sqrt());
    assert!((ratio - 5.24).abs() < 0.005);

    let fitted = folder.json(&format!("{FIT} --id id"));
    assert_term(&fitted, "smoker=yes", ratio.ln(), woolf);
    assert_relative(number(&term(&fitted, "smoker=yes")["odds_ratio"]), ratio, 1e-6, "odds ratio");
    assert_eq!(fitted["references"], json!([{"party": "bob", "column": "smoker", "value": "no"}]));
    let turned = folder.json(&format!("{FIT} --id id --reference smoker=yes"));
    assert_term(&turned, "smoker=no", -ratio.ln(), woolf);
}

#[test]
fn separated_classes_end_in_code_5_and_store_nothing() {
    let (folder, frame) = case("separation");
    folder.fails(&format!("{FIT} --id id --out table.csv"), 5, &["separated", "--l2"]);
    assert!(
        folder.list("eva-state/alice/models").is_empty()
            && folder.list("eva-state/bob/models").is_empty()
    );
    assert!(!folder.path("table.csv").exists());
    let penalised = frame.plain_with("age score written_off", &[1.0; 80], 0.01);
    assert_estimates_alone(&folder.json(&format!("{FIT} --id id --l2 0.01")), &penalised);
}

#[test]
fn unscaled_columns_need_no_care_and_train_warns_of_them() {
    let (folder, frame) = case("unscaled-diverges");
    frame.assert_fitted(&folder.json(&format!("{FIT} --id id")), "age score income");

    let train = format!("train {FILES} --id id --label y --epochs 2 --replace");
    let diverging = folder.json(&format!("{train} --scale none"));
    assert_warns(&diverging, &["Alice", "`age`", "diverge", "--scale standard"]);
    assert_warns(&diverging, &["Bob", "`income`", "diverge"]);
    for stable in ["--scale none --learning-rate 1e-6", "--scale standard"] {
        assert_eq!(stderr(&folder.run(&format!("{train} {stable}"))), "");
    }
}

#[test]
fn thin_categories_are_pooled_and_the_model_holds_on_new_rows() {
    let (folder, frame) = case("rare-categories");
    let fitted = folder.json(&format!("{FIT} --id id"));
    assert_warns(&fitted, &["Bob: pooled", "`area`", "fewer than 5 rows"]);
    let areas = frame.cells("area");
    let mut common =
        Vec::from_iter(areas.iter().filter(|a| areas.iter().filter(|b| a == b).count() >= 5));
    common.sort();
    common.dedup();
    let expected = Vec::from_iter(common.iter().map(|area| format!("area={area}")));
    assert_eq!(names(&fitted)[3..], expected);
    assert_eq!(fitted["references"][0]["value"], "(rare)");
    // Descent on all 200 categories reaches 0.746, and scikit-learn's penalised fit 0.845.
    let held_out = auc(&folder, "--local --alice ta.csv --bob tb.csv");
    assert!(held_out > 0.83, "{held_out}");
}

#[test]
fn a_short_last_batch_is_warned_of_and_a_fit_has_none() {
    let (folder, frame) = case("short-last-batch");
    frame.assert_fitted(&folder.json(&format!("{FIT} --id id")), "age score");
    let train = format!("train {FILES} --id id --label y --epochs 2 --replace --batch-size");
    assert_warns(
        &folder.json(&format!("{train} 100")),
        &["last batch", "1 row", "--batch-size 101"],
    );
    for even in [101, 67, 500] {
        assert_eq!(folder.json(&format!("{train} {even}"))["warnings"], json!([]));
    }
}

#[test]
fn balanced_classes_weigh_as_scikit_learn_says() {
    let (folder, frame) = case("weights");
    let y = frame.numbers("y");
    let weight = |class: &f64| 60.0 / (2.0 * y.iter().filter(|own| *own == class).count() as f64);
    let plain = frame.plain_with("age score", &Vec::from_iter(y.iter().map(weight)), 0.0);
    assert_estimates_alone(&folder.json(&format!("{FIT} --id id --class-weight balanced")), &plain);
}
