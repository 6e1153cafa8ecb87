//! What an owner says about a file's cells: which are gaps, and which mean something else.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::{
    Decimal, Gaps,
    cell::{Cell, Flaw, GAP_CATEGORY, Notation, is_gap, is_number, number},
    error::{Error, refuse},
    settings::RECODE,
    text::{folded, normalised, quoted, same_name, trimmed},
    units,
};

/// How to understand cells. A model stores these, so that it reads new files as it read the first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ValueOptions {
    /// More spellings of a gap: `CODE` for every column, or `COLUMN=CODE`.
    pub missing: Vec<String>,
    /// Usual spellings of a gap that are text here, in the same form.
    pub not_missing: Vec<String>,
    /// Whether only empty cells and `missing` are gaps.
    pub no_default_missing: bool,
    /// Categories or classes to rename, and cells to read as a number: `COLUMN:OLD=NEW`.
    pub recode: Vec<String>,
    /// What becomes of gaps; filled unless set.
    pub gaps: Option<Gaps>,
    /// The columns whose numbers have a percent or currency sign, and that sign. They are found
    /// by [`Table::interpret`](crate::Table::interpret).
    pub units: BTreeMap<String, String>,
    /// True for a stored model that was made when `recode` passed over columns of numbers.
    #[serde(default = "is_absent")]
    pub recodes_no_numbers: bool,
}

fn is_absent() -> bool {
    true
}

/// The options as they bear on one column.
#[derive(Clone, Default)]
pub(crate) struct Reading {
    /// Folded, and with whether the code names this column.
    missing: Vec<(String, bool)>,
    /// Those of the codes that are numbers, which match however they are written.
    missing_numbers: Vec<f64>,
    not_missing: Vec<String>,
    no_default_missing: bool,
    recode: HashMap<String, String>,
    /// The numbers that are recoded, however they are written, and the numbers that they become.
    renumbered: Vec<(f64, f64)>,
    /// Those of the recodings that turn text into a number.
    numbered: HashMap<String, f64>,
    pub unit: Option<String>,
    /// Among percentages in a text file, `12` could be 12% or 1200%.
    pub needs_unit: bool,
}

impl ValueOptions {
    /// Adds what a model remembers. Where the two disagree, these options hold.
    pub fn with_remembered(mut self, model: &ValueOptions) -> ValueOptions {
        let is_among = |codes: &[String], code: &str| codes.iter().any(|c| same_name(c, code));
        let missing = model.missing.iter().filter(|code| !is_among(&self.not_missing, code));
        self.missing.extend(missing.cloned());
        self.not_missing.extend_from_slice(&model.not_missing);
        self.no_default_missing |= model.no_default_missing;
        self.recode.splice(..0, model.recode.iter().cloned());
        self.recodes_no_numbers = model.recodes_no_numbers;
        self.units.extend(model.units.clone());
        self
    }

    /// The columns that the options name.
    pub fn named_columns(&self) -> Vec<&str> {
        let coded = self.missing.iter().chain(&self.not_missing).filter_map(|c| column_code(c).0);
        let recoded = self.recode.iter().filter_map(|rule| Some(recoding(rule)?[0]));
        coded.chain(recoded).collect()
    }

    /// Refuses what is wrong whatever the file.
    pub fn check(&self) -> Result<(), Error> {
        if self.recode.iter().any(|rule| recoding(rule).is_none()) {
            refuse!("write each {RECODE} as COLUMN:OLD=NEW, such as sex:M=male");
        }
        for entry in &self.not_missing {
            let code = trimmed(column_code(entry).1);
            if code.is_empty() || code == GAP_CATEGORY {
                refuse!("empty cells and {} are always gaps", quoted(GAP_CATEGORY));
            }
        }
        Ok(())
    }

    pub(crate) fn for_column(&self, name: &str, decimal: Decimal) -> Reading {
        let codes = |entries: &[String]| -> Vec<(String, bool)> {
            let entries = entries.iter().map(|entry| column_code(entry));
            let own = entries.filter(|(column, _)| column.is_none_or(|c| same_name(c, name)));
            own.map(|(column, code)| (folded(code), column.is_some())).collect()
        };
        let missing = codes(&self.missing);
        let rules = self.recode.iter().filter_map(|rule| recoding(rule));
        let rules = rules.filter(|[column, ..]| same_name(column, name));
        let (mut recode, mut renumbered, mut numbered) =
            (HashMap::new(), Vec::new(), HashMap::new());
        for [_, old, new] in rules {
            let olds = numbers_of(old, decimal);
            let twins = olds.iter().skip(1).map(f64::to_string);
            recode.extend(twins.chain([folded(old)]).map(|old| (old, normalised(new))));
            match numbers_of(new, decimal).first().filter(|_| !self.recodes_no_numbers) {
                Some(&new) if olds.is_empty() => drop(numbered.insert(folded(old), new)),
                Some(&new) => renumbered.extend(olds.into_iter().map(|old| (old, new))),
                None => {}
            }
        }
        Reading {
            missing_numbers: missing
                .iter()
                .flat_map(|(code, _)| numbers_of(code, decimal))
                .collect(),
            missing,
            not_missing: codes(&self.not_missing).into_iter().map(|(code, _)| code).collect(),
            no_default_missing: self.no_default_missing,
            recode,
            renumbered,
            numbered,
            unit: self.units.get(&folded(name)).cloned(),
            needs_unit: false,
        }
    }
}

/// Codes may be people's values, so they stay out of logs.
impl std::fmt::Debug for ValueOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ValueOptions").field("gaps", &self.gaps).finish_non_exhaustive()
    }
}

/// The number that a code is, if it is one, and then what that becomes in or out of single
/// precision: a column that was once of that type has 99.9 as 99.9000015258789.
pub(crate) fn numbers_of(code: &str, decimal: Decimal) -> Vec<f64> {
    let code = trimmed(code);
    let value = code.parse::<f64>().ok().or_else(|| number(code, decimal));
    let Some(value) = value.filter(|value| value.is_finite()) else { return Vec::new() };
    let single = value as f32;
    let twin = match f64::from(single) == value {
        true => single.to_string().parse().unwrap_or(value),
        false => single.into(),
    };
    // A whole number may well be a value in its own right.
    if twin == value || single.fract() == 0.0 { vec![value] } else { vec![value, twin] }
}

pub(crate) fn column_code(entry: &str) -> (Option<&str>, &str) {
    match entry.rsplit_once('=') {
        Some((column, code)) if !column.is_empty() && !code.is_empty() => (Some(column), code),
        _ => (None, entry),
    }
}

/// The column, the old value and the new one.
pub(crate) fn recoding(rule: &str) -> Option<[&str; 3]> {
    let (column, change) = rule.split_once(':')?;
    // Bands such as `<=50` hold the sign too.
    let is_arrow = |&(at, _): &(usize, &str)| at > 0 && !change[..at].ends_with(['<', '>']);
    let (at, _) = change.match_indices('=').find(is_arrow)?;
    let parts = [column, &change[..at], &change[at + 1..]];
    parts.iter().all(|part| !trimmed(part).is_empty()).then_some(parts)
}

impl Reading {
    pub fn is_gap(&self, cell: &str, decimal: Decimal) -> bool {
        self.is_usual_gap(cell) || (!self.missing.is_empty() && self.is_code(cell, decimal))
    }

    /// A code for every column is meant for measurements: somebody may well have the ID 999.
    pub fn is_gap_in_key(&self, cell: &str) -> bool {
        let is_own_code = |(code, is_own): &(String, bool)| *is_own && same_name(code, cell);
        self.is_usual_gap(cell) || self.missing.iter().any(is_own_code)
    }

    /// Whether the owner has said that this spelling means what it says.
    pub fn is_named_as_text(&self, cell: &str) -> bool {
        self.not_missing.iter().any(|text| same_name(text, cell))
    }

    fn is_usual_gap(&self, cell: &str) -> bool {
        let is_text = |cell: &str| {
            self.no_default_missing || self.not_missing.iter().any(|t| t.eq_ignore_ascii_case(cell))
        };
        let cell = trimmed(cell);
        is_gap(cell)
            && (cell.is_empty() || !is_text(cell) || cell.eq_ignore_ascii_case(GAP_CATEGORY))
    }

    fn is_code(&self, cell: &str, decimal: Decimal) -> bool {
        let cell = folded(cell);
        self.missing.iter().any(|(code, _)| *code == cell)
            || number(&cell, decimal).is_some_and(|value| self.missing_numbers.contains(&value))
    }

    pub fn read(&self, notation: Notation, cell: &str) -> Cell {
        if !self.missing.is_empty() && self.is_code(cell, notation.decimal) {
            return Cell::Gap;
        }
        let read = self.read_as_written(notation, cell);
        let recoded = match read {
            Cell::Number(value) => {
                self.renumbered.iter().rfind(|(old, _)| *old == value).map(|(_, new)| *new)
            }
            _ => self.numbered(cell),
        };
        recoded.map_or(read, Cell::Number)
    }

    /// The number that a text is recoded as.
    pub fn numbered(&self, cell: &str) -> Option<f64> {
        if self.numbered.is_empty() {
            return None;
        }
        self.numbered.get(&folded(cell)).copied()
    }

    /// The numbers that do not stand for themselves.
    pub fn coded_numbers(&self) -> Vec<f64> {
        let recoded = self.renumbered.iter().map(|&(old, _)| old);
        self.missing_numbers.iter().copied().chain(recoded).collect()
    }

    /// Whether it is one of those.
    pub fn is_coded(&self, number: f64) -> bool {
        self.missing_numbers.contains(&number)
            || self.renumbered.iter().any(|&(old, _)| old == number)
    }

    /// Whether a number is given a name, which only a column of categories can use.
    pub fn names_a_number(&self) -> bool {
        self.recode.iter().any(|(old, new)| is_number(old) && !is_number(new))
    }

    fn read_as_written(&self, notation: Notation, cell: &str) -> Cell {
        match (notation.read(cell), &self.unit) {
            (Cell::Gap, _) if !self.is_usual_gap(cell) => Cell::Text,
            (Cell::Number(value), _) if self.needs_unit && value != 0.0 => {
                Cell::Flawed(Flaw::OtherUnit)
            }
            (read @ (Cell::Text | Cell::Flawed(Flaw::Decorated)), Some(unit)) => {
                units::read(notation, cell, unit).unwrap_or(read)
            }
            (read, _) => read,
        }
    }

    /// The new name of a category or class.
    pub fn recoded(&self, value: &str) -> Option<&str> {
        if self.recode.is_empty() {
            return None;
        }
        self.recode.get(&folded(value)).map(String::as_str)
    }
}
