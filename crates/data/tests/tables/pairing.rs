//! Blank rows, keys, and what two files show about their pairing.

use eva_data::{Error, Extent, IdForms, Signs};

use crate::support::*;

#[test]
fn blank_rows_count_where_that_makes_the_files_equal() {
    let common = |alice: &str, bob: &str| Extent::common([alice, bob].map(|f| table(f).extent()));
    let three = "a,b\n1,1\n2,2\n3,3\n";
    let cases = [
        ("c,d\n1,1\n,\n3,3\n", Some(3)),
        ("c,d\n\"\",\"\"\n2,2\n3,3\n", Some(3)),
        ("c,d\n1,1\n2,2\n,\n", Some(3)),
        ("c\n1\n\n3\n", Some(3)),
        ("c\n1\n2\n\"\"\n", Some(3)),
        ("c,d\n1,1\n,\n2,2\n\n3,3\n,\n,\n", Some(3)),
        ("c,d\n1,1\n\n3,3\n", None),
        ("c,d\n1,1\n2,2\n,\n,\n,\n", None),
    ];
    for (bob, rows) in cases {
        assert_eq!((common(three, bob), common(bob, three)), (rows, rows), "{bob:?}");
    }
    assert_eq!(common("a,b\n1,1\n,\n3,3\n", "c,d\n,\n2,2\n3,3\n"), Some(3));
}

#[test]
fn a_blank_row_is_kept_as_gaps_or_counted() {
    let mut table = table("a,b\n1,x\n,\n\n5,x\n,\n");
    assert_eq!(
        table.skipped_rows_note(false).unwrap(),
        "skipped 2 blank rows, starting with row 3"
    );
    assert!(table.skipped_rows_note(true).unwrap().starts_with("skipped 3 blank rows"));
    assert_eq!(table.keep_blank_rows(3), [1]);
    let (features, matrix) = features_of(&table, &dropping(&[])).unwrap();
    assert_eq!((&*features[1], matrix.row(1).to_vec()), ("b=(missing)", vec![3.0, 1.0, 0.0]));
    assert_eq!(table.skipped_rows_note(false).unwrap(), "skipped 1 blank row, starting with row 6");
}

#[test]
fn the_parts_of_a_key_do_not_run_together() {
    let table = table("a,b,\"a,c\"\n1,23,x\n12,3,y\n1,3,z\n");
    assert_eq!(table.ids("a, b").unwrap(), ["1\x0023", "12\x003", "1\x003"]);
    assert_eq!(table.ids("a,c").unwrap(), ["x", "y", "z"]);
    refused(table.ids("a"), &["rows 2 and 4", "--id A,B"]);
}

#[test]
fn an_id_that_is_nobodys_is_refused() {
    let ids = |id: &str| table(format!("id;x\n17;1\n{id};2\n")).ids("id");
    for id in ["NA", "null", "#N/A", "#REF!", "1.23457E+11", "9,1E+15", "9100000000000000.0"] {
        assert_private(&refused(ids(id), &["row 3"]), id);
    }
    for id in ["9223372036854775807", "12e45", "+4915112345678", "1e+05", "a+b@c.org"] {
        assert_eq!(ids(id).unwrap()[1], id);
    }
    assert_eq!(table("id,x\nNA,1\nZA,2\n").ids("id").unwrap(), ["NA", "ZA"]);
}

type Cell = fn(usize) -> String;

#[test]
fn forms_explain_missed_ids() {
    let hint = |alice: Cell, bob: Cell| {
        let forms = [alice, bob].map(|id| IdForms::of(&Vec::from_iter((1..40).map(id))));
        IdForms::hint(forms.each_ref())
    };
    let plain: Cell = |n| n.to_string();
    let cases: [(Cell, Cell, &str); 7] = [
        (|n| format!("{n:02}"), plain, "only Alice's IDs have leading zeros"),
        (plain, |n| format!("{n}.0"), "only Bob's IDs end in `.0`"),
        (plain, |n| format!("P{n}"), "only Bob's IDs have letters"),
        (|n| format!("p{n}"), |n| format!("P{n}"), "only Bob's IDs have capital letters"),
        (|n| format!("7-{n}"), |n| format!("7{n}"), "only Alice's IDs have spaces, dashes"),
        (
            |n| format!("{n:04}"),
            |n| format!("{n:06}"),
            "Alice's IDs are 4 characters long and Bob's 6",
        ),
        (|n| format!("9{n:016}"), |n| format!("9{n:015}0"), "only Bob's IDs are over 15 digits"),
    ];
    for (alice, bob, cause) in cases {
        assert!(hint(alice, bob).unwrap().starts_with(cause), "{:?}", hint(alice, bob));
    }
    assert_eq!(hint(plain, |n| (n + 100).to_string()), None);
    // A few IDs must not show in what the other owner gets.
    assert_eq!(hint(plain, |n| if n < 5 { format!("0{n}") } else { n.to_string() }), None);
}

fn keyed(name: &str, cell: Cell) -> eva_data::Table {
    table(generated(&format!("{name},noise{}", name.len()), 30, |row| {
        format!("{},0.{row}1", cell(row))
    }))
}

#[test]
fn columns_show_that_position_is_wrong() {
    let compare = |alice: (&str, Cell),
                   bob: (&str, Cell)|
     -> Result<Option<eva_data::Note>, Error> {
        let (alice, bob) = (keyed(alice.0, alice.1), keyed(bob.0, bob.1));
        let signs =
            [alice.signs_by_value(&bob.column_names()), bob.signs_by_value(&alice.column_names())];
        Signs::compare(signs.each_ref())
    };
    let (up, down): (Cell, Cell) = (|n| (500 + n).to_string(), |n| format!("0{}", 529 - n));
    refused(compare(("patient", up), ("Patient", down)), &["wrong people", "--id patient,"]);
    refused(compare(("a", up), ("bb", down)), &["--id alice:a --id bob:bb,"]);
    assert_eq!(compare(("patient", up), ("patient", up)).unwrap(), None);
    assert_eq!(compare(("area", up), ("price", |n| (n * n).to_string())).unwrap(), None);

    let warns = |alice, bob, words: &str| {
        let warning = compare(alice, bob).unwrap().unwrap();
        assert!(warning.contains(words), "{warning}");
    };
    warns(("id", up), ("member_no", |n| (501 + n).to_string()), "they differ");
    warns(("ward", |n| (n % 3).to_string()), ("ward", |n| (n / 10).to_string()), "another order");
    warns(("", |n| n.to_string()), ("", |n| (29 - n).to_string()), "unnamed index");
}

#[test]
fn signs_for_another_organisation_hold_only_names() {
    let [one, other] = [|n: usize| (500 + n).to_string(), |n: usize| format!("p{}", 99 - n)]
        .map(|cell: Cell| keyed("patient", cell).signs_by_name(None));
    assert_eq!(serde_json::json!(one), serde_json::json!(other));
    assert!(Signs::compare([&one, &other]).unwrap().unwrap().contains("--id patient"));
}
