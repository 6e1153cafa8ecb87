//! Workbooks from real writers. `tests/workbooks/make.py` says what they hold.

use eva_data::{ColumnChoices, Error, ReadOptions, Table, ValueOptions};
use ndarray::array;

use crate::support::*;

const OPENPYXL: &[u8] = include_bytes!("../workbooks/openpyxl.xlsx");
const XLSXWRITER: &[u8] = include_bytes!("../workbooks/xlsxwriter.xlsx");
const LIBREOFFICE: &[u8] = include_bytes!("../workbooks/libreoffice.xlsx");
const ALL: [&[u8]; 3] = [OPENPYXL, XLSXWRITER, LIBREOFFICE];

fn only(columns: &[&str]) -> ColumnChoices {
    ColumnChoices { columns: Some(names(columns)), ..Default::default() }
}

fn numbers(mut table: Table, column: &str) -> Result<Vec<f64>, Error> {
    let choices = ColumnChoices { numeric: names(&[column]), ..only(&[column]) };
    table.interpret(Default::default(), &choices.numeric)?;
    Ok(features_of(&table, &choices)?.1.into_iter().collect())
}

#[test]
fn every_writer_gives_the_same_table() {
    let csv = "size,town,member,share\n1234.5,Köln,TRUE,0.125\n-0.25,Bonn,FALSE,0.5\n,Köln,TRUE,1\n7,Köln,TRUE,0\n";
    for book in ALL {
        let plain = only(&["size", "town", "member", "share"]);
        assert_eq!(features_of(&table(book), &plain).unwrap(), features(csv).unwrap());
        assert_eq!(numbers(table(book), "seen").unwrap()[..3], [1.0, 19782.0, 0.0]);
        assert_eq!(table(book).ids("id").unwrap(), ["007", "a-2", "9100000000000001", "d"]);
    }
}

#[test]
fn times_and_durations_are_not_dates() {
    for book in ALL {
        refused(features_of(&table(book), &only(&["stay"])), &["time", "--numeric"]);
        assert_eq!(numbers(table(book), "start").unwrap(), [0.25, 0.5, 0.75, 0.0]);
        assert_eq!(numbers(table(book), "stay").unwrap(), [1.5, 0.25, 100.0, 0.0]);
    }
    let first_release = ReadOptions { times_as_dates: true, ..Default::default() };
    let table = Table::from_bytes(OPENPYXL.into(), &first_release).unwrap();
    assert_eq!(numbers(table, "start").unwrap()[0], -25567.75);
}

#[test]
fn long_numbers_are_quantities_but_not_ids() {
    for book in ALL {
        refused(table(book).ids("card"), &["row 2", "`card`", "15 digits"]);
        refused(table(book).ids("id,card"), &["15 digits"]);
        assert_eq!(table(book).ids("number").unwrap()[0], "999999999999999");
        assert_eq!(numbers(table(book), "card").unwrap()[0], 9.1e15);
    }
}

#[test]
fn formulas_count_once_they_are_calculated() {
    for book in [OPENPYXL, XLSXWRITER] {
        refused(numbers(table(book), "double"), &["row 2", "`double`", "cell K2", "save"]);
        refused(features_of(&table(book), &only(&["found"])), &["cell M3", "never calculated"]);
        refused(table(book).classes("zero", &[3]), &["row 5", "never calculated"]);
        refused(table(book).ids("zero"), &["never calculated"]);
        let trained = fit(&table(LIBREOFFICE), &only(&["double"]), Default::default()).unwrap();
        refused(apply(&trained, &table(book)), &["never calculated"]);
    }
    assert_eq!(numbers(table(LIBREOFFICE), "double").unwrap(), [2469.0, -0.5, 0.0, 14.0]);
    assert_eq!(numbers(table(LIBREOFFICE), "zero").unwrap(), [0.0; 4]);
}

#[test]
fn an_error_is_no_category() {
    let mut table = table(LIBREOFFICE);
    refused(features_of(&table, &only(&["found"])), &["cell M3", "error", "--missing"]);
    table
        .interpret(ValueOptions { missing: names(&["#DIV/0!"]), ..Default::default() }, &[])
        .unwrap();
    assert_eq!(features_of(&table, &only(&["found"])).unwrap().0, ["found=(missing)", "found=x"]);
}

#[test]
fn a_merged_cell_is_no_gap() {
    for book in ALL {
        refused(features_of(&table(book), &only(&["ward"])), &["cell N3", "merged"]);
    }
}

#[test]
fn titles_given_results_and_the_1904_epoch_are_read() {
    let table = table(include_bytes!("../workbooks/titled.xlsx"));
    let matrix = features_of(&table, &numeric(&["seen"])).unwrap().1;
    assert_eq!(matrix, array![[1.0, 0.0, 0.0], [2.0, 1.0, 1.0], [5.0, 4.0, 4.0]]);
    assert_eq!((table.extent().filled, table.extent().inner), (3, 1));
}

#[test]
fn a_zips_two_headers_may_differ_but_its_contents_may_not() {
    let with_change = |header: &[u8], offset: usize, bits: u8| {
        let mut book = XLSXWRITER.to_vec();
        let places = Vec::from_iter(memchr::memmem::find_iter(&book, header));
        places.into_iter().for_each(|place| book[place + offset] ^= bits);
        read(book)
    };
    // The version, the flag for UTF-8 names, the time, the date and the checksum.
    for (offset, bits) in [(4, 1), (7, 8), (10, 1), (12, 2), (14, 1)] {
        assert_eq!(with_change(b"PK\x03\x04", offset, bits).unwrap().rows(), 4, "{offset}");
    }
    refused(with_change(b"PK\x01\x02", 16, 1), &["damaged"]);
}
