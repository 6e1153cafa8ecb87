//! Rows of cells, kept as one piece of text.
//!
//! A table stays text, and each pass parses the rows that it needs. That takes less memory than
//! any parsed form, keeps IDs as written and reads rows in any order. The `csv` crate is not used
//! because it copies every cell and lets an unclosed quote swallow rows without a word.

use memchr::{memchr, memchr2, memchr3};

use super::{
    marks::{Mark, Marks},
    parquet::Columns,
};
use crate::{
    error::{Error, refuse},
    limits::{MAX_COLUMNS, MAX_ROWS, check_shape},
    settings::DELIMITER,
    text::is_space,
};

/// Separates cells once quotes are removed. Decoded text never holds it.
pub(crate) const UNQUOTED_SEPARATOR: u8 = 0;
/// Leaves room for titles and a header.
const MAX_LINES: usize = MAX_ROWS + 1000;

/// Rows in which `separator` ends a cell wherever it stands.
pub(crate) struct Grid {
    pub text: String,
    pub separator: u8,
    /// The rows that are not blank.
    pub lines: Vec<Line>,
    /// The numbers of the blank rows that have several cells, such as `,,`.
    pub empty_rows: Vec<usize>,
    /// The number of the last row, blank or not.
    pub last_number: usize,
    pub marks: Marks,
    /// A Parquet file's cells. Its lines have a number and no text.
    pub columns: Option<Columns>,
}

#[derive(Clone, Copy)]
pub(crate) struct Line {
    start: usize,
    end: usize,
    /// As a spreadsheet would number the row.
    pub number: usize,
}

impl Grid {
    pub fn new(separator: u8) -> Self {
        let (text, lines, empty_rows, last_number, marks) = Default::default();
        Self { text, separator, lines, empty_rows, last_number, marks, columns: None }
    }

    pub fn of_columns(columns: Columns) -> Self {
        let lines = (1..=columns.rows).map(|number| Line { start: 0, end: 0, number }).collect();
        let last_number = columns.rows;
        Self { lines, last_number, columns: Some(columns), ..Self::new(UNQUOTED_SEPARATOR) }
    }

    pub fn split(text: String, delimiter: u8) -> Result<Self, Error> {
        let grid = if memchr(b'"', text.as_bytes()).is_some() {
            Self::unquote(&text, delimiter, MAX_LINES)?
        } else {
            Self::split_in_place(text, delimiter)
        };
        if grid.lines.len() == MAX_LINES || grid.empty_rows.len() == MAX_LINES {
            check_shape(MAX_LINES, 0)?;
        }
        Ok(grid)
    }

    fn split_in_place(text: String, separator: u8) -> Self {
        let mut grid = Self { text, ..Self::new(separator) };
        let (mut start, mut number) = (0, 1);
        while start < grid.text.len() && grid.lines.len() < MAX_LINES {
            let rest = &grid.text.as_bytes()[start..];
            let length = memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            let next = start + length + line_end_length(&rest[length..]);
            grid.add_line(start, start + length, number);
            (start, number) = (next, number + 1);
        }
        grid
    }

    /// Copies up to `most` rows without their quotes.
    pub fn unquote(mut rest: &str, delimiter: u8, most: usize) -> Result<Self, Error> {
        let mut grid = Self::new(UNQUOTED_SEPARATOR);
        let mut number = 1;
        while !rest.is_empty() && grid.lines.len() < most {
            let start = grid.text.len();
            rest = copy_cell(rest, delimiter, number, &mut grid.text)?;
            while let Some(next) = rest.strip_prefix(char::from(delimiter)) {
                grid.text.push(UNQUOTED_SEPARATOR.into());
                rest = copy_cell(next, delimiter, number, &mut grid.text)?;
            }
            grid.add_line(start, grid.text.len(), number);
            rest = &rest[line_end_length(rest.as_bytes())..];
            number += 1;
        }
        Ok(grid)
    }

    /// Records a stretch of the text as a row, unless it is blank.
    pub fn add_line(&mut self, start: usize, end: usize, number: usize) {
        let (line, separator) = (&self.text[start..end], char::from(self.separator));
        if !line.chars().all(|c| c == separator || is_space(c)) {
            self.lines.push(Line { start, end, number });
        } else if line.contains(separator) && self.empty_rows.len() < MAX_LINES {
            self.empty_rows.push(number);
        }
        self.last_number = number;
    }

    /// Marks the cells in which decoding has replaced bytes.
    pub fn mark_undecodable(&mut self) {
        let is_damaged = |text: &str| text.contains(char::REPLACEMENT_CHARACTER);
        let mut marks = Marks::default();
        for row in (0..self.lines.len()).filter(|&row| is_damaged(self.line(row))) {
            let (cells, number) = (self.cells(row).take(MAX_COLUMNS), self.lines[row].number);
            for (position, _) in cells.enumerate().filter(|(_, cell)| is_damaged(cell)) {
                marks.add(position, Mark::Undecodable, number..number + 1);
            }
        }
        self.marks = marks;
    }

    /// Makes rows of empty cells of the blank rows with these numbers.
    pub fn restore(&mut self, numbers: &[usize]) {
        self.lines.extend(numbers.iter().map(|&number| Line { start: 0, end: 0, number }));
        self.lines.sort_by_key(|line| line.number);
    }

    pub fn line(&self, row: usize) -> &str {
        let Line { start, end, .. } = self.lines[row];
        &self.text[start..end]
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = &str> {
        let mut rest = Some(self.line(row));
        std::iter::from_fn(move || {
            let text = rest?;
            let length = cell_length(text.as_bytes(), self.separator);
            rest = text.get(length + 1..);
            Some(&text[..length])
        })
    }

    pub fn width(&self, row: usize) -> usize {
        let blocks = self.line(row).as_bytes().chunks(u8::MAX as usize / 32 * 32);
        1 + blocks.map(|block| self.separators_in(block)).sum::<usize>()
    }

    /// One cell, or nothing if the row ends before it.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        const STRIDE: usize = 64;
        if let Some(columns) = &self.columns {
            return columns.text(row, column);
        }
        let line = self.line(row);
        let (mut start, mut ahead) = (0, column);
        for block in line.as_bytes().chunks_exact(STRIDE) {
            let separators = self.separators_in(block);
            if separators >= ahead {
                break;
            }
            (start, ahead) = (start + STRIDE, ahead - separators);
        }
        for _ in 0..ahead {
            start += cell_length(&line.as_bytes()[start..], self.separator) + 1;
            if start > line.len() {
                return "";
            }
        }
        &line[start..start + cell_length(&line.as_bytes()[start..], self.separator)]
    }

    /// The cell, if the file stores it as a finite number and not as text.
    pub fn stored_number(&self, row: usize, column: usize) -> Option<f64> {
        self.columns.as_ref()?.get(column).ok()?.number(row).filter(|number| number.is_finite())
    }

    /// The first `rows`, each with all its cells.
    pub fn sample(&self, rows: usize) -> Vec<Vec<String>> {
        let Some(columns) = &self.columns else {
            return (0..rows).map(|row| self.cells(row).map(String::from).collect()).collect();
        };
        let firsts = Vec::from_iter((0..columns.fields.len()).map(|at| columns.peek(at, rows)));
        (0..rows).map(|row| firsts.iter().map(|cells| cells[row].clone()).collect()).collect()
    }

    /// Counts in a byte, which vectorises well, so a block must be shorter than 256 bytes.
    fn separators_in(&self, block: &[u8]) -> usize {
        block
            .iter()
            .fold(0_u8, |sum, &byte| sum.wrapping_add((byte == self.separator).into()))
            .into()
    }
}

#[inline]
pub(crate) fn cell_length(rest: &[u8], separator: u8) -> usize {
    rest.iter().position(|&byte| byte == separator).unwrap_or(rest.len())
}

fn line_end_length(rest: &[u8]) -> usize {
    match rest {
        [] => 0,
        [b'\r', b'\n', ..] => 2,
        _ => 1,
    }
}

/// Copies the cell that `text` starts with, and returns what follows it.
fn copy_cell<'a>(
    text: &'a str,
    delimiter: u8,
    row: usize,
    out: &mut String,
) -> Result<&'a str, Error> {
    if let Some(inside) = text.trim_start_matches(' ').strip_prefix('"') {
        let Some(length) = closing_quote(inside.as_bytes()) else { return unclosed(row) };
        let (inside, after) = (&inside[..length], inside[length + 1..].trim_start_matches(' '));
        if after.bytes().next().is_none_or(|next| [delimiter, b'\n', b'\r'].contains(&next)) {
            if inside.contains('"') {
                out.push_str(&inside.replace("\"\"", "\""));
            } else {
                out.push_str(inside);
            }
            return Ok(after);
        }
        // Text such as `"Big" Joe` is taken as it stands, but not across rows.
        if inside.contains(['\n', '\r']) {
            return unclosed(row);
        }
    }
    let length = memchr3(delimiter, b'\n', b'\r', text.as_bytes()).unwrap_or(text.len());
    out.push_str(&text[..length]);
    Ok(&text[length..])
}

fn closing_quote(inside: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr(b'"', &inside[at..])?;
        if inside.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

fn unclosed<T>(row: usize) -> Result<T, Error> {
    refuse!("row {row} opens a quote that is not closed; correct it, or give {DELIMITER}")
}
