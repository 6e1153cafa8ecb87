//! Files as people save them.

use eva_data::{Decimal, Delimiter, ReadOptions, Table, read_numbers};
use ndarray::{Array2, array};

use crate::support::*;

const CLEAN: &str = "size,town\n1234.5,Köln\n-0.25,Bonn\n7,Köln\n";

#[test]
fn untidy_files_match_the_clean_one() {
    let files = [
        "size;town\n1.234,5;Köln\n-0,25;Bonn\n7;Köln",
        "size\ttown\r1 234,5\tKöln\r−0,25\tBonn\r7\tKöln\r",
        "size,town\r\n\"1,234.5\",\"Köln\"\r\n-.25, \"Bonn\" \r\n+7e0,Ko\u{308}ln\r\n\x1a",
        "size,town\n\"1234,5\",Köln\n\"-0,25\",Bonn\n7,Köln\n",
        "\u{feff} size , town \n\n1'234.5 , Köln\n,\n-0.25,Bonn\u{a0}\n7,KÖLN\n \n",
        "Sizes by town\n\nsize,town\n1234.5,Köln\n-0.25,Bonn\n7,Köln\n",
        "Sizes, by town;\n;\nsize;town\n1234,5;Köln\n-0,25;Bonn\n7;Köln\n",
        "sep=;\nsize;town\n1234.5;Köln\n-0.25;Bonn\n7;Köln\n",
        ",size,town\n0,1234.5,Köln\n1,-0.25,Bonn\n2,7,Köln\n",
        "Unnamed: 0,size,town\n5,1234.5,Köln\n1,-0.25,Bonn\n9,7,Köln\n",
        "size,town\n1,1234.5,Köln\n2,-0.25,Bonn\n3,7,Köln\n",
        "size,town,,\n1234.5,Köln,,\n-0.25,Bonn,,\n7,Köln,,\n",
        "size,town\n1234.5,Köln,\n-0.25,Bonn,\n7,Köln,\n",
    ];
    let (names, matrix) = features(CLEAN).unwrap();
    assert_eq!(names, ["size", "town=Bonn", "town=Köln"]);
    assert_eq!(matrix, array![[1234.5, 0.0, 1.0], [-0.25, 1.0, 0.0], [7.0, 0.0, 1.0]]);
    for file in files {
        assert_eq!(features(file).expect(file).1, matrix, "{file:?}");
    }
}

#[test]
fn quoted_cells_hold_delimiters_quotes_and_line_ends() {
    let file = "a,b\n\"x,\"\"y\"\"\r\nz\",1\n5\" pipe,2\n\"Big\" Joe,3\n";
    assert_eq!(table(file).ids("a").unwrap(), ["x,\"y\"\r\nz", "5\" pipe", "\"Big\" Joe"]);
    refused(read("a,b\n\"x,1\ny,2\n"), &["row 2", "quote"]);
    refused(read("a,b\n\"x,1\ny,2\n\"z\",3\n"), &["row 2", "quote"]);
}

#[test]
fn an_ambiguous_mark_asks_for_the_setting() {
    for file in ["a;b\n1.234;1\n2.500;2\n", "a\tb\n1,234\t1\n", "a,b\n\"1,234\",1\n"] {
        refused(features(file), &["row 2", "`a`", "--decimal"]);
    }
    let with = |decimal| ReadOptions { decimal: Some(decimal), ..Default::default() };
    assert_eq!(matrix_with("a;b\n1.234;1\n", with(Decimal::Point)), array![[1.234, 1.0]]);
    assert_eq!(matrix_with("a;b\n1.234;1\n", with(Decimal::Comma)), array![[1234.0, 1.0]]);
    assert_eq!(features("a;b\n1.234;0,5\n").unwrap().1, array![[1234.0, 0.5]]);
    assert_eq!(features("a,b\n1.234,1\n").unwrap().1, array![[1.234, 1.0]]);
    refused(features("a;b\n1.5;0,5\n2.5;0,7\n"), &["`b`", "--decimal"]);
}

#[test]
fn one_column_may_have_decimal_commas_or_an_index() {
    assert_eq!(features("x\n1,5\n2\n3,25\n").unwrap().1, array![[1.5], [2.0], [3.25]]);
    assert_eq!(features(",x\n0,7\n1,9\n").unwrap().1, array![[7.0], [9.0]]);
}

#[test]
fn settings_override_detection() {
    let options = ReadOptions { delimiter: Some(Delimiter::Comma), ..Default::default() };
    assert_eq!(matrix_with("a;b,c\nx;y,2\n", options), array![[1.0, 2.0]]);
    let file = "made,today\n2019,2020\n1,2\n";
    let options = ReadOptions { header_row: Some(2), ..Default::default() };
    assert_eq!(matrix_with(file, options), array![[1.0, 2.0]]);
    let options = ReadOptions { header_row: Some(9), ..Default::default() };
    refused(Table::from_bytes(file.into(), &options), &["--header-row"]);
    assert_eq!("Tab".parse::<Delimiter>().unwrap(), Delimiter::Tab);
    refused("pipe".parse::<Delimiter>(), &["comma, semicolon, tab"]);
}

#[test]
fn other_code_pages_need_their_name() {
    let (cyrillic, ..) = encoding_rs::WINDOWS_1251.encode("город,x\nМосква,1\n");
    refused(read(&cyrillic), &["--encoding"]);
    let options = ReadOptions { encoding: Some("cp1251".into()), ..Default::default() };
    assert!(Table::from_bytes(cyrillic.into(), &options).unwrap().has_column("ГОРОД"));
}

#[test]
fn stray_bytes_matter_only_where_they_are_used() {
    for row in [&b"1,K\xf6ln\n"[..], b"1,K\0ln\n"] {
        let table = table([CLEAN.as_bytes(), row].concat());
        refused(features_of(&table, &dropping(&[])), &["row 5", "`town`", "--encoding"]);
        refused(table.ids("town"), &["row 5", "--encoding"]);
        assert_eq!(features_of(&table, &dropping(&["town"])).unwrap().1.dim(), (4, 1));
    }
    refused(read([CLEAN.as_bytes(), &[0; 9]].concat()), &["binary"]);
}

#[test]
fn what_is_no_table_is_refused() {
    let cases: [(&[u8], &[&str]); 11] = [
        (b"", &["empty"]),
        (b"\n,,\n", &["empty"]),
        (b"a,b\n", &["no data rows"]),
        (b"a,b,A \n1,2,3\n", &["duplicate", "`A`", "columns 1 and 3"]),
        (b"a,b\n1,2\n\n3\n4,5\n", &["row 4 has 1 cell "]),
        (b"a,b\n1,2\n3,5,\n4,5\n", &["row 3 has 3 cells"]),
        (b"a|b\n1|2\n", &["comma, semicolon or tab"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02\x03", &["binary"]),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", &[".xls"]),
        (b"PK\x03\x04junk", &["damaged"]),
        (b"1,2,3\n4,5,6\n", &["no header", "--header-row"]),
    ];
    for (file, words) in cases {
        refused(features(file), words);
    }
}

#[test]
fn a_data_row_is_never_shown_as_a_header() {
    assert_private(&refused(read("Smith,41.5\nJones,37\n"), &["no header"]), "Smith");
    assert_private(&refused(features("Smith,Smith\nJones,Lee\n"), &["duplicate"]), "Smith");
    assert_private(&refused(table("Smith,Lee\nJones,Kim\n").ids("id"), &["`id`"]), "Smith");
}

#[test]
fn only_regular_files_are_opened() {
    let folder = tempfile::tempdir().unwrap();
    let open = |path: &std::path::Path| Table::read(path, &ReadOptions::default());
    refused(open(folder.path()), &["directory"]);
    let error = refused(open(&folder.path().join("secret.csv")), &["does not exist"]);
    assert!(!error.to_string().contains("secret"));
    if cfg!(unix) {
        let pipe = folder.path().join("pipe");
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        refused(open(&pipe), &["pipe"]);
    }
}

#[test]
fn workbooks_read_like_text() {
    let offset = "Sizes\n\n,size,town\n,1234.5,Köln\n,-0.25,Bonn\n,7,Köln";
    let book = workbook(&[("Blank", String::new()), ("Data", sheet(offset))]);
    assert_eq!(features(&book).unwrap(), features(CLEAN).unwrap());
    let options = ReadOptions { decimal: Some(Decimal::Comma), ..Default::default() };
    assert_eq!(matrix_with(&book, options), features(CLEAN).unwrap().1);

    let book = workbook(&[("Data", sheet("a,b\n\n1,2\n3\n5,4\noops,6"))]);
    refused(features(&book), &["row 6", "`a`"]);
    let column = features_of(&table(&book), &dropping(&["a"])).unwrap().1;
    assert_eq!(column, array![[2.0], [4.0], [4.0], [6.0]]);
}

#[test]
fn several_sheets_need_a_choice() {
    let book = workbook(&[("First", sheet("a\n1")), ("Second", sheet("a\n2"))]);
    assert_private(&refused(read(&book), &["--sheet"]), "Second");
    let with = |sheet: &str| ReadOptions { sheet: Some(sheet.into()), ..Default::default() };
    assert_eq!(matrix_with(&book, with("second")), array![[2.0]]);
    refused(Table::from_bytes(book, &with("third")), &["no such sheet"]);
}

#[test]
fn workbook_dates_are_dates() {
    let table = table(workbook(&[("Data", sheet("seen\n@25569\n@25570.5"))]));
    refused(features_of(&table, &dropping(&[])), &["`seen`", "date"]);
    assert_eq!(features_of(&table, &numeric(&["seen"])).unwrap().1, array![[0.0], [1.5]]);
}

fn numbers(file: &str) -> Result<Array2<f64>, eva_data::Error> {
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, file).unwrap();
    read_numbers(saved.path())
}

#[test]
fn bare_numbers_are_read_exactly() {
    let vector = numbers("\u{feff}0.1\r\n-1e-300\r\n9007199254740993\r\n\r\n").unwrap();
    assert_eq!(vector, array![[0.1], [-1e-300], [9007199254740992.0]]);
    for file in
        ["1.5,2\n3,4", "1.5,2,\n\n3,4,", "1,5;2\n3;4\n", "1.5\t2\r3\t4", " 1.5e0  2\n 3  4\n"]
    {
        assert_eq!(numbers(file).unwrap(), array![[1.5, 2.0], [3.0, 4.0]]);
    }
    refused(numbers("1,2\n3\n"), &["row 2"]);
    refused(numbers("10 200\n30 400\n"), &["ambiguous"]);
    refused(numbers("1\n\n3\n"), &["row 2", "gap"]);
    refused(numbers(""), &["empty"]);
    for cell in ["", "NaN", "inf", "1e999", "x"] {
        refused(numbers(&format!("1,2\n3,{cell}\n")), &["row 2, column 2"]);
    }
}

#[test]
fn an_export_loses_its_underline_and_must_end_its_last_line() {
    let read = |text: &str| eva_data::Table::from_export(text.into(), &Default::default());
    assert_eq!(read("id,größe\r\n--,-----\r\n1,2\r\n3,NULL\r\n").unwrap().rows(), 2);
    assert_eq!(read("a,b\n-,-\n1,2\n").unwrap().rows(), 2);
    assert!(read("id,size\n1,2\n3,4").unwrap_err().to_string().contains("cut short"));
}
