//! Deciding what each chosen column is: numbers, categories, or a problem.

use std::collections::HashSet;

use super::{
    categories::{self, Counts},
    identifiers,
    tally::{Moments, Tally, Wanted, tally},
};
use crate::{
    ColumnChoices, Table,
    cell::{GAP_CATEGORY, is_number},
    dates,
    error::{Error, refuse},
    limits::{MAX_CATEGORIES, MAX_CELL_BYTES},
    read::header::Column,
    settings::{CATEGORICAL, DROP, HEADER_ROW, ID, MISSING, NUMERIC, RECODE},
    text::{folded, quoted},
};

pub(crate) struct Finding<'a> {
    pub column: &'a Column,
    pub gaps: usize,
    pub content: Result<Content, Error>,
}

pub(crate) enum Content {
    /// Nothing but gaps, which fits either kind.
    Empty,
    Numbers {
        moments: Moments,
        as_days: bool,
    },
    Categories(Counts),
}

/// A column that becomes features, and the settings that name it.
pub(crate) struct Chosen<'a> {
    pub column: &'a Column,
    pub numeric: bool,
    pub categorical: bool,
}

pub(crate) fn choose<'a>(
    table: &'a Table,
    choices: &ColumnChoices,
    exclude: &[&str],
) -> Vec<Chosen<'a>> {
    let set = |names: &Vec<String>| names.iter().map(|name| folded(name)).collect::<HashSet<_>>();
    let kept = choices.columns.as_ref().map(set);
    let [numeric, categorical] = [&choices.numeric, &choices.categorical].map(set);
    let dropped: HashSet<_> =
        choices.withheld().chain(exclude.iter().copied()).map(folded).collect();
    let chosen = table.header.columns.iter().filter_map(|column| {
        let name = folded(&column.name);
        let (numeric, categorical) = (numeric.contains(&name), categorical.contains(&name));
        let is_kept =
            kept.as_ref().is_none_or(|kept| kept.contains(&name)) && !dropped.contains(&name);
        is_kept.then_some(Chosen { column, numeric, categorical })
    });
    chosen.collect()
}

/// Judges every chosen column, so that all problems can be shown at once.
pub(crate) fn survey<'a>(table: &Table, rows: &[usize], chosen: &[Chosen<'a>]) -> Vec<Finding<'a>> {
    let wanted: Vec<Wanted> = chosen.iter().map(|each| each.wanted(table, rows)).collect();
    let tallies = tally(table, rows, &wanted);
    let judged = || chosen.iter().zip(&tallies);
    let texts = judged().filter(|(each, tally)| each.is_text(tally)).map(|(each, _)| each.column);
    let mut counts = categories::count(table, rows, &texts.collect::<Vec<_>>()).into_iter();
    let findings = judged().zip(wanted).map(|((each, tally), wanted)| {
        let judge = Judge { table, rows, chosen: each, wanted, tally };
        let content = if each.is_text(tally) {
            judge.categories(counts.next().flatten())
        } else {
            judge.numbers()
        };
        let content = each.check(table, rows).and(content);
        Finding { column: each.column, gaps: tally.gaps, content }
    });
    findings.collect()
}

impl<'a> Chosen<'a> {
    pub fn check(&self, table: &Table, rows: &[usize]) -> Result<(), Error> {
        let name = &self.column.name;
        self.column.fault.clone().map_or(Ok(()), Err)?;
        if !self.column.is_named {
            refuse!("{name} holds data but has no name; name it, or give {}", DROP.set_to(name));
        }
        if self.numeric && self.categorical {
            refuse!("column {} is in both {NUMERIC} and {CATEGORICAL}; choose one", quoted(name));
        }
        table.check_stored(self.column, rows)
    }

    fn wanted(&self, table: &Table, rows: &[usize]) -> Wanted<'a> {
        let mut cells = rows.iter().map(|&row| table.grid.cell(row, self.column.position));
        let is_filled = |cell: &&str| !table.is_gap(self.column, cell);
        let as_days = self.numeric && cells.find(is_filled).and_then(dates::days).is_some();
        Wanted { column: self.column, as_days }
    }

    /// A tie goes to numbers, so that one typo is an error even in two rows. Categories of which
    /// only some are recoded as numbers stay categories.
    fn is_text(&self, tally: &Tally) -> bool {
        let numbers = tally.numbers.count as usize + tally.flawed - tally.numbered;
        let is_mostly_text = tally.texts > 0 && tally.texts + tally.numbered > numbers;
        self.categorical || (!self.numeric && is_mostly_text)
    }
}

struct Judge<'a> {
    table: &'a Table,
    rows: &'a [usize],
    chosen: &'a Chosen<'a>,
    wanted: Wanted<'a>,
    tally: &'a Tally,
}

impl Judge<'_> {
    fn numbers(&self) -> Result<Content, Error> {
        let Self { table, rows, chosen, tally, .. } = *self;
        self.check_all_numbers()?;
        let moments = tally.numbers;
        if moments.count == 0.0 {
            return Ok(Content::Empty);
        }
        if !chosen.numeric && identifiers::is_number_identifier(table, rows, chosen.column, tally) {
            return Err(self.looks_like("an identifier", &format!("{ID} or {NUMERIC}")));
        }
        if !chosen.numeric && identifiers::is_number_date(chosen.column, tally) {
            return Err(self.looks_like("a date", &NUMERIC.to_string()));
        }
        Ok(Content::Numbers { moments, as_days: self.wanted.as_days })
    }

    fn categories(&self, counts: Option<Counts>) -> Result<Content, Error> {
        let Self { table, chosen, tally, .. } = *self;
        if !chosen.categorical && 2 * tally.dates > tally.texts {
            return Err(
                self.looks_like("a date or time", &format!("{NUMERIC} (as days) or {CATEGORICAL}"))
            );
        }
        let Some(counts) = counts else {
            refuse!(
                "column {} has more than the limit of {MAX_CATEGORIES} categories, like an \
                 identifier or free text; leave it out with {DROP}, or name it in {ID}",
                quoted(&chosen.column.name)
            );
        };
        if tally.flawed > 0 || counts.keys().any(|spelling| spelling.len() > MAX_CELL_BYTES) {
            self.rows.iter().try_for_each(|&row| table.text(row, chosen.column).map(drop))?;
        }
        if chosen.categorical {
            return Ok(Content::Categories(counts));
        }
        // Measurements in which a word such as `unknown` is commoner than all numbers together.
        let values = counts.keys().filter(|spelling| *spelling != GAP_CATEGORY);
        if 2 * values.clone().filter(|spelling| is_number(spelling)).count() > values.count() {
            self.check_all_numbers()?;
        }
        if identifiers::is_text_identifier(chosen.column, &counts) {
            return Err(self.looks_like("an identifier", &format!("{ID} or {CATEGORICAL}")));
        }
        Ok(Content::Categories(counts))
    }

    fn check_all_numbers(&self) -> Result<(), Error> {
        let Some(row) = self.tally.first_misfit else { return Ok(()) };
        let mut complaint = self.wanted.complaint(self.table, row);
        let misfits = self.tally.texts + self.tally.flawed;
        if misfits > 1 {
            complaint += &format!(" (the first of {misfits} such cells)");
        }
        if self.tally.texts > 0 {
            complaint += &format!(
                ". If it stands for a number, as one below a limit of detection does, give it one \
                 with {RECODE}. If it stands for a gap, name it in {MISSING}"
            );
        }
        if self.tally.texts > 0 && !self.chosen.numeric {
            complaint += &format!(". If the column holds categories, name it in {CATEGORICAL}");
        }
        if self.tally.texts > 0 && row == 0 {
            complaint += &format!(". If this row is the header, give {HEADER_ROW}");
        }
        Err(self.table.cell_error(row, self.chosen.column, &complaint))
    }

    fn looks_like(&self, what: &str, settings: &str) -> Error {
        let column = self.chosen.column;
        let cells = self.rows.iter().take(3).map(|&row| self.table.grid.cell(row, column.position));
        Error::new(format!(
            "column {} looks like {what}; leave it out with {DROP}, or name it in {settings}",
            quoted(&column.name)
        ))
        .with_detail(format!("it starts with {}", crate::text::listed(cells, 3)))
    }
}
