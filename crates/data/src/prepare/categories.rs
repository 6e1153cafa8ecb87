//! Counting the categories of text columns, and deciding which spellings are the same one.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::TASK_ROWS;
use crate::{
    Decimal, Table,
    cell::{GAP_CATEGORY, number},
    limits::MAX_CATEGORIES,
    read::header::Column,
    table::{Route, Routes},
    text::{folded, normalised, trimmed},
};

/// How many rows have each spelling.
pub(crate) type Counts = BTreeMap<String, usize>;

/// Each column's counts, or `None` if it has too many categories.
pub(crate) fn count(table: &Table, rows: &[usize], columns: &[&Column]) -> Vec<Option<Counts>> {
    if columns.is_empty() {
        return Vec::new();
    }
    let routes: Routes = columns.iter().copied().zip((0..).map(Route::Text)).collect();
    let empty = || vec![HashMap::new(); columns.len()];
    let tasks = rows.par_chunks(TASK_ROWS).fold(empty, |mut counts, rows| {
        for &row in rows {
            table.scan(row, &routes, &mut [], |slot, cell, _| {
                add(&mut counts[slot], trimmed(cell), 1);
            });
        }
        counts
    });
    let totals = tasks.reduce(empty, |mut totals, part| {
        for (total, part) in totals.iter_mut().zip(part) {
            part.into_iter().for_each(|(cell, rows)| add(total, cell, rows));
        }
        totals
    });
    let spelled = |(cells, column): (HashMap<&str, usize>, &&Column)| {
        if cells.len() > MAX_CATEGORIES {
            return None;
        }
        let mut counts = Counts::new();
        for (cell, rows) in cells {
            *counts.entry(spelling(table, column, cell)).or_default() += rows;
        }
        Some(counts)
    };
    totals.into_iter().zip(columns).map(spelled).collect()
}

/// Stops growing just past the limit, so that free text costs no memory.
fn add<'a>(counts: &mut HashMap<&'a str, usize>, cell: &'a str, rows: usize) {
    if counts.len() <= MAX_CATEGORIES {
        *counts.entry(cell).or_default() += rows;
    }
}

/// A cell as a category, the same in every dialect. Codes keep their zeros: `007` is not `7`.
pub(crate) fn spelling(table: &Table, column: &Column, cell: &str) -> String {
    if table.is_gap(column, cell) {
        return GAP_CATEGORY.into();
    }
    let text = in_one_dialect(cell, table.notation.decimal);
    column.reading.recoded(&text).map(String::from).unwrap_or(text)
}

fn in_one_dialect(cell: &str, decimal: Decimal) -> String {
    let mut text = normalised(cell).replace("\r\n", "\n").replace('\r', "\n");
    if number(&text, decimal).is_some() {
        if decimal == Decimal::Comma && !text.contains('.') {
            text = text.replace(',', ".");
        }
        // A column of whole numbers with a gap comes out of pandas as `1.0`.
        if let Some(whole) = text.strip_suffix(".0").filter(|whole| !whole.is_empty()) {
            return whole.into();
        }
    }
    text
}

/// Joins spellings that differ only in case or spacing, under the commonest of them.
pub(crate) fn joined(counts: &Counts) -> Counts {
    let mut groups = HashMap::<String, (&str, usize, usize)>::new();
    for (spelling, &rows) in counts {
        let (commonest, most, total) = groups.entry(folded(spelling)).or_default();
        if rows > *most {
            (*commonest, *most) = (spelling, rows);
        }
        *total = total.saturating_add(rows);
    }
    groups.into_values().map(|(spelling, _, total)| (spelling.to_owned(), total)).collect()
}
