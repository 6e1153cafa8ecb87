//! What real tables have and clean ones do not. `fit` gives R's table, or says plainly why not.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use super::frame::*;
use super::hard_files::case;
use super::like_glm::compare;
use crate::support::{CLIENT, Folder};

fn by_id(options: &str) -> String {
    format!("{FIT} --id id {options}")
}

/// Fits with the case's options, and holds the result against R's.
#[track_caller]
fn like_glm(folder: &Folder) -> Value {
    let expected: Value = serde_json::from_str(&folder.read("expected.json")).unwrap();
    let fitted = folder.json(&by_id(expected["options"].as_str().unwrap()));
    compare(&fitted, &expected).unwrap();
    fitted
}

/// The table in the terminal, and the report from its table on.
fn tables(folder: &Folder, options: &str) -> [String; 2] {
    let output = folder.run(&by_id(&format!("--report page.html {options}")));
    let page = folder.read("page.html").split_once("<h2>Estimates").unwrap().1.into();
    [String::from_utf8(output.stdout).unwrap(), page]
}

#[test]
fn an_amount_that_separates_is_named_and_the_rest_is_right() {
    assert_warns(&like_glm(&case("separated-by-amount").0), &["no finite", "Bob's `days_late`"]);
}

#[test]
fn of_all_dummies_only_the_last_is_aliased() {
    let fitted = like_glm(&case("aliased-hides-all").0);
    assert_warns(&fitted, &["no estimate for Bob's `reg_W`,", "terms before it"]);
    assert_eq!(fitted["likelihood_ratio"]["df"], 5);
}

#[test]
fn a_year_and_its_square_are_no_copies() {
    assert_eq!(like_glm(&case("aliased-not-a-copy").0)["warnings"], json!([]));
}

#[test]
fn a_cell_below_a_limit_of_detection_can_be_given_a_number() {
    let (folder, _) = case("below-detection-limit");
    folder.fails(&by_id(""), 2, &["`crp`", "give it one with --recode"]);
    assert_eq!(like_glm(&folder)["warnings"], json!([]));
}

#[test]
fn a_code_is_warned_of_once_if_neither_file_has_it() {
    let (folder, _) = case("below-detection-limit");
    let fitted = folder.json(&by_id("--gaps fill --missing <5,-77 --recode crp:<6=3"));
    assert_warns(&fitted, &["--missing -77 matches no cell"]);
    assert_warns(&fitted, &["--recode \"crp:<6=3\" matches no cell"]);
    assert_eq!(fitted["warnings"].to_string().matches("matches no cell").count(), 2);
}

#[test]
fn a_table_of_counts_keeps_its_categories_or_is_told_how() {
    let (folder, _) = case("count-table-pooled");
    assert_eq!(like_glm(&folder)["warnings"], json!([]));
    assert_warns(&folder.json(&by_id("--weights n --pool-below 5")), &["`dose`", "--pool-below"]);
}

#[test]
fn filling_unasked_keeps_its_numbers_and_stands_under_the_table() {
    let (folder, _) = case("gaps-default");
    assert_eq!(like_glm(&folder)["caveats"], json!([]));
    let [unasked, asked] = ["", "--gaps fill"].map(|options| folder.json(&by_id(options)));
    for fitted in [&unasked, &asked] {
        assert_relative(number(&term(fitted, "ratio")["value"]), 0.09540, 1e-4, "filled");
    }
    let words = ["can bias", "glm leaves such rows out", "--gaps drop"];
    assert_warns(&unasked, &words);
    for table in tables(&folder, "") {
        assert!(words.iter().all(|word| table.contains(word)), "{table}");
    }
    assert!(!asked.to_string().contains("can bias"));
}

#[test]
fn weights_that_cannot_be_counts_are_warned_of_beside_the_errors() {
    let (folder, _) = case("survey-weights");
    assert_warns(&like_glm(&folder), &["not whole numbers", "standard errors"]);
    assert!(tables(&folder, "--weights w").iter().all(|table| table.contains("not whole numbers")));
}

#[test]
fn a_table_that_is_too_wide_names_the_column() {
    let words = ["up to 400", "Bob: `postal` has 420 categories", "--drop", "--pool-below"];
    case("too-wide-unnamed").0.fails(&by_id(""), 2, &words);
}

#[test]
fn ages_without_a_header_are_no_index() {
    let (folder, _) = case("unnamed-first-column");
    folder.fails(&by_id(""), 2, &["Alice", "column 1 holds data but has no name"]);
    folder.edit("a.csv", ",id,y", "age,id,y");
    like_glm(&folder);
}

#[test]
fn the_table_says_which_class_is_the_event() {
    let (folder, _) = case("aliased-hides-all");
    let fitted = folder.json(&by_id(""));
    assert_eq!((&fitted["label"], &fitted["event"]), (&json!("y"), &json!("1")));
    for table in tables(&folder, "--positive 0") {
        assert!(table.contains("The event is y=0."), "{table}");
    }
    assert!(folder.json(&by_id("--no-reveal")).get("event").is_none());
}

#[test]
fn a_column_that_makes_the_fit_slow_is_named_before_the_fit_runs() {
    let frame =
        Frame::random(1500, 1, 19).with("zip", (0..1500).map(|row| format!("z{}", row % 300)));
    let folder = frame.vertical("y x0", "zip");
    // At this bandwidth the fit itself would take hours.
    let mut command = folder.command(CLIENT, &format!("{FIT} --bandwidth-mbit 1"));
    let mut client = command.stderr(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(client.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(client.try_wait().unwrap().is_none());
    client.kill().and_then(|()| client.wait()).unwrap();
    assert!(
        first.contains("will be slow") && first.contains("`zip` has 300 categories"),
        "{first}"
    );
}
