//! The declared options, and how advice names them.

use eva_data::settings::{DATA_OPTIONS, DROP, GAPS, Given, JOBS_ID, Kind, L2, SKIP_UNLABELLED};
use eva_data::{DataOptions, Note, Reader};

use crate::support::*;

#[test]
fn each_option_has_a_field_of_its_own_and_of_its_kind() {
    for option in DATA_OPTIONS {
        let words = ["comma", "drop", "hidden"].map(|word| Given::Text(word.into()));
        let values = match option.setting.kind {
            Kind::Switch => vec![Given::Switch(true)],
            Kind::Number => vec![Given::Number(3)],
            Kind::List => vec![Given::List(names(&["a", "b"]))],
            Kind::Text => words.to_vec(),
        };
        let mut options = DataOptions::default();
        let value =
            values.into_iter().find(|value| option.set(&mut options, value.clone()).is_ok());
        assert_eq!(Vec::from_iter(options.given()), [(option.setting, value.unwrap())]);
    }
}

#[test]
fn advice_is_worded_for_its_reader() {
    let note = Note::new(format!(
        "`--gaps`: {}, {DROP}, {}, {SKIP_UNLABELLED}, {}, {}",
        GAPS.set_to("drop"),
        DROP.set_to("column 1"),
        L2.set_to(0.01),
        JOBS_ID.set_to_each(["alice:a", "bob:b"])
    ));
    let flags = r#"`--gaps`: --gaps drop, --drop, --drop "column 1", --skip-unlabelled, --l2 0.01, --id alice:a --id bob:b"#;
    let keywords = r#"`--gaps`: gaps="drop", drop=, drop=["column 1"], skip_unlabelled=True, l2=0.01, id=["alice:a", "bob:b"]"#;
    let keys = r#"`--gaps`: `gaps = "drop"`, `drop`, `drop = ["column 1"]`, `skip_unlabelled = true`, --l2 0.01, --id alice:a --id bob:b"#;
    assert_eq!([&*note, &note.worded(Reader::CommandLine)], [flags; 2]);
    assert_eq!(note.worded(Reader::Python), keywords);
    assert_eq!(note.worded(Reader::Operator), keys);
    assert!(note.worded(Reader::Analyst).strip_prefix(keys).unwrap().contains("ask the owner"));
    assert_eq!(Note::new(format!("give {L2}")).worded(Reader::Analyst), "give --l2");
}

#[test]
fn a_column_cannot_pass_for_an_option() {
    let name = format!("--drop {DROP}");
    let error = refused(features(format!("{name},b\n1,2\n2,2\nx,3\n")), &["--missing"]);
    let worded = error.worded(Reader::Python);
    assert!(worded.contains("`--drop \\u{fdd0}") && worded.contains("name it in missing="));
}

#[test]
fn an_empty_list_of_columns_offers_none() {
    let choices = eva_data::ColumnChoices { columns: Some(Vec::new()), ..Default::default() };
    assert!(table("a,b\n1,2\n").chosen_columns(&choices, &[]).is_empty() && !choices.offers("a"));
}
