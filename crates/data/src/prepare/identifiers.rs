//! Recognising columns that name or date a row and do not describe it.

use std::collections::HashSet;

use super::{categories::Counts, tally::Tally};
use crate::{
    Table,
    cell::{Cell, GAP_CATEGORY},
    read::header::Column,
    text::words,
};

// In fewer rows than these, distinct values prove nothing.
const ROWS_WITH_A_TELLING_NAME: usize = 4;
const ROWS_OF_DISTINCT_TEXT: usize = 20;
const ROWS_OF_RUNNING_NUMBERS: usize = 100;

pub(crate) fn is_text_identifier(column: &Column, counts: &Counts) -> bool {
    let values = counts.iter().filter(|(spelling, _)| *spelling != GAP_CATEGORY);
    let (distinct, rows) = (values.clone().count(), values.map(|(_, rows)| rows).sum::<usize>());
    (rows >= ROWS_OF_DISTINCT_TEXT && 10 * distinct >= 9 * rows)
        || (rows >= ROWS_WITH_A_TELLING_NAME && distinct == rows && is_named_like_an_id(column))
}

pub(crate) fn is_number_identifier(
    table: &Table,
    rows: &[usize],
    column: &Column,
    tally: &Tally,
) -> bool {
    let count = tally.numbers.count as usize;
    if count < ROWS_WITH_A_TELLING_NAME {
        return false;
    }
    let cells = || rows.iter().map(|&row| (row, table.grid.cell(row, column.position)));
    let all_distinct = || cells().map(|(_, cell)| cell).collect::<HashSet<_>>().len() >= count;
    if is_named_like_an_id(column) {
        return all_distinct();
    }
    let span = tally.numbers.max - tally.numbers.min + 1.0;
    let could_count_rows = tally.gaps == 0
        && (count as f64..=table.rows() as f64).contains(&span)
        && (count >= ROWS_OF_RUNNING_NUMBERS || is_named_like_a_counter(column));
    if !could_count_rows {
        return false;
    }
    let offset = |(row, cell): (usize, &str)| match table.notation.read(cell) {
        Cell::Number(value) if value.fract() == 0.0 => Some(value - row as f64),
        _ => None,
    };
    let first = cells().next().and_then(offset);
    let follows_rows = || cells().all(|cell| offset(cell) == first);
    let is_shuffled_count =
        || span == count as f64 && cells().all(|cell| offset(cell).is_some()) && all_distinct();
    first.is_some() && (follows_rows() || is_shuffled_count())
}

/// Serial days, `20240131` and Unix times are all large, which `days_since_date` is not.
pub(crate) fn is_number_date(column: &Column, tally: &Tally) -> bool {
    const SERIAL_DAY_IN_1927: f64 = 10_000.0;
    let is_date = |word: &String| ["date", "datetime", "timestamp", "dob"].contains(&word.as_str());
    tally.numbers.min >= SERIAL_DAY_IN_1927 && words(&column.name).iter().any(is_date)
}

/// Wider than what makes a column unusable as a feature, as it only leads to a warning.
pub(crate) fn is_named_like_a_key(name: &str) -> bool {
    const KEYS: [&str; 12] = [
        "id",
        "uid",
        "uuid",
        "guid",
        "identifier",
        "key",
        "no",
        "nr",
        "number",
        "mrn",
        "ssn",
        "email",
    ];
    let words = words(name);
    words.first().is_some_and(|word| word == "id")
        || words.last().is_some_and(|word| KEYS.contains(&&**word))
}

fn is_named_like_an_id(column: &Column) -> bool {
    let words = words(&column.name);
    let is_id =
        |word: &String| ["id", "uid", "uuid", "guid", "identifier"].contains(&word.as_str());
    words.first().is_some_and(is_id) || words.last().is_some_and(is_id)
}

fn is_named_like_a_counter(column: &Column) -> bool {
    const COUNTERS: [&str; 8] = ["row", "index", "idx", "no", "nr", "number", "key", "record"];
    words(&column.name).last().is_none_or(|word| COUNTERS.contains(&word.as_str()))
}
