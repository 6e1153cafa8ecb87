//! Values that can be read, but probably do not mean what they are read as.
//!
//! A notice has the two parts of an [`Error`]: a message for anyone, and values for the owner.

use super::{
    categories::Counts,
    spellings::near_twins,
    survey::{Content, Finding},
    tally::{Moments, Wanted},
};
use crate::{
    ColumnChoices, Error, Table,
    cell::Cell,
    read::header::Column,
    settings::{CATEGORICAL, MISSING, NOT_MISSING, NUMERIC, RECODE},
    text::{counted, listed, quoted, same_name, trimmed},
};

/// How many cells are searched for padded codes, so that a large table takes no longer.
const SAMPLE_CELLS: usize = 100_000;

pub(crate) fn notices(
    table: &Table,
    rows: &[usize],
    choices: &ColumnChoices,
    findings: &[Finding],
) -> Vec<Error> {
    let step = (rows.len() * findings.len()).div_ceil(SAMPLE_CELLS).max(1);
    let sample = Vec::from_iter(rows.iter().copied().step_by(step));
    let mut notices = Vec::new();
    for Finding { column, gaps, content } in findings {
        let cells = Cells { table, column, rows };
        let is_told = choices.numeric.iter().any(|name| same_name(name, &column.name));
        match content {
            Ok(Content::Numbers { moments, as_days: false }) => {
                notices.extend(cells.code_for_a_gap(moments.max, moments.min));
                notices.extend(cells.code_for_a_gap(moments.min, moments.max));
                if !is_told {
                    notices.extend(cells.named_numbers());
                    notices.extend(Cells { rows: &sample, ..cells }.padded_codes());
                }
            }
            Ok(Content::Categories(counts)) => {
                notices.extend((*gaps > 0).then(|| cells.namibia(counts)).flatten());
                notices.extend(cells.twins(counts));
            }
            _ => {}
        }
    }
    let index = table.header.index.filter(|_| choices.columns.is_none());
    notices.extend(index.and_then(|index| index.warning()).map(Error::new));
    notices.extend(row_of_totals(table, rows, findings));
    notices
}

#[derive(Clone, Copy)]
pub(crate) struct Cells<'a> {
    pub table: &'a Table,
    pub column: &'a Column,
    pub rows: &'a [usize],
}

impl<'a> Cells<'a> {
    pub fn texts(self) -> impl Iterator<Item = &'a str> {
        self.rows.iter().map(move |&row| trimmed(self.table.grid.cell(row, self.column.position)))
    }

    pub fn numbers(self) -> impl Iterator<Item = f64> {
        let wanted = Wanted { column: self.column, as_days: false };
        self.rows.iter().filter_map(move |&row| match wanted.read_row(self.table, row) {
            Cell::Number(value) => Some(value),
            _ => None,
        })
    }

    pub fn notice(self, finding: &str) -> Error {
        Error::new(format!("column {} {finding}", quoted(&self.column.name)))
    }

    /// An extreme such as 9999, farther from the other values than those are from each other.
    fn code_for_a_gap(self, extreme: f64, opposite: f64) -> Option<Error> {
        if !is_code_like(extreme) || extreme == opposite {
            return None;
        }
        let mut codes = 0;
        for value in self.numbers().filter(|x| (x - extreme).abs() < (x - opposite).abs()) {
            // An ordinary column soon has an ordinary value in this half of its range.
            is_code_like(value).then_some(())?;
            codes += 1;
        }
        let finding = format!(
            "has {} far from the rest that may be a code for a gap; if so, name it in {MISSING}",
            counted(codes, "cell")
        );
        Some(self.notice(&finding).with_detail(format!("the code is {extreme}")))
    }

    fn named_numbers(self) -> Option<Error> {
        self.column.reading.names_a_number().then(|| {
            self.notice(&format!(
                "is used as a quantity, so the names that {RECODE} gives its numbers have no \
                 effect; name it in {CATEGORICAL}"
            ))
        })
    }

    fn padded_codes(self) -> Option<Error> {
        let is_padded = |cell: &&str| {
            cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|b| b.is_ascii_digit())
        };
        let Cells { table: Table { grid, .. }, column: &Column { position, .. }, rows } = self;
        let written = rows.iter().filter(|&&row| grid.stored_number(row, position).is_none());
        let cell = written.map(|&row| trimmed(grid.cell(row, position))).find(is_padded)?;
        let finding = format!(
            "has leading zeros, like a code, but is used as a quantity; name it in \
                       {CATEGORICAL}, or in {NUMERIC} if it is one"
        );
        Some(self.notice(&finding).with_detail(format!("one cell is {}", quoted(cell))))
    }

    fn twins(self, counts: &Counts) -> Option<Error> {
        let finding =
            format!("has two categories that look alike; if they are one, join them with {RECODE}");
        near_twins(counts).map(|twins| self.notice(&finding).with_detail(listed(twins, 2)))
    }

    fn namibia(self, counts: &Counts) -> Option<Error> {
        let is_code =
            |value: &str| value.len() == 2 && value.bytes().all(|b| b.is_ascii_uppercase());
        let could_be =
            counts.keys().any(|value| is_code(value)) && self.table.is_gap(self.column, "NA");
        let finding = format!(
            "has codes of two letters, and one that usually means a gap is read so; if \
                       it is a real code, name it in {NOT_MISSING}"
        );
        (could_be && self.texts().any(|cell| cell == "NA"))
            .then(|| self.notice(&finding).with_detail("the code is `NA`".into()))
    }
}

/// Such as 99, −9999, 999.9, 9998 or 8888.
fn is_code_like(value: f64) -> bool {
    if !(90.0..1e18).contains(&value.abs()) {
        return value == -9.0;
    }
    let digits = value.abs().to_string().replace('.', "");
    let (most, last) = digits.split_at(digits.len() - 1);
    let is_all = |text: &str, digit| text.bytes().all(|each| each == digit);
    (is_all(most, b'9') && last >= "6")
        || (digits.len() >= 3 && (is_all(&digits, b'8') || is_all(&digits, b'7')))
}

fn row_of_totals(table: &Table, rows: &[usize], findings: &[Finding]) -> Option<Error> {
    const LEAST_ROWS: f64 = 5.0;
    let last = [table.rows() - 1];
    let numeric = findings.iter().filter_map(|finding| match finding.content {
        Ok(Content::Numbers { moments, .. }) => Some((finding.column, moments)),
        _ => None,
    });
    let is_total = |&(column, Moments { count, mean, .. }): &(&Column, Moments)| {
        let value = Cells { table, column, rows: &last }.numbers().next().unwrap_or(0.0);
        let is_half = (count * mean - 2.0 * value).abs() <= 1e-6 * value.abs();
        count >= LEAST_ROWS && value.abs() > 1.0 && is_half
    };
    let totals = numeric.clone().filter(is_total).count();
    (totals > 0 && 2 * totals >= numeric.count() && rows.contains(&last[0])).then(|| {
        let number = table.row_number(last[0]);
        Error::new(format!("row {number} looks like a row of totals; if so, remove it"))
    })
}
