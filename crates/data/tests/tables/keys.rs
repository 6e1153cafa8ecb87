//! IDs, labels and column names.

use eva_data::{Error, LabelCoding, same_name};

use crate::support::*;

#[test]
fn names_match_loosely() {
    assert!(same_name(" Größe  Kind", "gro\u{308}ße kind\u{a0}"));
    assert!(!same_name("x1", "x 1"));
}

#[test]
fn ids_are_text() {
    let ids = table("ID,x\n007,1\n 7 ,1\n7.0,1\nZoe\u{308},1\nzoë,1\n").ids("id").unwrap();
    assert_eq!(ids, ["007", "7", "7.0", "Zoë", "zoë"]);
    refused(table("id,x\na,1\n ,2\n").ids("id"), &["row 3", "`id`", "empty"]);
    let repeated = table("id,x\nZoë,1\nb,1\n\nZoe\u{308},2\n").ids("id");
    assert_private(&refused(repeated, &["repeated", "`id`", "rows 2 and 5"]), "Zoë");
}

#[test]
fn ids_are_found_in_any_column_of_a_wide_row() {
    let line =
        |prefix: &str| (0..300).map(|i| format!("{prefix}{i}")).collect::<Vec<_>>().join(",");
    let table = table(format!("{}\n{}\n", line("c"), line("é")));
    for column in 0..300 {
        assert_eq!(table.ids(&format!("c{column}")).unwrap(), [format!("é{column}")]);
    }
}

fn labels(cells: &[&str], positive: Option<&str>) -> Result<Vec<f64>, Error> {
    let table = table(generated("x;y", cells.len(), |row| format!("1;{}", cells[row])));
    let classes = table.classes("y", &all_rows(&table))?;
    let coding = LabelCoding::new("y", [classes.clone(), classes].concat(), positive)?;
    table.labels(&coding, &all_rows(&table))
}

#[test]
fn spellings_of_a_class_are_one_class() {
    for cells in [["1.0", "-0", "1,0"], ["TRUE", "false", " True"], ["Yes", "NO", "yes"]] {
        assert_eq!(labels(&cells, None).unwrap(), [1.0, 0.0, 1.0]);
    }
    assert_eq!(labels(&["Bad", "good", "bad "], Some("BAD")).unwrap(), [1.0, 0.0, 1.0]);
    assert_eq!(labels(&["0", "1"], Some("0.0")).unwrap(), [1.0, 0.0]);
}

#[test]
fn unusable_labels_are_refused_without_their_values() {
    assert_private(&refused(labels(&["ill", "well"], None), &["--positive"]), "well");
    assert_private(&refused(labels(&["ill", "well"], Some("sick")), &["--positive"]), "well");
    assert_private(&refused(labels(&["well", "well"], None), &["one class"]), "well");
    assert_private(
        &refused(labels(&["0", "1", "well"], None), &["row 4", "more than two"]),
        "well",
    );
    refused(labels(&["0", "1", "NA"], None), &["row 4", "`y`", "missing"]);
    refused(LabelCoding::new("y", names(&["0", "1", "2"]), None), &["more than two"]);
    let coding = LabelCoding::new("y", names(&["0", "1"]), None).unwrap();
    assert_private(&refused(table("y\nwell\n").labels(&coding, &[0]), &["row 2"]), "well");
}
