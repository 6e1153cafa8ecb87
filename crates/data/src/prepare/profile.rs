//! The totals that scaling and encoding need, which two owners can pool.

use std::{
    collections::{HashMap, HashSet},
    fmt,
};

use serde::{Deserialize, Serialize};

use super::{
    categories::Counts,
    notices::notices,
    survey::{Content, choose, survey},
    tally::Moments,
};
use crate::{
    ColumnChoices, Gaps, Note, Scale, Table,
    cell::GAP_CATEGORY,
    error::{Error, refuse},
    limits::{MAX_CATEGORIES, MAX_CELL_BYTES, MAX_ROWS, check_features},
    settings::{CATEGORICAL, DROP, SCALE},
    text::{folded, listed, quoted},
};

/// Each chosen column's totals over some rows.
///
/// A horizontal job sends it to the other party, so it holds no more than its scale needs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Profile {
    pub(super) scale: Scale,
    pub(super) rows: usize,
    pub(super) columns: Vec<(String, Totals)>,
    /// Whether a column of numbers with gaps gets an indicator of them.
    pub(super) flags_gaps: bool,
    #[serde(skip)]
    pub(super) notes: Vec<Note>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Totals {
    Empty,
    Numbers(Numbers),
    Categories(Counts),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Numbers {
    pub as_days: bool,
    pub count: usize,
    pub mean: f64,
    /// The sum of squared deviations, for [`Scale::Standard`] only.
    pub squares: Option<f64>,
    /// For [`Scale::Minmax`] only.
    pub range: Option<[f64; 2]>,
}

impl Profile {
    /// Totals the chosen columns, other than those in `exclude`, over `rows`.
    pub fn of(
        table: &Table,
        rows: &[usize],
        choices: &ColumnChoices,
        exclude: &[&str],
        scale: Scale,
    ) -> Result<Profile, Error> {
        table.check_rows(rows)?;
        let findings = survey(table, rows, &choose(table, choices, exclude));
        Error::all(findings.iter().filter_map(|finding| finding.content.as_ref().err().cloned()))?;
        let notes = notices(table, rows, choices, &findings)
            .into_iter()
            .flat_map(Error::into_notes)
            .collect();
        let columns = findings.into_iter().map(|f| Ok((f.column.name.as_str(), f.content?)));
        let flags_gaps = table.values.gaps == Some(Gaps::Flag);
        let contents = columns.collect::<Result<_, Error>>()?;
        Ok(Profile { notes, ..Self::from_contents(contents, rows.len(), scale, flags_gaps)? })
    }

    /// Warnings about values that may not mean what they are read as. They hold no cell.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    pub(crate) fn from_contents(
        contents: Vec<(&str, Content)>,
        rows: usize,
        scale: Scale,
        flags_gaps: bool,
    ) -> Result<Profile, Error> {
        let columns = contents.into_iter().map(|(name, content)| {
            let totals = match content {
                Content::Empty => Totals::Empty,
                Content::Numbers { moments, as_days } => {
                    Totals::Numbers(Numbers::new(moments, as_days, scale))
                }
                Content::Categories(counts) => Totals::Categories(counts),
            };
            (name.to_owned(), totals)
        });
        Profile { scale, rows, columns: columns.collect(), flags_gaps, notes: Vec::new() }.checked()
    }

    /// Pools two owners' rows. Columns match by name and keep Alice's order and spelling.
    pub fn merge(alice: Profile, bob: Profile) -> Result<Profile, Error> {
        let (alice, bob) = (alice.checked()?, bob.checked()?);
        if alice.scale != bob.scale {
            refuse!("the two sides' totals are for different scales; give both the same {SCALE}");
        }
        let [ours, theirs] = [&alice, &bob]
            .map(|side| side.columns.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>());
        let order = match_names(&ours, &theirs, ["Alice", "Bob"])?;
        let columns = alice.columns.iter().zip(order).map(|((name, totals), index)| {
            let sides = [(totals, alice.rows), (&bob.columns[index].1, bob.rows)];
            Ok((name.clone(), Totals::pooled(name, sides, alice.scale)?))
        });
        let columns = columns.collect::<Result<_, Error>>()?;
        let flags_gaps = alice.flags_gaps || bob.flags_gaps;
        Profile {
            scale: alice.scale,
            rows: alice.rows + bob.rows,
            columns,
            flags_gaps,
            notes: Vec::new(),
        }
        .checked()
    }

    /// Checks the limits, and all that `of` guarantees, as a profile may come from the other party.
    pub(super) fn checked(self) -> Result<Profile, Error> {
        if !(1..=MAX_ROWS).contains(&self.rows) {
            refuse!("there are {} rows to prepare; the limits are 1 and {MAX_ROWS}", self.rows);
        }
        let widths = self.columns.iter().map(|(_, totals)| match totals {
            Totals::Categories(counts) => counts.len(),
            Totals::Numbers(numbers) if self.flags_gaps && numbers.count < self.rows => 2,
            _ => 1,
        });
        check_features(widths.sum())?;
        let mut names = HashSet::new();
        for (name, totals) in &self.columns {
            if name.len() > MAX_CELL_BYTES || !names.insert(folded(name)) {
                refuse!("the name of column {} is too long or given twice", quoted(name));
            }
            if let Err(complaint) = totals.check(self.rows, self.scale) {
                refuse!("column {} {complaint}", quoted(name));
            }
        }
        Ok(self)
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Profile({} rows, {} columns)", self.rows, self.columns.len())
    }
}

/// For each of `first`, its place in `second`. Both must name the same columns, once each.
pub(super) fn match_names(
    first: &[&str],
    second: &[&str],
    owners: [&str; 2],
) -> Result<Vec<usize>, Error> {
    let mut places: HashMap<String, usize> = second.iter().map(|n| folded(n)).zip(0..).collect();
    let order: Vec<Option<usize>> = first.iter().map(|name| places.remove(&folded(name))).collect();
    let matched: HashSet<usize> = order.iter().flatten().copied().collect();
    let unmatched: [Vec<&str>; 2] = [
        (0..first.len()).filter(|&i| order[i].is_none()).map(|i| first[i]).collect(),
        (0..second.len()).filter(|i| !matched.contains(i)).map(|i| second[i]).collect(),
    ];
    let differences: Vec<String> = (owners.iter().zip(unmatched))
        .filter(|(_, names)| !names.is_empty())
        .map(|(owner, names)| format!("only {owner} has {}", listed(names, 5)))
        .collect();
    if !differences.is_empty() {
        refuse!(
            "the two sides' columns differ: {}. Rename them, or leave them out with {DROP}",
            differences.join("; ")
        );
    }
    Ok(order.into_iter().flatten().collect())
}

impl Totals {
    fn pooled(name: &str, sides: [(&Totals, usize); 2], scale: Scale) -> Result<Totals, Error> {
        Ok(match sides.map(|(totals, _)| totals) {
            [Self::Empty, other @ (Self::Empty | Self::Numbers(_))]
            | [other @ Self::Numbers(_), Self::Empty] => other.clone(),
            [Self::Numbers(alice), Self::Numbers(bob)] if alice.as_days == bob.as_days => {
                let mut moments = alice.moments();
                moments.add(bob.moments());
                Self::Numbers(Numbers::new(moments, alice.as_days, scale))
            }
            [Self::Numbers(_), _] | [_, Self::Numbers(_)] => refuse!(
                "column {} holds numbers on one side and text on the other; correct it, or name \
                 it in {CATEGORICAL} or {DROP}",
                quoted(name)
            ),
            _ => {
                let mut pooled = Counts::new();
                for (totals, rows) in sides {
                    let gaps = Counts::from([(GAP_CATEGORY.into(), rows)]);
                    let counts = if let Self::Categories(counts) = totals { counts } else { &gaps };
                    for (spelling, rows) in counts {
                        *pooled.entry(spelling.clone()).or_default() += rows;
                    }
                }
                Self::Categories(pooled)
            }
        })
    }

    fn check(&self, rows: usize, scale: Scale) -> Result<(), String> {
        let is_consistent = match self {
            Self::Empty => true,
            Self::Numbers(Numbers { count, mean, squares, range, .. }) => {
                let width = range.map_or(0.0, |[min, max]| max - min);
                let spreads = [squares.unwrap_or(0.0), width];
                if !mean.is_finite() || !spreads.iter().all(|spread| spread.is_finite()) {
                    return Err("has numbers too large to scale; use a larger unit".into());
                }
                (1..=rows).contains(count)
                    && spreads.iter().all(|&spread| spread >= 0.0)
                    && squares.is_some() == (scale == Scale::Standard)
                    && range.is_some() == (scale == Scale::Minmax)
            }
            Self::Categories(counts) => {
                if counts.len() > MAX_CATEGORIES {
                    return Err(format!(
                        "has more than the limit of {MAX_CATEGORIES} categories; leave it out \
                         with {DROP}"
                    ));
                }
                counts
                    .iter()
                    .all(|(name, n)| name.len() <= MAX_CELL_BYTES && (1..=rows).contains(n))
                    && counts.values().sum::<usize>() == rows
            }
        };
        if is_consistent { Ok(()) } else { Err("has totals that no table could have".into()) }
    }
}

impl Numbers {
    fn new(moments: Moments, as_days: bool, scale: Scale) -> Self {
        Self {
            as_days,
            count: moments.count as usize,
            mean: moments.mean,
            squares: (scale == Scale::Standard).then_some(moments.squares),
            range: (scale == Scale::Minmax).then_some([moments.min, moments.max]),
        }
    }

    fn moments(self) -> Moments {
        let [min, max] = self.range.unwrap_or_default();
        let squares = self.squares.unwrap_or_default();
        Moments { count: self.count as f64, mean: self.mean, squares, min, max }
    }
}
