//! Writing predictions as CSV that is safe to open in a spreadsheet.

use std::io::{self, BufWriter, Write};

use crate::text::trimmed;

/// Writes the ID column, if there is one, and `probability` at full precision.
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
        write_text_cell(&mut out, name)?;
    }
    writeln!(out, "probability")?;
    for (row, probability) in probabilities.iter().enumerate() {
        if let Some((_, ids)) = ids {
            write_text_cell(&mut out, &ids[row])?;
        }
        writeln!(out, "{probability:?}")?;
    }
    out.flush()
}

fn write_text_cell(out: &mut impl Write, text: &str) -> io::Result<()> {
    let guard = if is_formula(text) { "'" } else { "" };
    // Some spreadsheets also split at semicolons and tabs, where a formula could then start.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        write!(out, "\"{guard}{}\",", text.replace('"', "\"\""))
    } else {
        write!(out, "{guard}{text},")
    }
}

fn is_formula(text: &str) -> bool {
    let is_signed_number = text.parse().is_ok_and(f64::is_finite);
    let starts_formula = trimmed(text).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    text.starts_with(['\t', '\r', '\n']) || (starts_formula && !is_signed_number)
}
