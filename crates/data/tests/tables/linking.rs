//! Rules that link rows without a common ID.

use eva_data::settings::{DATA_OPTIONS, Given, LINK};
use eva_data::{ColumnChoices, DataOptions, Error, Join, LinkRule, ValueOptions, inspect};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

/// Of the column `x`, with `-` for a row that has no key.
fn keys(rule: &str, cells: &[&str]) -> Result<Vec<String>, Error> {
    let table = table(generated("x;w", cells.len(), |row| format!("{};0.5", cells[row])));
    let keys = table.link_keys(&rule.parse()?)?.keys;
    Ok(keys.into_iter().map(|key| key.unwrap_or("-".into())).collect())
}

/// Each cell is in a file of its own.
#[track_caller]
fn assert_key(rule: &str, cells: &[&str], key: &str) {
    for cell in cells {
        assert_eq!(keys(rule, &[cell]).unwrap(), [key], "{rule} of {cell}");
    }
}

#[test]
fn spellings_of_one_person_give_one_key() {
    let names =
        ["O'Brien-Núñez", "OBRIEN NUNEZ", "Dr. o’brien nun\u{303}ez, PhD", "Ｏʼbrien Nunez Jr"];
    assert_key("name(x)", &names, "obriennunez");
    assert_key("name(x)", &["Strauß", "Prof. Dr. STRAUSS"], "strauss");
    assert_key("name(x)", &["Søren Łukasz", "soren-lukasz"], "sorenlukasz");
    assert_key("name(x)", &["Οδυσσεύς", "ΟΔΥΣΣΕΥΣ"], "οδυσσευσ");
    assert_key("name(x)", &["Lord", "Mr Lord"], "lord");
    assert_key("name(x)", &["Hon-Wai"], "honwai");
    assert_key("name(x)", &["ガトウ", "ｶﾞﾄｳ"], "ガトウ");
    assert_key("initial(x)", &["Mrs Émilie", "e."], "e");
    assert_key("x", &["sw1a 1aa", "SW1A-1AA"], "sw1a1aa");
    assert_key("x", &["2600", "2600.0"], "2600");
    assert_key("left(x, 4)", &["sw1 a1aa"], "sw1a");
    assert_key("LEFT( name(`x`), 3 )", &["Dr Müller"], "mul");
    assert_key("digits(x)", &["943 476 5919", "NHS: 943-476-5919", "9434765919.0"], "9434765919");
}

/// The examples of the United States National Archives.
#[test]
fn soundex_is_the_american_one() {
    let names = ["Washington", "Lee", "Gutierrez", "Pfister", "Jackson", "Tymczak", "Ashcraft"];
    let codes = ["w252", "l000", "g362", "p236", "j250", "t522", "a261"];
    assert_eq!(keys("soundex(x)", &names).unwrap(), codes);
}

#[test]
fn dates_are_read_in_every_plain_spelling() {
    let dates = [
        "1980-03-24",
        "1980/3/24",
        "19800324",
        "19800324.0",
        "24/03/1980",
        "3/24/1980",
        "24.3.1980",
        "24031980",
        "24 March 1980",
        "24MAR1980",
        "March 24th, 1980",
        "1980-Mar-24",
        "1980-03-24T00:00:00Z",
        "1980-03-24 13:05",
        "3/24/1980 12:00:00 AM",
    ];
    assert_key("date(x)", &dates, "19800324");
    let mixed = keys("date(x)", &["1980-02-29", "1981-02-29", "soon", "1981-02-28"]).unwrap();
    assert_eq!(mixed, ["19800229", "-", "-", "19810228"]);
    refused(keys("date(x)", &["24/03/80", "25/03/80"]), &["`x`", "year of four digits"]);
}

#[test]
fn the_order_of_day_and_month_is_shown_or_given_and_never_guessed() {
    assert_eq!(keys("date(x)", &["03/04/1980", "13/04/1980"]).unwrap()[0], "19800403");
    assert_eq!(keys("date(x)", &["03/04/1980", "04/13/1980"]).unwrap()[0], "19800304");
    for cells in [&["03/04/1980", "1980-04-13"][..], &["03/04/1980", "13/04/1980", "04/13/1980"]] {
        let error = refused(keys("date(x)", cells), &["--link", "date(`x`, dmy)"]);
        assert!(!error.to_string().contains("1980"));
        assert_eq!(keys("date(`x`, dmy)", cells).unwrap()[0], "19800403");
        assert_eq!(keys("date(x, mdy)", cells).unwrap()[0], "19800304");
    }
}

#[test]
fn gaps_and_placeholders_give_no_key() {
    for rule in ["x", "name(x)", "initial(x)", "soundex(x)", "left(x, 2)"] {
        assert_key(rule, &["", "NULL", "Unknown", "N.A.", "not known", "XXX", "-", "#REF!"], "-");
    }
    assert_key("initial(x)", &["Baby Girl", "John Doe", "Mr. Anonymous"], "-");
    assert_key("left(x, 3)", &["ZZ99 3WZ", "00000", "99999"], "-");
    let numbers = ["000-00-0000", "111111111", "123-45-6789", "01/01/1900", "1.23457E+11", "none"];
    assert_key("digits(x)", &numbers, "-");
    assert_key(
        "date(x)",
        &["1900-01-01", "30/12/1899", "9999-12-31", "0000-00-00", "1 Jan 1970"],
        "-",
    );

    let mut table = table("x,w\nNull,1\nBaby,2\nSmyth,3\nwithheld,4\n");
    let values = ValueOptions {
        not_missing: names(&["x=Null", "x=Baby"]),
        missing: names(&["x=withheld"]),
        recode: names(&["x:Smyth=Smith"]),
        ..Default::default()
    };
    table.interpret(values, &[]).unwrap();
    let keys = table.link_keys(&"name(x)".parse().unwrap()).unwrap().keys;
    assert_eq!(keys, [Some("null".into()), Some("baby".into()), Some("smith".into()), None]);
}

#[test]
fn a_key_that_two_rows_have_is_nobodys_and_parts_do_not_run_together() {
    assert_eq!(keys("name(x)", &["Ann", "Bo", "ANN", "ann."]).unwrap(), ["-", "bo", "-", "-"]);
    let keys = table("a,b\nab,c\na,bc\n").link_keys(&"a,b".parse().unwrap()).unwrap();
    assert_eq!(keys.counts.unique, 2);
}

#[test]
fn inspect_counts_each_rules_rows_and_its_columns_are_no_features() {
    let table =
        table("last,born,age\nLee,1980-03-24,44\nLee,1991-01-02,33\nKim,,50\n?,1950-05-06,74\n");
    let link = ["name(last),date(born)", "name(last)"].map(|rule| rule.parse().unwrap()).into();
    let choices =
        ColumnChoices { link, columns: Some(names(&["last", "age"])), ..Default::default() };
    assert_eq!(features_of(&table, &choices).unwrap().0, ["age"]);
    assert!(!choices.offers("LAST"));
    let found = inspect(&table, &choices, &Default::default());
    assert!(found.is_usable() && found.to_string().contains("       3         1  name(last)\n"));
    let found = serde_json::json!(found);
    assert_eq!(
        found["links"][0],
        serde_json::json!({"rule": "name(last),date(born)", "usable": 2, "unique": 2})
    );
    assert_eq!(found["columns"][1]["treatment"], "link");
    assert!(found["notes"].to_string().contains("may link different people"));
    refused(table.link_keys(&"name(lats)".parse().unwrap()), &["no column `lats`", "--link"]);
}

#[test]
fn a_wrong_rule_is_refused_with_its_place() {
    let (deep, wide) = ("left(".repeat(100), ["x"; 9].join(","));
    let cases = [
        ("", "expected a column's name"),
        ("name(x", "at its end: expected `)`"),
        ("name(x) y", "at `y`: expected `,`"),
        ("x,,y", "at `,y`"),
        ("sound(x)", "sound() is not name, initial"),
        ("left(x)", "needs a length"),
        ("left(x, 0)", "needs a length"),
        ("digits(name(x))", "only left takes another part"),
        ("date(x, ymd)", "dmy or mdy"),
        ("`x", "not closed"),
        ("bob:x", "own spelling"),
        (&deep, "at most 4 deep"),
        (&wide, "at most 8 parts"),
        (&"x".repeat(1001), "limit of 1000 bytes"),
    ];
    for (rule, words) in cases {
        refused(rule.parse::<LinkRule>(), &[words]);
    }
    let rule: LinkRule = "name(`Name, last`), left(post code, 3)".parse().unwrap();
    assert_eq!(Vec::from_iter(rule.columns()), ["Name, last", "post code"]);

    let link = DATA_OPTIONS.iter().find(|option| option.setting == LINK).unwrap();
    let mut options = DataOptions { join: Some(Join::Open), ..Default::default() };
    refused(link.set(&mut options, Given::List(names(&["x"; 17]))), &["--link", "limit of 16"]);
    link.set(&mut options, Given::List(names(&["x"; 16]))).unwrap();
    refused(options.check(), &["needs a hidden join"]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(20), ..ProptestConfig::with_cases(500) })]

    #[test]
    fn no_rule_or_cell_panics(
        rule in r"(left\(|name\(|date\(|soundex\(|[x`é,() 3]|dmy){0,8}",
        cell in r"(19|00|12|mar|[0-9éß٣ T:./-]){0,9}",
    ) {
        for rule in [&rule, "date(x, dmy),digits(x)", "soundex(x),left(x, 2)"] {
            if let Ok(keys) = keys(rule, &[&cell, &cell]) {
                prop_assert_eq!(keys, ["-", "-"]);
            }
        }
    }
}
