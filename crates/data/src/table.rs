//! A file's cells under their column names.

use std::{collections::BTreeMap, fmt, ops::Range, path::Path};

use crate::{
    ReadOptions, ValueOptions,
    cell::{Cell, Flaw, Notation},
    error::{Error, refuse},
    limits::{MAX_CELL_BYTES, check_shape},
    read::{
        self, Content, Source, dialect,
        grid::{Grid, cell_length},
        header::{self, Column, Header},
        marks::Mark,
        parquet::Columns,
    },
    text::{folded, listed, quoted, trimmed},
};

/// The rows of a CSV, TSV, xlsx or Parquet file. A cell is judged only when its column is used.
///
/// Methods that take `rows` take 0-based indices of data rows, in the order wanted.
pub struct Table {
    pub(crate) grid: Grid,
    pub(crate) header: Header,
    pub(crate) notation: Notation,
    pub(crate) is_decimal_given: bool,
    pub(crate) source: Source,
    pub(crate) values: ValueOptions,
}

/// Where a row's cells go, in file order.
pub(crate) struct Routes(Vec<Run>);

/// Neighbouring cells that go to neighbouring slots.
struct Run {
    /// How many unwanted cells come before them.
    skipped: usize,
    slots: Range<usize>,
    is_text: bool,
    /// Numbers that stand for a gap or another number, which the caller sees as text.
    codes: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) enum Route {
    /// A plain number goes straight to this slot.
    Number(usize),
    /// The caller sees the text, whatever it is.
    Text(usize),
}

impl Table {
    /// Reads a regular file.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Table, Error> {
        Self::of(Content::open(path)?, options)
    }

    /// Reads a file's content, which itself tells what its format is.
    pub fn from_bytes(bytes: Vec<u8>, options: &ReadOptions) -> Result<Table, Error> {
        Self::of(Content::Bytes(bytes.into()), options)
    }

    fn of(content: Content, options: &ReadOptions) -> Result<Table, Error> {
        let (mut grid, source) = read::cells(content, options)?;
        let header = header::take(&mut grid, &source, options.header_row)?;
        let notation = match options.decimal {
            Some(decimal) => Notation::certain(decimal),
            None => dialect::notation(&grid, source.favours_points(), &[]),
        };
        let (is_decimal_given, values) = (options.decimal.is_some(), ValueOptions::default());
        Ok(Table { grid, header, notation, is_decimal_given, source, values })
    }

    /// Unpacks these columns of a Parquet file now, and says if any is damaged or too large.
    /// Otherwise each is unpacked when it is first used.
    pub fn fetch(&self, is_wanted: impl Fn(&str) -> bool) -> Result<(), Error> {
        let Some(stored) = &self.grid.columns else { return Ok(()) };
        let columns = self.header.columns.iter();
        let wanted = columns.filter(|column| column.fault.is_none() && is_wanted(&column.name));
        self.fetch_together(wanted.clone());
        Error::all(wanted.filter_map(|column| stored.get(column.position).err().cloned()))
    }

    /// Before a pass, whose tasks would all wait for one column after another.
    pub(crate) fn fetch_together<'a>(&self, columns: impl Iterator<Item = &'a Column>) {
        if let Some(stored) = &self.grid.columns {
            stored.fetch(columns.map(|column| column.position).collect());
        }
    }

    /// How many data rows there are, at least one. Blank rows do not count.
    pub fn rows(&self) -> usize {
        self.grid.lines.len()
    }

    /// How many columns there are, apart from an unnamed index.
    pub fn column_count(&self) -> usize {
        self.header.columns.len()
    }

    /// The columns' names, in file order.
    pub fn column_names(&self) -> Vec<String> {
        self.header.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// A data row's number, as a spreadsheet shows it.
    pub fn row_number(&self, row: usize) -> usize {
        self.grid.lines[row].number
    }

    /// Whether a column has this name, as [`same_name`](crate::same_name) compares them.
    pub fn has_column(&self, name: &str) -> bool {
        self.header.by_name.contains_key(&folded(name))
    }

    pub(crate) fn column(&self, name: &str, advice: &str) -> Result<&Column, Error> {
        let columns = &self.header.columns;
        let found = self.header.by_name.get(&folded(name)).map(|&index| &columns[index]);
        let column = found.ok_or_else(|| {
            let names = listed(columns.iter().map(|column| &column.name), 30);
            Error::new(format!("there is no column {}; {advice}", quoted(name)))
                .with_detail(format!("the columns are {names}"))
        })?;
        column.fault.clone().map_or(Ok(column), Err)
    }

    pub(crate) fn is_gap(&self, column: &Column, cell: &str) -> bool {
        column.reading.is_gap(cell, self.notation.decimal)
    }

    /// Refuses cells whose stored value is not what their writer meant.
    pub(crate) fn check_stored(&self, column: &Column, rows: &[usize]) -> Result<(), Error> {
        if let Some(stored) = &self.grid.columns {
            return stored.get(column.position).map(drop).map_err(Error::clone);
        }
        let marks = [Mark::Uncalculated, Mark::Merged, Mark::Error, Mark::Undecodable];
        marks.into_iter().try_for_each(|mark| self.check_mark(column, rows, mark))
    }

    pub(crate) fn check_mark(
        &self,
        column: &Column,
        rows: &[usize],
        mark: Mark,
    ) -> Result<(), Error> {
        let Some(has_mark) = self.grid.marks.of(column.position, mark) else { return Ok(()) };
        let is_excused = |row| self.is_gap(column, self.grid.cell(row, column.position));
        let marked = rows.iter().copied().filter(|&row| has_mark(self.row_number(row)));
        let first = marked.filter(|&row| mark != Mark::Error || !is_excused(row)).min();
        first.map_or(Ok(()), |row| {
            let cell = format!("{}{}", column_letters(column.position), self.row_number(row));
            Err(self.cell_error(row, column, &format!("{} (cell {cell})", mark.complaint())))
        })
    }

    /// A trimmed cell of a length within the limit.
    pub(crate) fn text(&self, row: usize, column: &Column) -> Result<&str, Error> {
        let cell = trimmed(self.grid.cell(row, column.position));
        if cell.len() > MAX_CELL_BYTES {
            return Err(self.cell_error(row, column, &Cell::Flawed(Flaw::TooLong).complaint()));
        }
        Ok(cell)
    }

    pub(crate) fn cell_error(&self, row: usize, column: &Column, complaint: &str) -> Error {
        let number = self.grid.lines[row].number;
        Error::new(format!("row {number}, column {}: {complaint}", quoted(&column.name)))
            .with_detail(format!("the cell is {}", quoted(self.grid.cell(row, column.position))))
    }

    pub(crate) fn check_rows(&self, rows: &[usize]) -> Result<(), Error> {
        if rows.iter().any(|&row| row >= self.rows()) {
            refuse!("a row was asked for beyond the table's {}", self.rows());
        }
        check_shape(rows.len(), 0)
    }

    /// The inner loop of every pass. Writes a row's plain numbers to their slots in `numbers`,
    /// and hands every other routed cell to `other`, with its slot.
    #[inline]
    pub(crate) fn scan<'a>(
        &'a self,
        row: usize,
        routes: &Routes,
        numbers: &mut [f64],
        mut other: impl FnMut(usize, &'a str, &mut [f64]),
    ) {
        if let Some(stored) = &self.grid.columns {
            return routes.scan_columns(stored, row, numbers, other);
        }
        let (line, separator) = (self.grid.line(row), self.grid.separator);
        let rest = |start: usize| line.as_bytes().get(start..).unwrap_or_default();
        let mut start = 0;
        for run in &routes.0 {
            for _ in 0..run.skipped {
                start += cell_length(rest(start), separator) + 1;
            }
            let mut slots = run.slots.clone();
            loop {
                if !run.is_text {
                    let out = &mut numbers[slots.clone()];
                    let (cells, bytes) = self.notation.read_plain(rest(start), separator, out);
                    if !run.codes.is_empty() {
                        let (mut at, mut passed) = (start, slots.start);
                        for slot in slots.start..slots.start + cells {
                            if run.codes.contains(&numbers[slot]) {
                                (passed..slot)
                                    .for_each(|_| at += cell_length(rest(at), separator) + 1);
                                passed = slot;
                                other(
                                    slot,
                                    &line[at..at + cell_length(rest(at), separator)],
                                    numbers,
                                );
                            }
                        }
                    }
                    (slots.start, start) = (slots.start + cells, start + bytes);
                }
                let Some(slot) = slots.next() else { break };
                let end = start + cell_length(rest(start), separator);
                other(slot, line.get(start..end).unwrap_or_default(), numbers);
                start = end + 1;
            }
        }
    }
}

impl Routes {
    /// [`Table::scan`] on a Parquet file.
    #[inline]
    fn scan_columns<'a>(
        &self,
        stored: &'a Columns,
        row: usize,
        numbers: &mut [f64],
        mut other: impl FnMut(usize, &'a str, &mut [f64]),
    ) {
        let mut position = 0;
        for run in &self.0 {
            position += run.skipped;
            for slot in run.slots.clone() {
                match stored.get(position).map(|cells| (cells, cells.number(row))) {
                    Ok((_, Some(x)))
                        if x.is_finite() && !run.is_text && !run.codes.contains(&x) =>
                    {
                        numbers[slot] = x;
                    }
                    Ok((cells, x)) if !x.is_some_and(f64::is_nan) => {
                        other(slot, cells.text(row), numbers)
                    }
                    _ => other(slot, "", numbers),
                }
                position += 1;
            }
        }
    }
}

/// `A` for 0, `AA` for 26.
fn column_letters(position: usize) -> String {
    let last = char::from(b'A' + (position % 26) as u8);
    let before = (position / 26).checked_sub(1).map(column_letters).unwrap_or_default();
    format!("{before}{last}")
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table({} rows, {} columns)", self.rows(), self.column_count())
    }
}

impl<'a> FromIterator<(&'a Column, Route)> for Routes {
    fn from_iter<I: IntoIterator<Item = (&'a Column, Route)>>(wanted: I) -> Self {
        // Keyed by position, so that a cell goes to one slot at most.
        let wanted: BTreeMap<_, _> =
            wanted.into_iter().map(|(column, route)| (column.position, (column, route))).collect();
        let (mut runs, mut next) = (Vec::<Run>::new(), 0);
        for (position, (column, route)) in wanted {
            let (Route::Number(slot) | Route::Text(slot)) = route;
            let is_text = matches!(route, Route::Text(_)) || column.reading.needs_unit;
            let (skipped, codes) = (position - next, column.reading.coded_numbers());
            match runs.last_mut() {
                Some(run)
                    if (0, run.slots.end, run.is_text, &run.codes)
                        == (skipped, slot, is_text, &codes) =>
                {
                    run.slots.end += 1;
                }
                _ => runs.push(Run { skipped, slots: slot..slot + 1, is_text, codes }),
            }
            next = position + 1;
        }
        Self(runs)
    }
}
