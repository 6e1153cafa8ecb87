//! The features of a fit, which has to tell each term from the others: a text column gives up one
//! category as its reference, and a constant column gives no feature.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::{
    categories::{Counts, joined},
    pooling::POOL,
    preparation::{Baseline, Category, Encoding, Input, Preparation, Scaling},
    profile::{Profile, Totals},
};
use crate::{
    Error, Note, Scale,
    settings::{DROP, POOL_BELOW},
    text::{folded, quoted, same_name},
};

/// How columns become a fit's standardised features.
pub struct Coding {
    /// What the model stores.
    pub preparation: Preparation,
    /// Every column, the constant ones too. No rare category is named here.
    pub columns: Vec<CodedColumn>,
    /// What was pooled or left out. Holds column names, but no count or category.
    pub notes: Vec<Note>,
}

/// One column's part in a fit.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct CodedColumn {
    /// The column's name.
    pub name: String,
    /// Its features' names. A constant column has none.
    pub features: Vec<String>,
    /// The category that its features are compared with.
    pub reference: Option<String>,
}

impl CodedColumn {
    /// Whether `COLUMN=VALUE` names this column and its reference.
    pub fn has_reference(&self, reference: &str) -> bool {
        self.reference.as_ref().is_some_and(|value| names(reference, &self.name, value))
    }
}

/// A column's name and a category may both hold the sign.
fn names(reference: &str, column: &str, value: &str) -> bool {
    reference.match_indices('=').any(|(at, _)| {
        same_name(&reference[..at], column) && same_name(&reference[at + 1..], value)
    })
}

impl Coding {
    /// Codes the columns of the `joint` rows, of which this owner has those in `own`. Categories
    /// of fewer than `least` rows are pooled. Of the `references`, each `COLUMN=VALUE`, those that
    /// name no category here are passed over.
    pub fn new(
        own: &Profile,
        joint: &Profile,
        least: usize,
        references: &[String],
    ) -> Result<Coding, Error> {
        let joint = joint.with_rare_pooled(least, None);
        let inputs = Preparation::fit(joint.clone())?.columns;
        let own: HashMap<_, _> = own.columns.iter().map(|(name, t)| (folded(name), t)).collect();
        let mut coding = Coding::empty();
        for (input, (name, totals)) in inputs.into_iter().zip(joint.columns) {
            match (totals, &input.encoding) {
                (Totals::Categories(counts), _) => {
                    let own = own.get(&folded(&name)).copied();
                    coding.add_text(name, &counts, own, least, references);
                }
                (Totals::Numbers(numbers), Encoding::Number { flag: None, .. })
                    if numbers.squares == Some(0.0) =>
                {
                    coding.leave_out(name, "is constant")
                }
                _ => coding.add(input),
            }
        }
        Ok(coding)
    }

    /// Codes additive shares, given each share's centre and each sum's spread, which is zero for
    /// a constant column.
    pub fn of_shares(shares: Preparation, centres: &[f64], spreads: &[f64]) -> Coding {
        let mut coding = Coding::empty();
        for (input, &spread) in shares.rescaled(centres, spreads).columns.into_iter().zip(spreads) {
            if spread > 0.0 {
                coding.add(input)
            } else {
                coding.leave_out(input.name, "is constant")
            }
        }
        coding
    }

    /// Names the text columns that make at least `least` features each, the widest first, and says
    /// how to get fewer.
    pub fn wide_columns(&self, least: usize) -> Option<Note> {
        const MOST_NAMED: usize = 3;
        let mut wide =
            Vec::from_iter(self.columns.iter().filter(|each| each.features.len() >= least));
        wide.sort_by_key(|column| std::cmp::Reverse(column.features.len()));
        let named = wide.iter().take(MOST_NAMED).map(|column| {
            let categories = column.features.len() + usize::from(column.reference.is_some());
            format!("{} has {categories} categories", quoted(&column.name))
        });
        let named = Vec::from_iter(named).join(", ");
        (!wide.is_empty()).then(|| {
            Note::new(format!(
                "{named}: leave such a column out with {DROP}, or pool more with {POOL_BELOW}"
            ))
        })
    }

    pub(super) fn empty() -> Coding {
        let preparation = Preparation { columns: Vec::new() };
        Coding { preparation, columns: Vec::new(), notes: Vec::new() }
    }

    pub(super) fn add(&mut self, input: Input) {
        let reference = input.baseline.as_ref().and_then(|baseline| baseline.reference.clone());
        let (name, features) = (input.name.clone(), input.feature_names());
        self.columns.push(CodedColumn { name, features, reference });
        self.preparation.columns.push(input);
    }

    pub(super) fn leave_out(&mut self, name: String, reason: &str) {
        self.notes.push(Note::new(format!("{} {reason}, so it has no estimate", quoted(&name))));
        self.columns.push(CodedColumn { name, features: Vec::new(), reference: None });
    }

    pub(super) fn leave_out_text(&mut self, name: String, pooled_rows: usize, least: usize) {
        let too_rare = format!("has no two categories of at least {least} rows ({POOL_BELOW})");
        self.leave_out(name, if pooled_rows == 0 { "is constant" } else { &too_rare })
    }

    fn add_text(
        &mut self,
        name: String,
        counts: &Counts,
        own: Option<&Totals>,
        least: usize,
        references: &[String],
    ) {
        let mut levels = Vec::from_iter(joined(counts));
        let pooled = levels.iter().position(|(value, _)| value == POOL).map(|at| levels.remove(at));
        let pooled_rows = pooled.as_ref().map_or(0, |(_, rows)| *rows);
        levels.extend(pooled.filter(|_| pooled_rows >= least));
        if levels.len() < 2 {
            return self.leave_out_text(name, pooled_rows, least);
        }
        // Of equals, `max_by_key` takes the last.
        let commonest = (0..levels.len()).rev().max_by_key(|&at| levels[at].1).unwrap_or_default();
        // A pool that is itself rare joins the commonest category, and never the chosen reference:
        // two fits with different references would then differ by those few rows.
        let fallback = levels.iter().position(|(value, _)| value == POOL).unwrap_or(commonest);
        let is_own_term = levels[fallback].0 == POOL;
        if pooled_rows > 0 {
            let fate = match is_own_term {
                true => format!("as {}", quoted(POOL)),
                false => "with its commonest".into(),
            };
            self.notes.push(Note::new(format!(
                "pooled the categories of {} that have fewer than {least} rows {fate} ({POOL_BELOW})",
                quoted(&name)
            )));
        }
        if !is_own_term {
            levels[fallback].1 += pooled_rows;
        }

        let rows = counts.values().sum();
        let rare = rare_categories(own, &levels);
        let fallback = levels[fallback].0.clone();
        let chosen = chosen_reference(&name, &levels, references);
        let (reference, _) = levels.remove(chosen.unwrap_or(commonest));
        let categories = levels.into_iter().map(|(value, ones)| Category {
            value,
            scaling: Scaling::of_indicator(ones, rows, Scale::Standard),
        });
        let encoding = Encoding::Categories(categories.collect());
        let baseline = Baseline { reference: Some(reference), fallback, rare };
        self.add(Input { baseline: Some(baseline), ..Input::new(name, encoding) });
    }
}

/// The place among `levels` that the last fitting one of `references` names.
pub(super) fn chosen_reference(
    column: &str,
    levels: &[(String, usize)],
    references: &[String],
) -> Option<usize> {
    let place =
        |reference: &String| levels.iter().position(|(value, _)| names(reference, column, value));
    references.iter().rev().find_map(place)
}

/// This owner's categories that are not among the `levels`.
pub(super) fn rare_categories(own: Option<&Totals>, levels: &[(String, usize)]) -> Vec<String> {
    let Some(Totals::Categories(own)) = own else { return Vec::new() };
    let named: HashSet<String> = levels.iter().map(|(value, _)| folded(value)).collect();
    joined(own).into_keys().filter(|value| !named.contains(&folded(value))).collect()
}
