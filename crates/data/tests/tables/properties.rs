//! What holds for any file.

use eva_data::{Scale, inspect};
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use crate::support::*;

const PIECES: &[&str] = &[
    ",",
    ",",
    ",",
    ";",
    "\t",
    "\n",
    "\n",
    "\n",
    "\r",
    "\"",
    " ",
    "a",
    "id",
    "é",
    "0",
    "1",
    "234",
    ".",
    "-",
    "e",
    "NA",
    "inf",
    "1e308",
    "2024-01-31",
    ":",
    "%",
    "\u{feff}",
    "\u{a0}",
    "sep=",
];
const TOWNS: &[&str] = &["Köln", "St. Ives", "a,b", "c;d", "say \"hi\"", "two\nlines", "NA"];

#[derive(Clone, Debug)]
struct Dialect {
    delimiter: &'static str,
    line_end: &'static str,
    encoding: &'static str,
    decimal_comma: bool,
    thousands: bool,
    quote_all: bool,
    title: bool,
    index: bool,
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let encodings = &["utf-8", "utf-8 bom", "utf-16le", "utf-16le bom", "utf-16be bom", "1252"];
    let texts = (select(&[",", ";", "\t"]), select(&["\n", "\r\n", "\r"]), select(encodings));
    (texts, any::<[bool; 5]>()).prop_map(|((delimiter, line_end, encoding), flags)| {
        let [decimal_comma, thousands, quote_all, title, index] = flags;
        Dialect { delimiter, line_end, encoding, decimal_comma, thousands, quote_all, title, index }
    })
}

impl Dialect {
    fn save(&self, rows: &[(i32, &str)]) -> Vec<u8> {
        let mut lines = Vec::from_iter(self.title.then(|| "Export of sizes\n".to_owned()));
        lines.push(self.line(["", "size", "town"]));
        for (index, &(cents, town)) in rows.iter().enumerate() {
            lines.push(self.line([&index.to_string(), &self.number(cents), town]));
        }
        let mark = if self.encoding.ends_with("bom") { "\u{feff}" } else { "" };
        let text = mark.to_owned() + &lines.join("\n").replace('\n', self.line_end);
        match self.encoding.trim_end_matches(" bom") {
            "utf-8" => text.into_bytes(),
            "utf-16le" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "utf-16be" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        }
    }

    fn line(&self, cells: [&str; 3]) -> String {
        let quote = |cell: &&str| {
            let must = cell.contains(self.delimiter) || cell.contains(['"', '\n']);
            let quoted = format!("\"{}\"", cell.replace('"', "\"\""));
            if must || self.quote_all { quoted } else { cell.to_string() }
        };
        let cells: Vec<String> = cells[usize::from(!self.index)..].iter().map(quote).collect();
        cells.join(self.delimiter)
    }

    fn number(&self, cents: i32) -> String {
        let (mark, separator) = if self.decimal_comma { (',', '.') } else { ('.', ',') };
        let mut whole = (cents.abs() / 100).to_string();
        if self.thousands && whole.len() > 3 {
            whole.insert(whole.len() - 3, separator);
        }
        format!("{}{whole}{mark}{:02}", if cents < 0 { "-" } else { "" }, cents.abs() % 100)
    }
}

/// Whatever is read can be inspected, and whatever passes inspection gives a finite matrix.
fn exercise(bytes: &[u8]) {
    let Ok(table) = read(bytes) else { return };
    let _ = inspect(&table, &categorical(&["1"]), &roles("id", "a")).to_string();
    let choices = numeric(&["a"]);
    let prepared = fit(&table, &choices, Scale::Standard).and_then(|each| apply(&each, &table));
    assert_eq!(prepared.is_ok(), inspect(&table, &choices, &Default::default()).is_usable());
    assert!(prepared.iter().flat_map(|prepared| &prepared.matrix).all(|x| x.is_finite()));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_are_handled(bytes in vec(any::<u8>(), 0..64)) {
        exercise(&bytes);
    }

    #[test]
    fn any_text_is_handled(header in select(&["", "a\n", "id;a\n"]), pieces in vec(select(PIECES), 0..24)) {
        exercise((header.to_owned() + &pieces.concat()).as_bytes());
    }

    #[test]
    fn any_damage_to_a_sheet_is_handled(place in 0..200_usize, piece in select(PIECES)) {
        let mut rows = sheet("id,a\n1,@45000\n2.5,x");
        rows.insert_str(place % rows.len(), piece);
        exercise(&workbook(&[("Data", rows)]));
    }

    #[test]
    fn every_dialect_gives_the_same_matrix(
        dialect in dialects(),
        rows in vec((-9_999_999..9_999_999, select(TOWNS)), 1..12),
    ) {
        let rows = [&rows[..], &[(0, "Bonn")]].concat();
        let line = |row: usize| {
            format!("{},\"{}\"", f64::from(rows[row].0) / 100.0, rows[row].1.replace('"', "\"\""))
        };
        let clean = features(generated("size,town", rows.len(), line)).unwrap();
        prop_assert_eq!(features(dialect.save(&rows)).unwrap(), clean);
    }

    #[test]
    fn runs_of_single_digits_are_read_one_by_one(
        cells in vec("[0-9]|[0-9]|[0-9]|-?[0-9]{1,3}", 12),
        stray in select(&[":", "/", "x"]),
        place in 0..12_usize,
    ) {
        let file = |cells: &[String]| {
            let row = |row| if row == 29 { cells.join(",") } else { ["0"; 12].join(",") };
            features(generated("a,b,c,d,e,f,g,h,i,j,k,l", 30, row))
        };
        let expected = Vec::from_iter(cells.iter().map(|cell| cell.parse::<f64>().unwrap()));
        prop_assert_eq!(file(&cells).unwrap().1.row(29).to_vec(), expected);
        let mut cells = cells;
        cells[place] = stray.into();
        refused(file(&cells), &["row 31"]);
    }

    #[test]
    fn numbers_are_rounded_correctly(x in -1e300..1e300, digits in "[0-9]{1,22}(\\.[0-9]{1,22})?") {
        let expected = [0.5, digits.parse().unwrap(), x];
        let file = format!("a;b;c\n0.5;{digits};{x:.17e}\n");
        for file in [file.replace('.', ","), file] {
            prop_assert_eq!(features(file).unwrap().1.row(0).to_vec(), expected);
        }
    }
}
