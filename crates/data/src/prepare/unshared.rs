//! Categories that one owner of a horizontal table has and the other lacks.

use std::collections::{HashMap, HashSet};

use super::{
    categories::{Counts, joined},
    profile::{Profile, Totals},
    spellings::outline,
};
use crate::{
    Note,
    cell::GAP_CATEGORY,
    settings::RECODE,
    text::{folded, quoted},
};

/// A category on one side only is no surprise unless it has this many rows, and one row in twenty.
const LEAST_ROWS: usize = 3;

impl Profile {
    /// Warns of columns in which each owner has categories that the other lacks, as `M` and `F`
    /// against `male` and `female`. The warnings name no category.
    pub fn unshared_categories(alice: &Profile, bob: &Profile) -> Vec<Note> {
        let bobs: HashMap<_, _> = bob.columns.iter().map(|(name, t)| (folded(name), t)).collect();
        let differing = alice.columns.iter().filter(|(name, totals)| {
            let (Totals::Categories(ours), Some(Totals::Categories(theirs))) =
                (totals, bobs.get(&folded(name)))
            else {
                return false;
            };
            let (only_ours, only_theirs) = (unshared(ours, theirs), unshared(theirs, ours));
            let is_common = |only: &Counts, all: usize| {
                only.values().any(|&rows| rows >= LEAST_ROWS && rows >= all / 20)
            };
            let outlines: HashSet<String> = only_ours.keys().map(|value| outline(value)).collect();
            (is_common(&only_ours, alice.rows) && is_common(&only_theirs, bob.rows))
                || only_theirs.keys().any(|value| outlines.contains(&outline(value)))
        });
        let warning = |(name, _): &(String, Totals)| {
            format!(
                "in column {}, each owner has categories that the other lacks; if they are the \
                 same ones in other words, join them with {RECODE}",
                quoted(name)
            )
        };
        differing.map(warning).map(Note::new).collect()
    }
}

fn unshared(own: &Counts, other: &Counts) -> Counts {
    let known: HashSet<String> = other.keys().map(|value| folded(value)).collect();
    let mut own = joined(own);
    own.retain(|value, _| value != GAP_CATEGORY && !known.contains(&folded(value)));
    own
}
