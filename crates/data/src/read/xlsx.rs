//! Reading one worksheet into a grid.

use std::{
    fmt::{Display, Write},
    io::{self, Cursor, Read},
};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::grid::{Grid, UNQUOTED_SEPARATOR};
use crate::{
    Decimal, ReadOptions,
    error::{Error, refuse},
    limits::{MAX_COLUMNS, MAX_ROWS, MAX_XLSX_BYTES, MAX_XLSX_CELLS, check_shape},
    text::{listed, same_name},
};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The chosen sheet, or else the only visible one that holds anything, and its name.
pub(crate) fn read(bytes: &[u8], options: &ReadOptions) -> Result<(Grid, String), Error> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let available =
        format!("the sheets are {}", listed(sheets.iter().map(|sheet| &sheet.name), 20));
    let with_sheets = |message| Error::new(message).with_detail(available.clone());
    sheets.retain(|sheet| match &options.sheet {
        Some(chosen) => same_name(&sheet.name, chosen),
        None => sheet.visible == SheetVisible::Visible,
    });
    if sheets.is_empty() {
        return Err(with_sheets(
            "the workbook has no such sheet; name one of its own with --sheet",
        ));
    }
    let mut found = None;
    for sheet in sheets {
        let grid = read_sheet(&mut workbook, &sheet.name, options.decimal)?;
        if !grid.lines.is_empty() && found.replace((grid, sheet.name)).is_some() {
            return Err(with_sheets("the workbook has several sheets; choose one with --sheet"));
        }
    }
    found.ok_or_else(|| with_sheets("the sheet is empty; choose another with --sheet"))
}

/// Unpacks every part once and discards it, because a zip bomb lies about its size.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut total = 0_u64;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let declared = part.size();
        total = total.saturating_add(declared);
        if total > MAX_XLSX_BYTES {
            return too_large();
        }
        if io::copy(&mut part.take(declared + 1), &mut io::sink()).map_err(damaged)? > declared {
            return Err(damaged("a part is larger than it declares"));
        }
    }
    Ok(())
}

/// Streams the cells, since the range that a sheet claims may be vast and almost empty.
fn read_sheet(book: &mut Workbook, name: &str, decimal: Option<Decimal>) -> Result<Grid, Error> {
    let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
    let mut grid = Grid::new(UNQUOTED_SEPARATOR);
    let (mut start, mut widest) = (0, 0);
    let mut previous: Option<(usize, usize)> = None;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        if *cell.get_value() == DataRef::Empty {
            continue;
        }
        let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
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
        write_cell(cell.get_value(), decimal, &mut grid.text).map_err(damaged)?;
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
    Ok(grid)
}

fn write_cell(value: &DataRef, decimal: Option<Decimal>, out: &mut String) -> std::fmt::Result {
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
        DataRef::Float(number) if decimal == Some(Decimal::Comma) => {
            write_text(&number.to_string().replace('.', ","))
        }
        DataRef::Float(number) => write!(out, "{number}"),
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Bool(truth) => write_text(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::Error(error) => write!(out, "{error}"),
        DataRef::DateTime(moment) => {
            const YEAR_10000: f64 = 2_958_466.0;
            if !(0.0..YEAR_10000).contains(&moment.as_f64()) {
                return write_text("#NUM!");
            }
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            write!(out, "{year:04}-{month:02}-{day:02}")?;
            match (hour, minute, second) {
                (0, 0, 0) => Ok(()),
                _ => write!(out, " {hour:02}:{minute:02}:{second:02}"),
            }
        }
    }
}

fn too_large<T>() -> Result<T, Error> {
    refuse!(
        "the workbook unpacks to more than the limit of {} GiB; save it as CSV",
        MAX_XLSX_BYTES >> 30
    )
}

/// The cause may quote a cell, so it is a detail.
fn damaged(cause: impl Display) -> Error {
    Error::new("the file is a damaged workbook or another kind of zip; save it as .xlsx or CSV")
        .with_detail(crate::text::printable(&cause.to_string()))
}
