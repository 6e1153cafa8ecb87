//! What `inspect` and a training notice, and what they let pass.

use eva_data::{Note, Scale, inspect};

use crate::support::*;

type Cell = fn(usize) -> String;

/// Of a table whose column `name` has these cells.
fn remarks(name: &str, cell: Cell) -> (String, Vec<Note>) {
    let table = table(generated(&format!("{name},w"), 40, |row| format!("{},0.{row}", cell(row))));
    let inspection = inspect(&table, &dropping(&[]), &Default::default());
    assert!(inspection.is_usable(), "{inspection}");
    let in_training = profile(&table, &dropping(&[]), Scale::None).unwrap().notes().to_vec();
    (serde_json::json!(inspection)["notes"].to_string(), in_training)
}

fn among_ages(row: usize, odd: &str) -> String {
    if row % 13 == 5 { odd.into() } else { (20 + row % 17).to_string() }
}

#[test]
fn a_training_warns_of_codes_without_showing_them() {
    let cases: [(Cell, &str, &str); 7] = [
        (|row| among_ages(row, "999"), "--missing", "999"),
        (|row| among_ages(row, "-9999.0"), "--missing", "9999"),
        (|row| among_ages(row, "98"), "--missing", "98"),
        (|row| among_ages(row, "017"), "--categorical", "017"),
        (|row| ["NA", "ZA", "BW"][row % 3].into(), "--not-missing", "NA"),
        (|row| ["Bonn", "Bonn.", "Kiel"][row % 3].into(), "--recode", "Bonn"),
        (|row| ["Bonn", "Ｂｏｎｎ", "Kiel"][row % 3].into(), "--recode", "Bonn"),
    ];
    for (cell, setting, value) in cases {
        let (inspected, trained) = remarks("x", cell);
        assert!(inspected.contains(setting) && inspected.contains(value), "{inspected}");
        assert!(trained[0].contains(setting) && !trained[0].contains(value), "{trained:?}");
    }
}

#[test]
fn inspect_names_the_setting_that_settles_a_doubt() {
    let cases: [(&str, Cell, &str); 9] = [
        ("x", |_| "7".into(), "--drop"),
        ("x", |row| if row < 9 { String::new() } else { (row % 7).to_string() }, "--gaps flag"),
        ("x", |row| if row == 3 { "52000".into() } else { (row % 7).to_string() }, "extreme"),
        ("x", |row| among_ages(row, "-1"), "--missing"),
        ("region_code", |row| (row % 4).to_string(), "--categorical"),
        ("x", |row| ["Köln", "Koln", "Bonn"][row % 3].into(), "--recode"),
        ("x", |row| ["M", "male", "female"][row % 3].into(), "--recode"),
        ("x", |row| ["red", "unknown", ""][row % 3].into(), "--missing"),
        ("member_no", |row| (row * row + 100).to_string(), "--id"),
    ];
    for (name, cell, words) in cases {
        let (inspected, _) = remarks(name, cell);
        assert!(inspected.contains(words), "no {words} in {inspected}");
    }
}

#[test]
fn ordinary_columns_get_no_remark() {
    let cases: [Cell; 5] = [
        |row| (99 - row % 20 * 4).to_string(),
        |row| (row % 2).to_string(),
        |row| format!("{}", row as f64 / 4.0 - 3.0),
        |row| ["A", "A-", "A+", "1-5", "15 mg", "1.5 mg"][row % 6].into(),
        |row| ["-1", "0", "1"][row % 3].into(),
    ];
    for cell in cases {
        assert_eq!(remarks("x", cell), ("[]".into(), Vec::new()));
    }
}

#[test]
fn a_row_of_totals_is_noticed() {
    let table = table("a,b\n1,10\n2,20\n3,30\n4,45\n10,105\n");
    let notes = profile(&table, &dropping(&[]), Scale::None).unwrap().notes().to_vec();
    assert_eq!(notes, ["row 6 looks like a row of totals; if so, remove it"]);
}

#[test]
fn a_file_that_ends_inside_its_last_cell_is_remarked_on() {
    let is_remarked = |file: &str| {
        let table = table(file);
        let choices = dropping(&["x"]);
        let notes = apply(&fit(&table, &choices, Scale::None).unwrap(), &table).unwrap().notes;
        let inspected = inspect(&table, &choices, &Default::default()).to_string();
        assert_eq!(inspected.contains("cut short"), !notes.is_empty());
        notes.iter().any(|note| note.contains("ends in row 4"))
    };
    for [first, second, last] in
        [["12.75", "-3.50", "-1.25"], ["41", "57", "63"], ["0", "1", "1"], ["Kiel", "Köln", "Köln"]]
    {
        let start = format!("w,x\n1,{first}\n2,{second}\n3,");
        for (length, _) in last.char_indices() {
            let cut = format!("{start}{}", &last[..length]);
            assert!(is_remarked(&cut) && !is_remarked(&format!("{cut}\n")), "{cut}");
        }
        assert!(!is_remarked(&format!("{start}{last}")), "{last}");
    }
}

#[test]
fn only_outliers_that_can_decide_an_estimate_are_warned_of() {
    // The quantiles of a Pareto distribution, whose tail is as long as that of incomes or debts.
    let warnings = |changed: usize, to: f64| {
        let amount = |row: usize| (5000.0 / (row as f64 + 0.5)).powf(0.45);
        let cell = |row| if row % 7 == 3 && row / 7 < changed { to } else { amount(row) };
        let table = table(generated("debt", 5000, |row| format!("{:.4}", cell(row))));
        let preparation = fit(&table, &dropping(&[]), Scale::Standard).unwrap();
        preparation.outlier_notes(apply(&preparation, &table).unwrap().matrix.view()).len()
    };
    assert_eq!([warnings(0, 0.0), warnings(1, 90.0)], [0, 0]);
    assert_eq!([warnings(1, 200.0), warnings(40, 98.0), warnings(1, -1e6)], [1, 1, 1]);
}

#[test]
fn an_unnamed_first_column_is_an_index_only_if_it_looks_like_one() {
    let notes = |cell: Cell| {
        let table = table(generated(",x", 200, |row| format!("{},0.{row}", cell(row))));
        profile(&table, &dropping(&[]), Scale::None).map(|profile| profile.notes().to_vec())
    };
    let indexes: [Cell; 4] = [
        |row| row.to_string(),
        |row| format!("{}.0", row * 37 % 200 * 3),
        |row| (row + 5000).to_string(),
        |row| format!("car {row}"),
    ];
    for cell in indexes {
        assert!(notes(cell).unwrap().is_empty(), "{}", cell(1));
    }
    let data: [Cell; 6] = [
        |row| (20 + row * 7 % 60).to_string(),
        |row| ["north", "south"][row % 2].into(),
        |row| row.min(198).to_string(),
        |row| if row == 150 { "0.5".into() } else { row.to_string() },
        |row| if row == 150 { "NA".into() } else { row.to_string() },
        |row| (row as i64 - 50).to_string(),
    ];
    for cell in data {
        refused(notes(cell), &["column 1 holds data but has no name", "--drop \"column 1\""]);
    }
    let incomes = notes(|row| (20_000 + row * 37 % 200 * 311).to_string()).unwrap();
    assert!(incomes[0].contains("skipped as an index"), "{incomes:?}");
}
