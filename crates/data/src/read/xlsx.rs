//! Reading one worksheet into a grid.

use std::{collections::HashSet, fmt::Write, io::Cursor};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::{
    archive::{Archive, damaged, too_large},
    grid::{Grid, UNQUOTED_SEPARATOR},
    marks::{Mark, Marks},
};
use crate::{
    Decimal, ReadOptions,
    error::{Error, refuse},
    limits::{MAX_COLUMNS, MAX_ROWS, MAX_XLSX_BYTES, MAX_XLSX_CELLS, check_shape},
    settings::SHEET,
    text::{listed, same_name},
};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Spreadsheets keep 15 digits.
const LEAST_ROUNDED: f64 = 1e15;

/// The chosen sheet, or else the only visible one that holds anything, and its name.
pub(crate) fn read(bytes: &[u8], options: &ReadOptions) -> Result<(Grid, String), Error> {
    let archive = Archive::open(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(&*archive.bytes)).map_err(damaged)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let available =
        format!("the sheets are {}", listed(sheets.iter().map(|sheet| &sheet.name), 20));
    let with_sheets = |message: &str| Error::new(message).with_detail(available.clone());
    sheets.retain(|sheet| match &options.sheet {
        Some(chosen) => same_name(&sheet.name, chosen),
        None => sheet.visible == SheetVisible::Visible,
    });
    if sheets.is_empty() {
        return Err(with_sheets(&format!(
            "the workbook has no such sheet; name one of its own with {SHEET}"
        )));
    }
    let mut found = None;
    for sheet in sheets {
        let grid = read_sheet(&mut workbook, &sheet.name, &archive, options)?;
        if !grid.lines.is_empty() && found.replace((grid, sheet.name)).is_some() {
            return Err(with_sheets(&format!(
                "the workbook has several sheets; choose one with {SHEET}"
            )));
        }
    }
    let (mut grid, name) = found
        .ok_or_else(|| with_sheets(&format!("the sheet is empty; choose another with {SHEET}")))?;
    if archive.has_merged_cells {
        grid.marks.include(merged_cells(&mut workbook, &name)?);
    }
    Ok((grid, name))
}

/// Cells merged across a row are a remark or a heading. Down a column, they repeat a value.
fn merged_cells(book: &mut Workbook, name: &str) -> Result<Marks, Error> {
    let mut regions = book.merge_cells_by_sheet_name(name).map_err(damaged)?;
    regions.sort_unstable_by_key(|region| region.start);
    let mut marks = Marks::default();
    for region in regions.iter().filter(|region| region.end.0 > region.start.0) {
        let below_the_first = region.start.0 as usize + 2..region.end.0 as usize + 2;
        marks.add(region.start.1 as usize, Mark::Merged, below_the_first);
    }
    Ok(marks)
}

/// Streams the cells, since the range that a sheet claims may be vast and almost empty.
fn read_sheet(
    book: &mut Workbook,
    name: &str,
    archive: &Archive,
    options: &ReadOptions,
) -> Result<Grid, Error> {
    let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
    let mut grid = Grid::new(UNQUOTED_SEPARATOR);
    let (mut start, mut widest, mut last_number) = (0, 0, 0);
    let mut previous: Option<(usize, usize)> = None;
    let (mut zero_results, mut calculated_columns) = (Marks::default(), HashSet::new());
    while let Some(mut cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let (row, column) = (cell.pos.0 as usize, cell.pos.1 as usize);
        last_number = last_number.max(row.min(MAX_ROWS) + 1);
        let mark = |marks: &mut Marks, mark| marks.add(column, mark, row + 1..row + 2);
        match (&cell.value, cell.formula.is_some()) {
            (DataRef::Empty, false) => continue,
            (DataRef::Empty, true) => {
                mark(&mut grid.marks, Mark::Uncalculated);
                cell.value = DataRef::SharedString("=");
            }
            (DataRef::Error(_), _) => mark(&mut grid.marks, Mark::Error),
            (DataRef::Float(number), _) if number.abs() >= LEAST_ROUNDED => {
                mark(&mut grid.marks, Mark::Rounded);
            }
            (value, true) if is_zero(value) => mark(&mut zero_results, Mark::Uncalculated),
            (_, true) => drop(calculated_columns.insert(column)),
            (_, false) => {}
        }
        if row > MAX_ROWS || column >= MAX_COLUMNS {
            check_shape(row, column + 1)?;
        }
        let written = match previous.replace((row, column)) {
            Some(before) if before >= (row, column) => return Err(damaged("cells out of order")),
            Some((same, written)) if same == row => written,
            Some((finished, _)) => {
                grid.add_line(start, grid.text.len(), finished + 1);
                start = grid.text.len();
                0
            }
            None => 0,
        };
        grid.text.extend(std::iter::repeat_n(char::from(UNQUOTED_SEPARATOR), column - written));
        write_cell(&cell.value, options, &mut grid.text).map_err(damaged)?;
        widest = widest.max(column + 1);
        if grid.lines.len().saturating_mul(widest) > MAX_XLSX_CELLS {
            refuse!(
                "the sheet spans more than the limit of {MAX_XLSX_CELLS} cells; remove stray \
                 cells far from the table, or save it as CSV"
            );
        }
        if grid.text.len() as u64 > MAX_XLSX_BYTES {
            return too_large();
        }
    }
    if let Some((row, _)) = previous {
        grid.add_line(start, grid.text.len(), row + 1);
    }
    grid.last_number = last_number;
    if archive.asks_for_recalculation {
        // Such a writer stores 0 for a formula, unless it was told the results.
        calculated_columns.into_iter().for_each(|at| zero_results.remove(at, Mark::Uncalculated));
        grid.marks.include(zero_results);
    }
    Ok(grid)
}

fn is_zero(value: &DataRef) -> bool {
    matches!(value, DataRef::Float(0.0))
        || matches!(value, DataRef::DateTime(moment) if moment.as_f64() == 0.0)
}

fn write_cell(value: &DataRef, options: &ReadOptions, out: &mut String) -> std::fmt::Result {
    let mut write_text = |text: &str| {
        out.extend(text.split(char::from(UNQUOTED_SEPARATOR)));
        Ok(())
    };
    match value {
        DataRef::Empty => Ok(()),
        DataRef::SharedString(text) => write_text(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            write_text(text)
        }
        // The setting is meant for numbers stored as text, and must leave true numbers as they are.
        DataRef::Float(number) if options.decimal == Some(Decimal::Comma) => {
            write_text(&number.to_string().replace('.', ","))
        }
        DataRef::Float(number) => write!(out, "{number}"),
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Bool(truth) => write_text(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::Error(error) => write!(out, "{error}"),
        DataRef::DateTime(time)
            if (time.is_duration() || (0.0..1.0).contains(&time.as_f64()))
                && !options.times_as_dates =>
        {
            write_clock(time.as_f64(), out)
        }
        DataRef::DateTime(moment) => write_date(moment, out),
    }
}

/// A time of day or a duration, as `36:30:00`.
fn write_clock(days: f64, out: &mut String) -> std::fmt::Result {
    let milliseconds = (days.abs() * 86_400_000.0).round() as u64;
    let (sign, seconds) = (if days < 0.0 { "-" } else { "" }, milliseconds / 1000);
    write!(out, "{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
    match milliseconds % 1000 {
        0 => Ok(()),
        fraction => write!(out, ".{fraction:03}"),
    }
}

fn write_date(moment: &ExcelDateTime, out: &mut String) -> std::fmt::Result {
    const YEAR_10000: f64 = 2_958_466.0;
    if !(0.0..YEAR_10000).contains(&moment.as_f64()) {
        return out.write_str("#NUM!");
    }
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    write!(out, "{year:04}-{month:02}-{day:02}")?;
    match (hour, minute, second) {
        (0, 0, 0) => Ok(()),
        _ => write!(out, " {hour:02}:{minute:02}:{second:02}"),
    }
}
