//! Tables as owners have them: IDs, text, gaps, other formats, and the report about them.

use serde_json::json;

use crate::support::*;

const FILES: &str = "--local --alice a.csv --bob b.csv";

/// Alice has rows 0 to 59 and Bob has `bobs_rows`, backwards.
fn overlapping(table: &Table, bobs_rows: std::ops::Range<usize>) -> Folder {
    let (folder, id) = (Folder::new(), |row: usize| row.to_string());
    folder.write("a.csv", &with_ids(&table.rows(0..60).csv(0..2, true), (0..60).map(id)));
    let bobs = table.rows(bobs_rows.clone().rev()).csv(2..4, false);
    folder.write("b.csv", &with_ids(&bobs, bobs_rows.rev().map(id)));
    folder
}

#[test]
fn rows_are_matched_by_id() {
    let table = Table::random(80, 4, 1);
    let folder = overlapping(&table, 5..80);
    folder.edit("b.csv", "\n7,", "\n007,");
    folder.edit("b.csv", "\n8,", "\n 8 ,");
    let mut shared = Vec::from_iter((5..60).filter(|&row| row != 7));
    shared.sort_by_key(usize::to_string);
    let joined = table.rows(shared.clone()).scaled("standard");

    let trained = folder.json(&format!("train {FILES} --label y --id id {QUICK}"));
    assert_eq!([&trained["rows"], &trained["alice_rows"], &trained["bob_rows"]], [54, 60, 75]);
    assert_close(&weights(&trained), &joined.fit(0.0), 1e-9);

    folder.json(&format!("predict {FILES}"));
    assert_close(&folder.scores("scores.csv"), &joined.probabilities(&joined.fit(0.0)), 1e-9);
    let scores = folder.read("scores.csv");
    let ids = scores
        .lines()
        .skip(1)
        .map(|line| line.split(',').next().unwrap().parse::<usize>().unwrap());
    assert_eq!(Vec::from_iter(ids), shared);
}

#[test]
fn poor_overlaps_and_bad_ids_are_named() {
    let (table, train) = (Table::random(120, 4, 2), format!("train {FILES} --label y {QUICK}"));
    let few = overlapping(&table, 50..120);
    few.fails(&train, 2, &["60 rows", "70", "--id"]);
    assert!(stderr(&few.run(&format!("{train} --id id"))).contains("only 10 IDs matched"));

    let none = overlapping(&table, 60..120);
    none.fails(&format!("{train} --id id"), 2, &["no ID in common"]);
    none.edit("b.csv", "\n100,", "\n,");
    none.fails(&format!("{train} --id id"), 2, &["Bob", "empty"]);
    none.edit("b.csv", "\n,", "\n101,");
    assert!(!none.fails(&format!("{train} --id id"), 2, &["Bob", "repeated"]).contains("101"));
}

#[test]
fn a_spreadsheets_export_gives_the_same_model() {
    let table = Table::random(40, 4, 3);
    let folder = Folder::with_split(&table);
    let export = folder.read("b.csv").replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    folder.write("b.csv", &format!("\u{feff}Quarterly export\r\n\r\n{export}\r\n"));
    for options in ["", "--decimal bob:comma --decimal alice:point --header-row bob:3"] {
        let trained = folder.json(&format!("train {FILES} --label Y {QUICK} --replace {options}"));
        assert_close(&weights(&trained), &table.scaled("standard").fit(0.0), 1e-9);
    }
}

#[test]
fn text_and_gaps_are_prepared_again_at_prediction() {
    let folder = Folder::new();
    let alices = (0..30)
        .map(|i| format!("{},{}\n", ["red", "blue", "green"][i % 3], ["sick", "well"][i % 2]));
    let bobs =
        (0..30).map(|i| if i == 4 { "NA,note\n".into() } else { format!("{}.5,note\n", i % 7) });
    folder.write("a.csv", &format!("colour,state\n{}", String::from_iter(alices)));
    folder.write("b.csv", &format!("dose,remark\n{}", String::from_iter(bobs)));
    let train = format!("train {FILES} --label state {QUICK}");
    folder.fails(&train, 2, &["--positive"]);
    folder.fails(&format!("{train} --positive sick --drop remakr"), 2, &["remakr"]);

    let trained = folder.json(&format!("{train} --positive sick --drop remark"));
    let names =
        Vec::from_iter(trained["coefficients"].as_array().unwrap().iter().map(|c| &c["name"]));
    assert_eq!(names, ["colour=blue", "colour=green", "colour=red", "dose"]);
    assert!(trained["warnings"][0].as_str().unwrap().contains("1 missing"));
    folder.json(&format!("predict {FILES} --out all.csv"));

    folder.write("a.csv", "colour\nred\nmauve\n");
    folder.write("b.csv", "extra,dose\n9,0.5\n9,1.5\n");
    let warnings = folder.json(&format!("predict {FILES} --out two.csv"))["warnings"].to_string();
    assert!(warnings.contains("colour") && !warnings.contains("mauve"), "{warnings}");
    assert_close(&folder.scores("two.csv")[..1], &folder.scores("all.csv")[..1], 1e-9);
}

#[test]
fn names_and_ids_stay_text() {
    let table = Table::random(30, 2, 4);
    let (folder, ids) = (Folder::new(), || (0..30).map(|row| format!("=SUM({row})")));
    folder.write(
        "a.csv",
        &with_ids(&table.csv(0..1, true), ids()).replace("x0", "<script>alert(1)</script>"),
    );
    folder.write("b.csv", &with_ids(&table.csv(1..2, false), ids()));
    folder.json(&format!("train {FILES} --label y --id id {QUICK} --report train.html"));
    folder.json(&format!("evaluate {FILES} --report evaluate.html"));
    for page in ["train.html", "evaluate.html"].map(|name| folder.read(name)) {
        assert!(page.contains("&lt;script&gt;alert(1)") && !page.contains("<script"));
        for part in [
            "Odds ratio",
            "ROC curve",
            "Calibration",
            "Confusion matrix",
            "Verification",
            "disclosed",
        ] {
            assert!(page.contains(part), "{part}");
        }
    }
    folder.json(&format!("predict {FILES}"));
    assert!(
        folder
            .read("scores.csv")
            .lines()
            .all(|line| !line.trim_start_matches('"').starts_with('='))
    );
}

#[test]
fn the_defaults_learn_from_a_file_that_is_sorted_by_class() {
    let table = Table::random(200, 4, 5);
    let mut order = Vec::from_iter(0..200);
    order.sort_by_key(|&row| table.y[row] == 1.0);
    let folder = Folder::with_split(&table.rows(order));
    assert_eq!(folder.json(&format!("train {FILES} --label y"))["settings"]["shuffle"], json!(0));
    assert!(folder.json(&format!("evaluate {FILES}"))["metrics"]["auc"].as_f64().unwrap() > 0.93);
}
