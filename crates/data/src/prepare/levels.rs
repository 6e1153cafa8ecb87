//! Which feature, if any, a category sets.

use std::collections::HashMap;

use super::{
    pooling::POOL,
    preparation::{Baseline, Category},
};
use crate::text::{folded, quoted};

/// The categories that a model knows in one column.
pub(super) struct Levels<'a> {
    /// By folded spelling: the feature's place, and the model's own spelling.
    known: HashMap<String, (Option<usize>, &'a str)>,
    place_of_new: Option<usize>,
    baseline: Option<&'a Baseline>,
}

impl<'a> Levels<'a> {
    pub fn new(features: &'a [Category], baseline: Option<&'a Baseline>) -> Self {
        let place_of_new = features.iter().position(|feature| {
            baseline.is_some_and(|baseline| baseline.fallback == feature.value)
        });
        let named = features.iter().zip(0..).map(|(feature, place)| (Some(place), &feature.value));
        let others = baseline.into_iter().flat_map(|Baseline { reference, rare, .. }| {
            let reference = reference.iter().map(|value| (None, value));
            rare.iter().map(move |value| (place_of_new, value)).chain(reference)
        });
        let known =
            named.chain(others).map(|(place, value)| (folded(value), (place, value.as_str())));
        Levels { known: known.collect(), place_of_new, baseline }
    }

    /// The place of the feature that the category sets, and how the model spells it if it knows it.
    pub fn find(&self, spelling: &str) -> (Option<usize>, Option<&'a str>) {
        let known = self.known.get(&folded(spelling));
        known.map_or((self.place_of_new, None), |&(place, value)| (place, Some(value)))
    }

    pub fn is_rare(&self, value: &str) -> bool {
        self.baseline.is_some_and(|baseline| baseline.rare.iter().any(|rare| rare == value))
    }

    /// What to call a category that is not known. A fit may have forgotten its rare ones.
    pub fn kind_of_unknown(&self) -> &'static str {
        if self.baseline.is_some() { "rare or new" } else { "new" }
    }

    /// What a new category counts as. It names none, since a client may not know their names.
    pub fn fate_of_new(&self) -> String {
        match self.baseline {
            None => "none of the known ones".into(),
            Some(baseline) if baseline.fallback == POOL => quoted(POOL),
            Some(_) => "the commonest".into(),
        }
    }
}
