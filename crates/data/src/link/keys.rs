//! Each row's key for a rule.

use std::collections::HashMap;

use rayon::prelude::*;
use serde::Serialize;

use super::{
    birthdays::{Order, Written, shown_order},
    forms,
    placeholders::{is_placeholder, is_placeholder_name},
    rule::{Form, LinkRule, Part},
};
use crate::{
    KEY_SEPARATOR, Table,
    cell::is_spreadsheet_error,
    error::{Error, refuse},
    limits::MAX_CELL_BYTES,
    read::{header::Column, marks::Mark},
    rows::is_rounded,
    settings::LINK,
    text::{listed, quoted, trimmed},
};

const TASK_ROWS: usize = 4096;

/// What a rule makes of a file.
pub struct LinkKeys {
    /// For every row of the table. No two are equal. A row has none if a part is missing,
    /// unreadable or a placeholder, or if another row would have the same.
    pub keys: Vec<Option<String>>,
    /// For the file's owner.
    pub counts: LinkCounts,
}

/// For how many rows a rule can work.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct LinkCounts {
    /// The rows that have every part.
    pub usable: usize,
    /// Those of them whose key no other row has.
    pub unique: usize,
}

impl Table {
    /// The keys of all rows. Uniqueness goes by the whole file, whichever rows a job uses.
    pub fn link_keys(&self, rule: &LinkRule) -> Result<LinkKeys, Error> {
        let parts = Vec::from_iter(rule.parts.iter().map(|part| BoundPart::new(self, part)));
        Error::all(parts.iter().filter_map(|part| part.as_ref().err().cloned()))?;
        let parts = Vec::from_iter(parts.into_iter().flatten());
        let key = |row| {
            let values: Option<Vec<String>> = parts.iter().map(|part| part.value(row)).collect();
            Some(values?.join(KEY_SEPARATOR))
        };
        let rows = (0..self.rows()).into_par_iter().with_min_len(TASK_ROWS);
        let mut keys: Vec<Option<String>> = rows.map(key).collect();
        let usable = keys.iter().flatten().count();
        repeated(&keys).into_iter().for_each(|row| keys[row] = None);
        let counts = LinkCounts { usable, unique: keys.iter().flatten().count() };
        Ok(LinkKeys { keys, counts })
    }
}

fn repeated(keys: &[Option<String>]) -> Vec<usize> {
    let mut last_rows = HashMap::with_capacity(keys.len());
    let keyed = keys.iter().enumerate().filter_map(|(row, key)| Some((key.as_deref()?, row)));
    keyed.filter_map(|(key, row)| Some([last_rows.insert(key, row)?, row])).flatten().collect()
}

/// A part of a rule, and its column in one table.
struct BoundPart<'a> {
    table: &'a Table,
    part: &'a Part,
    column: &'a Column,
    /// Of the column's dates, if the part is one.
    order: Order,
}

impl<'a> BoundPart<'a> {
    fn new(table: &'a Table, part: &'a Part) -> Result<Self, Error> {
        let column = table.column(&part.column, &format!("check {LINK}"))?;
        let rows = Vec::from_iter(0..table.rows());
        table.check_stored(column, &rows)?;
        table.check_mark(column, &rows, Mark::Rounded)?;
        let mut bound = BoundPart { table, part, column, order: Order::DayFirst };
        if let Form::Date(given) = part.form {
            bound.order = bound.order_of_dates(given)?;
        }
        Ok(bound)
    }

    fn order_of_dates(&self, given: Option<Order>) -> Result<Order, Error> {
        let cells = || (0..self.table.rows()).filter_map(|row| self.cell(row));
        let name = quoted(&self.column.name);
        let dates = Vec::from_iter(cells().filter_map(Written::read));
        let Some(order) = given.or_else(|| shown_order(dates.iter().copied())) else {
            refuse!(
                "the dates in column {name} do not show whether the day or the month comes first; \
                 say which in {LINK}, as date({name}, dmy) or date({name}, mdy)"
            );
        };
        let readable = dates.iter().filter(|date| date.digits(order).is_some()).count();
        let filled = || cells().filter(|cell| !is_placeholder(&forms::plain(cell)));
        if 2 * readable < cells().count() && 2 * readable < filled().count() {
            let message = format!(
                "most cells of column {name} cannot be read as dates with a year of four digits; \
                 write them as YYYY-MM-DD, or check {LINK}"
            );
            let detail = format!("it starts with {}", listed(filled().take(3), 3));
            return Err(Error::new(message).with_detail(detail));
        }
        Ok(order)
    }

    /// Unless it is a gap, or is damaged.
    fn cell(&self, row: usize) -> Option<&'a str> {
        let cell = trimmed(self.table.grid.cell(row, self.column.position));
        let is_damaged =
            || cell.len() > MAX_CELL_BYTES || is_spreadsheet_error(cell) || is_rounded(cell);
        let is_gap = self.column.reading.is_gap_in_key(cell);
        (!is_gap && !is_damaged()).then_some(cell)
    }

    fn value(&self, row: usize) -> Option<String> {
        let (written, reading) = (self.cell(row)?, &self.column.reading);
        let cell = reading.recoded(written).unwrap_or(written);
        let form = self.part.form;
        let is_name = matches!(form, Form::Name | Form::Initial | Form::Soundex);
        let whole = match form {
            Form::Plain => forms::plain(cell),
            Form::Name | Form::Initial | Form::Soundex => forms::name(cell),
            Form::Digits => forms::digits(cell),
            Form::Date(_) => Written::read(cell)?.digits(self.order)?,
        };
        let stands_in = is_placeholder(&whole) || (is_name && is_placeholder_name(&whole));
        if whole.is_empty() || (stands_in && !reading.is_named_as_text(written)) {
            return None;
        }
        let (value, length) = match form {
            Form::Initial => (whole, Some(1)),
            Form::Soundex => (forms::soundex(whole), self.part.length),
            _ => (whole, self.part.length),
        };
        Some(match length {
            Some(length) => value.chars().take(length).collect(),
            None => value,
        })
    }
}
