//! Codes that give a cell a number or make it a gap, and those that match nothing.

use eva_data::{ColumnChoices, Scale, Table, ValueOptions, inspect};

use crate::support::*;

fn coded(cells: &str, missing: &[&str], recode: &[&str]) -> Table {
    let cells = Vec::from_iter(cells.split(' '));
    let mut table = table(generated("x,w", cells.len(), |row| format!("{},0.5", cells[row])));
    let values =
        ValueOptions { missing: names(missing), recode: names(recode), ..Default::default() };
    table.interpret(values, &[]).unwrap();
    table
}

fn features(table: &Table, choices: ColumnChoices) -> (Vec<String>, Vec<f64>) {
    let (names, matrix) =
        features_of(table, &ColumnChoices { drop: names(&["w"]), ..choices }).unwrap();
    (names, matrix.column(0).to_vec())
}

fn numbers(table: &Table) -> Vec<f64> {
    let (names, numbers) = features(table, Default::default());
    assert_eq!(names, ["x"]);
    numbers
}

#[test]
fn recoding_gives_a_cell_a_number() {
    assert_eq!(
        numbers(&coded("<5 7 <5 <5 >=90", &[], &["x:<5=2.5", "x:>=90=95"])),
        [2.5, 7.0, 2.5, 2.5, 95.0]
    );
    assert_eq!(numbers(&coded("0 4+ 2 NONE", &[], &["x:4+=4", "x:none=0"])), [0.0, 4.0, 2.0, 0.0]);
    assert_eq!(numbers(&coded("low high low", &[], &["x:low=1", "x:high=3"])), [1.0, 3.0, 1.0]);
    assert_eq!(
        numbers(&coded("1 88 88.0 2 NA", &[], &["x:88=0", "x:2=1", "x:1=2", "x:NA=7"])),
        [2.0, 0.0, 0.0, 1.0, 7.0]
    );
    refused(features_of(&coded("<5 7 8", &[], &[]), &dropping(&[])), &["--recode", "--missing"]);
}

#[test]
fn categories_that_are_recoded_as_numbers_can_stay_categories() {
    let partly = coded("a a a b c", &[], &["x:a=1"]);
    assert_eq!(features(&partly, Default::default()).0, ["x=1", "x=b", "x=c"]);
    let wholly = coded("a b a", &[], &["x:a=1", "x:b=2"]);
    assert_eq!(features(&wholly, categorical(&["x"])).0, ["x=1", "x=2"]);
    let unused = coded("1 2 1", &[], &["x:1=male", "x:2=female"]);
    let notes = profile(&unused, &dropping(&[]), Scale::None).unwrap().notes().to_vec();
    assert!(notes[0].contains("no effect; name it in --categorical"), "{notes:?}");
}

#[test]
fn a_model_from_before_numbers_were_recoded_reads_them_as_it_did() {
    let stored = r#"{"missing": [], "not_missing": [], "no_default_missing": false,
        "recode": ["x:88=0"], "gaps": null, "units": {}}"#;
    let mut table = table("x,w\n88,1\n3,1\n");
    let values = ValueOptions::default().with_remembered(&serde_json::from_str(stored).unwrap());
    table.interpret(values, &[]).unwrap();
    assert_eq!(numbers(&table), [88.0, 3.0]);
}

#[test]
fn a_code_matches_its_twin_in_single_precision() {
    let single = f64::from(99.9_f32).to_string();
    assert_eq!(numbers(&coded(&format!("1 {single} 3"), &["99.9"], &[])), [1.0, 2.0, 3.0]);
    assert_eq!(numbers(&coded("1 99.9 3", &[&single], &[])), [1.0, 2.0, 3.0]);
    assert_eq!(numbers(&coded(&format!("1 {single}"), &[], &["x:99.9=5"])), [1.0, 5.0]);
    assert_eq!(numbers(&coded("99.90001 100000000", &["99.9", "99999999"], &[])), [99.90001, 1e8]);
}

#[test]
fn a_code_that_matches_no_cell_is_found() {
    let missing = ["-9", "x=999", "w=999", "Refused", "drop", "other=1", "0.50"];
    let table = coded("1 -9.0 999 refused <5 88", &missing, &["x:<5=2", "x:<6=2", "x:88.0=0"]);
    let unmatched = Vec::from_iter(table.codes().into_iter().filter(|code| !code.is_matched));
    let entries = Vec::from_iter(unmatched.iter().map(|code| code.entry.as_str()));
    assert_eq!(entries, ["w=999", "drop", "other=1", "x:<6=2"]);
    assert!(unmatched[0].warning(true).starts_with("--missing w=999 matches no cell"));
    assert!(
        unmatched[0].warning(false).contains("`w`") && !unmatched[0].warning(false).contains('9')
    );
    assert!(
        inspect(&table, &dropping(&[]), &Default::default()).to_string().contains("--gaps drop")
    );
}
