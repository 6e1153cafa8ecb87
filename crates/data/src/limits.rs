//! The limits that docs/data.md states.

use crate::{
    error::{Error, refuse},
    settings::DROP,
};

/// The most data rows in a table.
pub const MAX_ROWS: usize = 10_000_000;
/// The most columns in a table, and the most features after encoding.
pub const MAX_COLUMNS: usize = 20_000;
pub(crate) const MAX_CELLS: usize = 1_000_000_000;
pub(crate) const MAX_CATEGORIES: usize = 5_000;
pub(crate) const MAX_CELL_BYTES: usize = 10_000;
pub(crate) const MAX_FILE_BYTES: u64 = 8 << 30;
pub(crate) const MAX_FOOTER_BYTES: u64 = 256 << 20;
pub(crate) const MAX_XLSX_BYTES: u64 = 1 << 30;
/// Bounds the empty cells that a few far-flung ones make a sheet span.
pub(crate) const MAX_XLSX_CELLS: usize = 100_000_000;
/// The most rules by which rows are linked.
pub const MAX_LINK_RULES: usize = 16;
pub(crate) const MAX_LINK_PARTS: usize = 8;
pub(crate) const MAX_LINK_DEPTH: usize = 4;
pub(crate) const MAX_LINK_RULE_BYTES: usize = 1000;

/// Checks the size of a table or of a matrix.
pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<(), Error> {
    if rows > MAX_ROWS {
        refuse!("there are more rows than the limit of {MAX_ROWS}; use a sample of them");
    }
    if columns > MAX_COLUMNS {
        refuse!("there are {columns} columns, more than the limit of {MAX_COLUMNS}; remove some");
    }
    if rows.saturating_mul(columns) > MAX_CELLS {
        refuse!("{rows} rows of {columns} columns pass the limit of {MAX_CELLS} cells; use fewer");
    }
    Ok(())
}

pub(crate) fn check_features(features: usize) -> Result<(), Error> {
    if features > MAX_COLUMNS {
        refuse!(
            "the columns encode to {features} features, more than the limit of {MAX_COLUMNS}; \
             leave out those with many categories with {DROP}"
        );
    }
    Ok(())
}
