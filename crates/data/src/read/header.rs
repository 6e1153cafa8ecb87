//! Finding the header below any titles, and checking that the rows fit it.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{Source, dialect::SAMPLE_ROWS, grid::Grid, index::Index, marks::Mark, parquet::Field};
use crate::{
    cell::{is_gap, is_number},
    error::{Error, refuse},
    limits::{MAX_CELL_BYTES, MAX_COLUMNS, check_shape},
    settings::{DELIMITER, DROP, HEADER_ROW},
    text::{counted, folded, listed, normalised, quoted, trimmed},
    values::Reading,
};

pub(crate) struct Header {
    /// As the file numbers its rows. A Parquet file's names are in no row, and it has 0.
    pub row: usize,
    /// In file order, without an index column or columns that hold nothing.
    pub columns: Vec<Column>,
    /// From a folded name to its place in `columns`.
    pub by_name: HashMap<String, usize>,
    pub index: Option<Index>,
}

pub(crate) struct Column {
    pub name: String,
    /// Which cell of a row, from 0.
    pub position: usize,
    /// What is wrong with its name, which matters only if the column is used.
    pub fault: Option<Error>,
    /// If not, `name` is made up from the position.
    pub is_named: bool,
    pub reading: Reading,
}

/// Removes the header and all above it from the grid, which keeps at least one row.
pub(crate) fn take(
    grid: &mut Grid,
    source: &Source,
    chosen: Option<usize>,
) -> Result<Header, Error> {
    if let Some(columns) = &grid.columns {
        return Ok(of_fields(&columns.fields));
    }
    let sample = 0..grid.lines.len().min(SAMPLE_ROWS);
    sample.map(|row| grid.width(row)).try_for_each(|width| check_shape(0, width))?;
    let at = match chosen {
        Some(number) => {
            grid.lines.iter().position(|line| line.number == number).ok_or_else(|| {
                Error::new(format!(
                    "{} is blank or absent; rows count from 1",
                    HEADER_ROW.set_to(number)
                ))
            })?
        }
        None => find(grid)?,
    };
    let row = grid.lines[at].number;
    let mut names: Vec<String> = grid.cells(at).take(MAX_COLUMNS + 1).map(normalised).collect();
    grid.lines.drain(..=at);
    check_shape(grid.lines.len(), names.len())?;
    if grid.lines.is_empty() {
        refuse!("the file has a header but no data rows");
    }
    grid.marks.forget_merges_from_above(row);
    if let Source::Sheet(_) = source {
        // A sheet does not store the empty cells that end a row.
        let widest = (0..grid.lines.len()).map(|row| grid.width(row)).max().unwrap_or(0);
        names.resize(widest.max(names.len()), String::new());
    } else {
        if has_row_names(grid, names.len()) {
            names.insert(0, String::new());
        }
        check_widths(grid, &names, row)?;
    }
    name_columns(grid, &names, row)
}

fn of_fields(fields: &[Field]) -> Header {
    let mut header = Header { row: 0, columns: Vec::new(), by_name: HashMap::new(), index: None };
    for (position, field) in fields.iter().enumerate() {
        if let Some(index) = Index::of_pandas(&field.name, position) {
            header.index = Some(index);
            continue;
        }
        let is_named = (1..=MAX_CELL_BYTES).contains(&field.name.len());
        let name = if is_named { field.name.clone() } else { format!("column {}", position + 1) };
        let mut fault = field.fault();
        if let Some(earlier) = header.by_name.insert(folded(&name), header.columns.len()) {
            let advice = format!("rename one, or leave both out with {DROP}");
            fault = Some(Error::new(format!("duplicate column name {}; {advice}", quoted(&name))));
            header.columns[earlier].fault.clone_from(&fault);
        }
        header.columns.push(Column {
            name,
            position,
            fault,
            is_named,
            reading: Reading::default(),
        });
    }
    header
}

/// The first row that is about as full as the table's rows, if it reads as names.
fn find(grid: &Grid) -> Result<usize, Error> {
    let rows = grid.lines.len().min(SAMPLE_ROWS);
    let filled: Vec<usize> = (0..rows).map(|row| filled_cells(grid, row)).collect();
    let mut sorted = filled.clone();
    sorted.sort_unstable();
    let typical = sorted[rows * 3 / 4];
    let has_numbers = |row| grid.cells(row).any(is_number);
    let is_title = |row: usize| {
        let is_outdone = row + 2 < rows
            && filled[row + 1] > filled[row]
            && !has_numbers(row + 1)
            && has_numbers(row + 2);
        // The corner above an index column is blank.
        let is_short = 2 * filled[row] <= typical && !(typical == 2 && is_index_header(grid, row));
        is_short || is_outdone || grid.line(row).starts_with("sep=")
    };
    let at = (0..rows).find(|&row| !is_title(row)).unwrap_or(0);
    let number = grid.lines[at].number;
    if !reads_as_names(grid, at) {
        let message = format!(
            "no header was found: row {number} looks like data. Add a row of column names, or \
             give {HEADER_ROW} or {DELIMITER}"
        );
        return Err(Error::new(message).with_detail(listed(grid.cells(at), 10)));
    }
    if typical == 1 && has_foreign_delimiter(grid, rows - 1) {
        refuse!("the cells are not separated by a comma, semicolon or tab; save the file as CSV");
    }
    Ok(at)
}

fn filled_cells(grid: &Grid, row: usize) -> usize {
    grid.cells(row).filter(|cell| !trimmed(cell).is_empty()).count()
}

fn is_index_header(grid: &Grid, row: usize) -> bool {
    trimmed(grid.cell(row, 0)).is_empty() && !trimmed(grid.cell(row, 1)).is_empty()
}

/// Names may be numbers, such as years, if they count from 0 or another name heads numbers.
fn reads_as_names(grid: &Grid, at: usize) -> bool {
    let numbers: Vec<&str> = grid.cells(at).filter(|cell| is_number(cell)).collect();
    let counts_from_zero = numbers.len() >= 3
        && numbers.iter().enumerate().all(|(index, cell)| trimmed(cell).parse() == Ok(index));
    let heads_numbers = |below| {
        let mut pairs = grid.cells(at).zip(grid.cells(below));
        pairs.any(|(name, cell)| !is_number(name) && !is_gap(name) && is_number(cell))
    };
    let all_whole = numbers.iter().all(|cell| trimmed(cell).parse::<u32>().is_ok());
    let mostly_text = 2 * numbers.len() <= filled_cells(grid, at);
    numbers.is_empty()
        || counts_from_zero
        || ((all_whole || mostly_text) && (at + 1..grid.lines.len()).take(3).any(heads_numbers))
}

fn has_foreign_delimiter(grid: &Grid, row: usize) -> bool {
    let line = trimmed(grid.line(row));
    let numbers = line.split([' ', '|']).filter(|part| is_number(part)).count();
    grid.width(row) == 1 && numbers >= 2 && !is_number(line) && grid.line(0).contains([' ', '|'])
}

/// R writes no header cell above its row numbers.
fn has_row_names(grid: &Grid, names: usize) -> bool {
    let is_numbered = |row| grid.cell(row, 0).parse() == Ok(row + 1);
    let mut sample = 0..grid.lines.len().min(SAMPLE_ROWS);
    grid.lines.len() >= 3
        && sample.clone().all(|row| grid.width(row) == names + 1 && is_numbered(row))
        && sample.any(|row| !trimmed(grid.cell(row, names)).is_empty())
}

/// Rows may differ from the header only in empty cells at their end, and then all alike: one
/// row with a cell more has a stray delimiter, which shifts its values.
fn check_widths(grid: &Grid, names: &[String], header_row: usize) -> Result<(), Error> {
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let (first, last) = (grid.width(0), grid.width(grid.lines.len() - 1));
    let fits = |row| {
        let width = grid.width(row);
        let is_padded = || grid.cells(row).skip(names.len()).all(|cell| trimmed(cell).is_empty());
        (named..=names.len()).contains(&width)
            || (width > named && width == first && width == last && is_padded())
    };
    let rows = (0..grid.lines.len()).into_par_iter().with_min_len(4096);
    let Some(row) = rows.find_first(|&row| !fits(row)) else { return Ok(()) };
    let message = format!(
        "row {} has {} but the header in row {header_row} has {}; correct the row, or give \
         {DELIMITER} or {HEADER_ROW}",
        grid.lines[row].number,
        counted(grid.width(row), "cell"),
        names.len()
    );
    Err(Error::new(message).with_detail(listed(grid.cells(row), 10)))
}

fn name_columns(grid: &Grid, names: &[String], row: usize) -> Result<Header, Error> {
    let mut header = Header { row, columns: Vec::new(), by_name: HashMap::new(), index: None };
    let is_unnamed = |name: &str| name.is_empty() || name == "Unnamed: 0";
    // A name is shown only if the row is surely a header, and not somebody's data.
    let is_sure = !names.iter().any(|name| is_number(name)) && grid.cells(0).any(is_number);
    let mut is_used: Vec<bool> = names.iter().map(|name| !is_unnamed(name)).collect();
    if is_used.contains(&false) {
        for row in 0..grid.lines.len() {
            for (used, cell) in is_used.iter_mut().zip(grid.cells(row)) {
                *used = *used || !trimmed(cell).is_empty();
            }
        }
    }
    for (position, name) in names.iter().enumerate().filter(|&(position, _)| is_used[position]) {
        let is_named = !is_unnamed(name);
        if !is_named
            && header.columns.is_empty()
            && let Some(index) = Index::at(grid, position)
        {
            header.index = Some(index);
            continue;
        }
        let flaw = flaw_in_name(grid, name, position, row);
        let is_named = is_named && flaw.is_none();
        let name = if is_named { name.clone() } else { format!("column {}", position + 1) };
        let mut fault = flaw.map(|flaw| {
            Error::new(format!("row {row}, {name}: {flaw}, or give {}", DROP.set_to(&name)))
        });
        if let Some(earlier) = header.by_name.insert(folded(&name), header.columns.len()) {
            let shown = if is_sure { format!(" {}", quoted(&name)) } else { String::new() };
            let earlier = &mut header.columns[earlier];
            let message = format!(
                "duplicate column name{shown}: columns {} and {} of row {row} have the same \
                 name; rename one, leave both out with {DROP}, or give {HEADER_ROW}",
                earlier.position + 1,
                position + 1
            );
            let duplicate = || Error::new(message).with_detail(quoted(&name));
            fault = Some(earlier.fault.get_or_insert_with(duplicate).clone());
        }
        let reading = Reading::default();
        header.columns.push(Column { name, position, fault, is_named, reading });
    }
    Ok(header)
}

fn flaw_in_name(grid: &Grid, name: &str, position: usize, row: usize) -> Option<String> {
    if name.len() > MAX_CELL_BYTES {
        return Some(format!("the name passes the limit of {MAX_CELL_BYTES} bytes; shorten it"));
    }
    let has = |&mark: &Mark| grid.marks.of(position, mark).is_some_and(|has_mark| has_mark(row));
    [Mark::Uncalculated, Mark::Undecodable].into_iter().find(has).map(Mark::complaint)
}
