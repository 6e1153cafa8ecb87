//! Writing predictions as CSV that is safe to open in a spreadsheet.

use std::io::{self, BufWriter, Write};

use crate::{KEY_SEPARATOR, text::trimmed};

/// Writes the ID's columns, if there are any, and `probability` at full precision. A row that was
/// left out has NaN, which is written `NA`.
///
/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
pub fn write_scores(
    out: impl Write,
    ids: Option<(&str, &[String])>,
    probabilities: &[f64],
) -> io::Result<()> {
    if ids.is_some_and(|(_, ids)| ids.len() != probabilities.len()) {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "each score needs one ID"));
    }
    let mut out = BufWriter::new(out);
    if let Some((name, _)) = ids {
        write_key(&mut out, name)?;
    }
    writeln!(out, "probability")?;
    for (row, probability) in probabilities.iter().enumerate() {
        if let Some((_, ids)) = ids {
            write_key(&mut out, &ids[row])?;
        }
        match probability.is_nan() {
            true => writeln!(out, "NA")?,
            false => writeln!(out, "{probability:?}")?,
        }
    }
    out.flush()
}

fn write_key(out: &mut impl Write, key: &str) -> io::Result<()> {
    key.split(KEY_SEPARATOR).try_for_each(|part| write!(out, "{},", text_cell(part)))
}

/// Text as a cell of CSV, which a spreadsheet will not split or run.
pub fn text_cell(text: &str) -> String {
    let guard = if is_formula(text) { "'" } else { "" };
    // Some spreadsheets also split at semicolons and tabs, where a formula could then start.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

fn is_formula(text: &str) -> bool {
    let is_signed_number = text.parse().is_ok_and(f64::is_finite);
    let starts_formula = trimmed(text).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    text.starts_with(['\t', '\r', '\n']) || (starts_formula && !is_signed_number)
}
