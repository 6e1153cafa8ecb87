//! Signs in two files that their rows do not pair by position.

use std::{
    collections::HashSet,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Note, Table,
    cell::{is_gap, is_number},
    prepare::identifiers::is_named_like_a_key,
    settings::{BY_POSITION, JOBS_ID},
    text::{quoted, same_name, trimmed},
};

/// In fewer rows, distinct values prove nothing.
const LEAST_ROWS: usize = 3;
/// The rows that rule out most columns as keys.
const SAMPLE_ROWS: usize = 64;
/// Bounds the work on a wide table.
const MOST_COLUMNS: usize = 12;

/// The columns of a file that may say who its rows are.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Signs(Vec<Sign>);

#[derive(Debug, Serialize, Deserialize)]
struct Sign {
    /// Empty for an unnamed index.
    name: String,
    /// Whether its values all differ.
    is_key: bool,
    /// Whether its name, or its owner's config, calls it an ID.
    is_called_key: bool,
    /// Whether it is 0, 1, 2, … or 1, 2, 3, …
    counts_rows: bool,
    digests: Option<Digests>,
}

/// Anybody who can guess a column can check the guess against these.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Digests {
    in_order: u64,
    in_any_order: u64,
    /// Whether it is a row count in some order, as a rank is too.
    is_rank: bool,
}

impl Table {
    /// The names of the columns that could be keys, and nothing of their values. `key` is what the
    /// owner has declared as the ID.
    pub fn signs_by_name(&self, key: Option<&str>) -> Signs {
        Signs(self.possible_keys(key).into_iter().map(|(_, sign)| sign).collect())
    }

    /// The same and the columns that the other file has too, with digests of their values. These
    /// are only for a user who holds both files.
    pub fn signs_by_value(&self, other_columns: &[String]) -> Signs {
        let mut found = self.possible_keys(None);
        let shared = other_columns.iter().filter(|name| self.has_column(name));
        let shared = shared.filter_map(|name| self.column(name, "").ok());
        for column in shared.take(MOST_COLUMNS) {
            if found.iter().all(|&(position, _)| position != column.position) {
                found.push((column.position, Sign::plain(&column.name)));
            }
        }
        let digested = |(position, sign)| Sign { digests: Some(self.digests(position)), ..sign };
        Signs(found.into_par_iter().map(digested).collect())
    }

    /// With their positions.
    fn possible_keys(&self, key: Option<&str>) -> Vec<(usize, Sign)> {
        let declared = key.map(|key| self.key_columns(key)).unwrap_or_default();
        let is_declared = |name: &str| declared.iter().any(|each| same_name(each, name));
        let sample = self.grid.sample(self.rows().min(SAMPLE_ROWS));
        let named = self.header.columns.iter().map(|column| (column.position, &*column.name));
        let mut columns = Vec::from_iter(
            self.header.index.map(|index| (index.position, "")).into_iter().chain(named),
        );
        columns.retain(|&(position, name)| {
            let cells = sample.iter().map(|row| bare(row.get(position).map_or("", String::as_str)));
            is_declared(name) || (self.rows() >= LEAST_ROWS && are_keys(cells))
        });
        columns.sort_by_key(|(_, name)| !is_declared(name) && !is_named_like_a_key(name));
        columns.truncate(MOST_COLUMNS);
        let signs = columns.into_par_iter().filter_map(|(position, name)| {
            let counts_from = |first| {
                self.bare_cells(position)
                    .zip(first..)
                    .all(|(cell, n)| cell.parse() == Ok::<usize, _>(n))
            };
            let counts_rows = counts_from(0) || counts_from(1);
            let is_key = counts_rows || is_declared(name) || are_keys(self.bare_cells(position));
            let is_called_key = is_declared(name) || is_named_like_a_key(name);
            is_key.then(|| {
                (position, Sign { is_key, is_called_key, counts_rows, ..Sign::plain(name) })
            })
        });
        signs.collect()
    }

    fn bare_cells(&self, position: usize) -> impl Iterator<Item = &str> {
        (0..self.rows()).map(move |row| bare(self.grid.cell(row, position)))
    }

    fn digests(&self, position: usize) -> Digests {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let mut digests = Digests { in_order: 0, in_any_order: 0, is_rank: true };
        for (cell, row) in self.bare_cells(position).zip(0_u64..) {
            let hash = hasher.hash_one(cell);
            digests.in_order = digests.in_order.wrapping_add(hasher.hash_one((hash, row)));
            digests.in_any_order = digests.in_any_order.wrapping_add(hash);
            digests.is_rank &= cell.parse().is_ok_and(|n: usize| n <= self.rows());
        }
        digests
    }

    /// The columns that could be keys, the likeliest first.
    pub(crate) fn key_names(&self) -> Vec<(String, bool)> {
        let keys = self.possible_keys(None).into_iter().filter(|(_, sign)| !sign.name.is_empty());
        keys.map(|(_, sign)| (sign.name, sign.is_called_key)).collect()
    }
}

/// A cell without what one program adds to a whole number and another takes away.
fn bare(cell: &str) -> &str {
    let cell = trimmed(cell);
    let whole = cell.strip_suffix(".0").unwrap_or(cell);
    let unpadded = whole.trim_start_matches('0');
    if unpadded.starts_with(|c: char| c.is_ascii_digit()) {
        unpadded
    } else {
        &whole[(whole.len() - unpadded.len()).saturating_sub(1)..]
    }
}

/// Whether the cells all differ, and none is a fraction. A few may be gaps.
fn are_keys<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let (mut seen, mut gaps) = (HashSet::new(), 0);
    for cell in cells {
        if is_gap(cell) {
            gaps += 1;
        } else if (cell.contains(['.', ',']) && is_number(cell)) || !seen.insert(cell) {
            return false;
        }
    }
    10 * gaps <= seen.len()
}

/// What a column of Alice's and one of Bob's say together, from the strongest down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    SameKeysInAnotherOrder,
    SameKeysInOrder,
    SameValuesInAnotherOrder,
    OtherKeys,
    UncheckedKeys,
}

impl Sign {
    fn plain(name: &str) -> Sign {
        let name = name.to_owned();
        Sign { name, is_key: false, is_called_key: false, counts_rows: false, digests: None }
    }

    fn verdict(&self, other: &Sign) -> Option<Verdict> {
        let are_keys = self.is_key && other.is_key;
        let is_same_name = same_name(&self.name, &other.name);
        let are_alike = is_same_name || (self.is_called_key && other.is_called_key);
        if self.counts_rows && other.counts_rows {
            return None;
        }
        let (Some(own), Some(others)) = (self.digests, other.digests) else {
            return (are_keys && are_alike).then_some(Verdict::UncheckedKeys);
        };
        if own.in_order == others.in_order {
            return are_keys.then_some(Verdict::SameKeysInOrder);
        }
        if own.in_any_order != others.in_any_order {
            return (are_keys && are_alike).then_some(Verdict::OtherKeys);
        }
        // One owner may have numbered its index afresh, and any two ranks hold the same values.
        let is_index = self.name.is_empty() || other.name.is_empty();
        match are_keys && !is_index && (are_alike || !own.is_rank) {
            true => Some(Verdict::SameKeysInAnotherOrder),
            false => (are_keys || is_same_name).then_some(Verdict::SameValuesInAnotherOrder),
        }
    }
}

impl Signs {
    /// Keeps the columns that are called IDs, and an index.
    pub fn of_ids_only(mut self) -> Signs {
        self.0.retain(|sign| sign.is_called_key || sign.name.is_empty());
        self
    }

    /// Compares Alice's and Bob's. It is an error if the pairing is surely wrong, and a warning if
    /// it may be.
    pub fn compare([alice, bob]: [&Signs; 2]) -> Result<Option<Note>, Error> {
        let [alices, bobs] = [alice, bob].map(|signs| signs.0.iter().take(2 * MOST_COLUMNS));
        let pairs =
            alices.flat_map(|a| bobs.clone().filter_map(move |b| Some((a.verdict(b)?, a, b))));
        let Some((verdict, alice, bob)) = pairs.min_by_key(|&(verdict, ..)| verdict) else {
            return Ok(None);
        };
        let [alices, bobs] = [alice, bob].map(|sign| match sign.name.as_str() {
            "" => "unnamed index".to_owned(),
            name => quoted(name),
        });
        let columns = format!("Alice's {alices} and Bob's {bobs}");
        let advice = format!(
            "Match rows with {}, or give {BY_POSITION} if they are in the same order",
            id_option(alice, bob)
        );
        let finding = match verdict {
            Verdict::SameKeysInOrder => return Ok(None),
            Verdict::SameKeysInAnotherOrder => {
                return Err(Error::new(format!(
                    "pairing rows by position would pair the wrong people: {columns} hold the same \
                     IDs in another order. {advice}"
                )));
            }
            Verdict::SameValuesInAnotherOrder => "hold the same values in another order",
            Verdict::OtherKeys => "look like IDs, and they differ",
            Verdict::UncheckedKeys => "look like IDs, and nothing checks that they agree",
        };
        Ok(Some(Note::new(format!(
            "rows are paired by position, but {columns} {finding}. {advice}"
        ))))
    }
}

fn id_option(alice: &Sign, bob: &Sign) -> String {
    let is_plain = |sign: &Sign| {
        let is_word = sign.name.chars().all(|c| c.is_alphanumeric() || c == '_');
        sign.is_key && is_word && (1..=60).contains(&sign.name.len())
    };
    match (is_plain(alice) && is_plain(bob), same_name(&alice.name, &bob.name)) {
        (false, _) => JOBS_ID.to_string(),
        (true, true) => JOBS_ID.set_to(&alice.name),
        (true, false) => {
            JOBS_ID.set_to_each([format!("alice:{}", alice.name), format!("bob:{}", bob.name)])
        }
    }
}
