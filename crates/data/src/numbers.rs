//! Files of bare numbers: the operands of a single operator.

use std::path::Path;

use ndarray::Array2;

use crate::{
    Decimal, Delimiter, ReadOptions,
    cell::{Cell, Flaw, Notation, is_number},
    error::{Error, refuse},
    limits::check_shape,
    read::{self, Content, Source, dialect, grid::Grid, marks::Mark},
    text::{counted, quoted},
};

/// Reads a matrix with no header, or a vector with one number a line as a matrix of one column.
///
/// Ragged rows, gaps, NaN and infinities are errors.
pub fn read_numbers(path: &Path) -> Result<Array2<f64>, Error> {
    let (mut grid, source) = read::cells(Content::open(path)?, &ReadOptions::default())?;
    if let Source::Parquet = source {
        refuse!("an operand is bare numbers, with no named columns; save it as text");
    }
    let mut first_row = 1;
    if grid.line(0).starts_with("sep=") && grid.lines.len() > 1 {
        first_row += grid.lines.remove(0).number;
    }
    if grid.width(0) == 1 && !is_number(grid.line(0)) {
        grid = split_at_spaces(&grid);
    }
    let (rows, width) = (grid.lines.len(), grid.width(0));
    let ends_in_delimiter =
        (0..rows).all(|row| grid.line(row).ends_with(char::from(grid.separator)));
    let columns = width - usize::from(ends_in_delimiter);
    check_shape(rows, columns)?;
    let is_semicolon = matches!(source, Source::Text { delimiter: Delimiter::Semicolon, .. });
    let notation = dialect::notation(&grid, !is_semicolon, &[]);
    let mut values = Vec::new();
    for (row, line) in grid.lines.iter().enumerate() {
        if columns == 1 && line.number != first_row + row {
            refuse!(
                "row {} is blank, a gap in the vector; fill it in or remove it",
                first_row + row
            );
        }
        if grid.width(row) != width {
            refuse!(
                "row {} has {} but the first row has {width}; give every row as many, and \
                 write decimals with a point",
                line.number,
                counted(grid.width(row), "cell")
            );
        }
        for (column, cell) in grid.cells(row).take(columns).enumerate() {
            let uncalculated = grid.marks.of(column, Mark::Uncalculated);
            let value = match uncalculated.is_some_and(|has_mark| has_mark(line.number)) {
                true => Err(Mark::Uncalculated.complaint()),
                false => value_of(cell, notation),
            };
            values.push(value.map_err(|complaint| {
                Error::new(format!("row {}, column {}: {complaint}", line.number, column + 1))
                    .with_detail(format!("the cell is {}", quoted(cell)))
            })?);
        }
    }
    Ok(Array2::from_shape_vec((rows, columns), values).expect("every row has the same width"))
}

/// The layout that NumPy and MATLAB save by default.
fn split_at_spaces(lines: &Grid) -> Grid {
    let mut grid = Grid::new(b' ');
    for (row, line) in lines.lines.iter().enumerate() {
        let start = grid.text.len();
        grid.text += &lines.line(row).split_whitespace().collect::<Vec<_>>().join(" ");
        grid.add_line(start, grid.text.len(), line.number);
    }
    grid
}

fn value_of(cell: &str, notation: Notation) -> Result<f64, String> {
    // `10 200` could as well be two numbers.
    let is_spaced = notation.decimal == Decimal::Point && cell.trim().contains(' ');
    match notation.read(cell) {
        Cell::Number(_) if is_spaced => {
            Err("a space makes the number ambiguous; separate cells with commas".into())
        }
        Cell::Number(value) => Ok(value),
        Cell::Text => Err("the cell is not a number; the file must have no header or text".into()),
        Cell::Flawed(Flaw::Ambiguous | Flaw::OtherDecimalMark) => {
            Err("the decimal mark is ambiguous; write decimal points, with commas between cells"
                .into())
        }
        Cell::Flawed(Flaw::Decorated | Flaw::FormulaError) => {
            Err("the cell is not a plain number; correct it".into())
        }
        other => Err(other.complaint()),
    }
}
