//! Short ways to read and prepare a table, and to save one as a workbook.

use std::io::{Cursor, Write};

use eva_data::{
    ColumnChoices, Error, Preparation, Prepared, Profile, ReadOptions, Roles, Scale, Table,
};
use ndarray::Array2;
use zip::{ZipWriter, write::SimpleFileOptions};

pub fn read(file: impl AsRef<[u8]>) -> Result<Table, Error> {
    Table::from_bytes(file.as_ref().to_vec(), &ReadOptions::default())
}

pub fn table(file: impl AsRef<[u8]>) -> Table {
    read(file).unwrap()
}

pub fn all_rows(table: &Table) -> Vec<usize> {
    (0..table.rows()).collect()
}

pub fn profile(table: &Table, choices: &ColumnChoices, scale: Scale) -> Result<Profile, Error> {
    Profile::of(table, &all_rows(table), choices, &[], scale)
}

pub fn fit(table: &Table, choices: &ColumnChoices, scale: Scale) -> Result<Preparation, Error> {
    Preparation::fit(profile(table, choices, scale)?)
}

pub fn apply(preparation: &Preparation, table: &Table) -> Result<Prepared, Error> {
    preparation.apply(table, &all_rows(table), false)
}

/// The feature names and the unscaled matrix.
pub type Features = (Vec<String>, Array2<f64>);

pub fn features_of(table: &Table, choices: &ColumnChoices) -> Result<Features, Error> {
    let preparation = fit(table, choices, Scale::None)?;
    Ok((preparation.feature_names(), apply(&preparation, table)?.matrix))
}

pub fn features(file: impl AsRef<[u8]>) -> Result<Features, Error> {
    features_of(&read(file)?, &ColumnChoices::default())
}

pub fn matrix_with(file: impl AsRef<[u8]>, options: ReadOptions) -> Array2<f64> {
    let table = Table::from_bytes(file.as_ref().to_vec(), &options).unwrap();
    features_of(&table, &ColumnChoices::default()).unwrap().1
}

pub fn roles<'a>(id: &'a str, label: &'a str) -> Roles<'a> {
    Roles { id: Some(id), label: Some(label), ..Default::default() }
}

pub fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

pub fn dropping(columns: &[&str]) -> ColumnChoices {
    ColumnChoices { drop: names(columns), ..Default::default() }
}

pub fn numeric(columns: &[&str]) -> ColumnChoices {
    ColumnChoices { numeric: names(columns), ..Default::default() }
}

pub fn categorical(columns: &[&str]) -> ColumnChoices {
    ColumnChoices { categorical: names(columns), ..Default::default() }
}

/// A header, and `rows` lines made from their index.
pub fn generated(header: &str, rows: usize, line: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |file, row| file + &line(row) + "\n")
}

#[track_caller]
pub fn refused<T>(result: Result<T, Error>, words: &[&str]) -> Error {
    let Err(error) = result else { panic!("expected an error with {words:?}") };
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks some of {words:?}");
    error
}

#[track_caller]
pub fn assert_private(error: &Error, value: &str) {
    assert!(!format!("{error} {error:?}").contains(value), "{error} shows {value}");
    assert!(error.detail().unwrap().contains(value));
}

#[track_caller]
pub fn assert_close(actual: &Array2<f64>, expected: &Array2<f64>) {
    assert_eq!(actual.dim(), expected.dim());
    let is_close = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12);
    assert!(is_close, "{actual} is not {expected}");
}

/// A sheet's rows, from comma-separated text. `@45000` is the date with that serial number.
pub fn sheet(csv: &str) -> String {
    let cell = |text: &str| match text.strip_prefix('@') {
        Some(serial) => format!(r#"<c s="1"><v>{serial}</v></c>"#),
        None if text.is_empty() => "<c></c>".into(),
        None if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        None => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |line: &str| format!("<row>{}</row>", line.split(',').map(cell).collect::<String>());
    csv.lines().map(row).collect()
}

/// An xlsx file with these named sheets.
pub fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    const SCHEMA: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{SCHEMA}/{kind}" Target="{target}"/>"#)
    };
    let (mut list, mut links) = (String::new(), String::new());
    for (index, (name, rows)) in sheets.iter().enumerate() {
        let path = format!("worksheets/sheet{index}.xml");
        add(&format!("xl/{path}"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
        list += &format!(r#"<sheet name="{name}" sheetId="{index}" r:id="s{index}"/>"#);
        links += &link(&format!("s{index}"), "worksheet", &path);
    }
    let root = link("book", "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{SCHEMA}"><sheets>{list}</sheets></workbook>"#),
    );
    let formats = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#;
    add("xl/styles.xml", format!("<styleSheet>{formats}</styleSheet>"));
    zip.finish().unwrap().into_inner()
}
