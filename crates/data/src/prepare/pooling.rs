//! Putting the categories that few rows have under one name.

use std::collections::{HashMap, HashSet};

use super::{
    categories::{Counts, joined},
    preparation::Preparation,
    profile::{Profile, Totals},
};
use crate::text::folded;

/// The category that stands for all the rare ones.
pub const POOL: &str = "(rare)";

impl Profile {
    /// The columns in which categories have been pooled.
    pub fn pooled_columns(&self) -> impl Iterator<Item = &str> {
        let has_pool =
            |totals: &Totals| matches!(totals, Totals::Categories(c) if c.contains_key(POOL));
        self.columns
            .iter()
            .filter(move |(_, totals)| has_pool(totals))
            .map(|(name, _)| name.as_str())
    }

    /// These totals, with the categories of fewer than `least` rows counted as one and not named.
    ///
    /// A category that the `other` owner has named is common there, and so it is kept.
    pub fn with_rare_pooled(&self, least: usize, other: Option<&Profile>) -> Profile {
        let others = other.into_iter().flat_map(|other| &other.columns);
        let others: HashMap<String, &Totals> = others.map(|(name, t)| (folded(name), t)).collect();
        let mut pooled = self.clone();
        for (name, totals) in &mut pooled.columns {
            let Totals::Categories(counts) = totals else { continue };
            let named: HashSet<String> = match others.get(&folded(name)) {
                Some(Totals::Categories(others)) => others.keys().map(|v| folded(v)).collect(),
                _ => HashSet::new(),
            };
            let mut kept = Counts::new();
            for (value, rows) in joined(counts) {
                let key = folded(&value);
                let is_kept = key != POOL && (rows >= least || named.contains(&key));
                *kept.entry(if is_kept { value } else { POOL.into() }).or_default() += rows;
            }
            *counts = kept;
        }
        pooled
    }
}

impl Preparation {
    /// Makes a rare category get the same note as a new one. Both have the same features anyway.
    pub fn forget_rare_categories(&mut self) {
        let baselines = self.columns.iter_mut().filter_map(|input| input.baseline.as_mut());
        baselines.for_each(|baseline| baseline.rare.clear());
    }
}
