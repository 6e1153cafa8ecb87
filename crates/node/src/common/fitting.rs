//! What a fit adds to a request, and to an owner's delivery.

use eva_data::{CodedColumn, same_name};
use eva_formula::{Condition, Formula};
use serde::{Deserialize, Serialize};

use super::failure::{Result, ensure};
use super::formula::{FormulaFacts, from_formula};
use super::refusal::Mistake;

const LARGEST_L2: f64 = 1e4;

/// The settings that only a fit has.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fitting {
    /// Reference categories, each as `COLUMN=VALUE`.
    pub references: Vec<String>,
    /// The column that says how many times each row counts.
    pub weights: Option<String>,
    /// Whether the two classes are to count equally.
    pub balanced: bool,
    /// Categories of fewer rows are pooled.
    pub pool_below: Option<usize>,
    /// The model in R's notation. Without one, every column that is offered is a term.
    pub formula: Option<String>,
    /// Which rows a formula uses.
    pub condition: Option<String>,
}

impl Fitting {
    /// The column that the formula predicts, if there is one.
    pub fn label_in_formula(&self) -> Result<Option<String>> {
        Ok(self.parsed()?.map(|(formula, _)| formula.label().into()))
    }

    pub(crate) fn parsed(&self) -> Result<Option<(Formula, Option<Condition>)>> {
        let Some(formula) = &self.formula else {
            return ensure(self.condition.is_none(), Mistake::ConditionAlone).map(|()| None);
        };
        let formula = Formula::parse(formula).map_err(from_formula)?;
        let condition = self.condition.as_deref().map(Condition::parse);
        Ok(Some((formula, condition.transpose().map_err(from_formula)?)))
    }

    pub(crate) fn check(&self, label: &str, l2: f64) -> Result<()> {
        if let Some(predicted) = self.label_in_formula()? {
            ensure(same_name(&predicted, label), Mistake::TwoLabels)?;
            ensure(self.references.is_empty() && self.pool_below.is_none(), Mistake::CodedTwice)?;
        }
        ensure((0.0..=LARGEST_L2).contains(&l2), Mistake::PenaltyRange(LARGEST_L2))?;
        ensure(
            !self.weights.as_ref().is_some_and(|weights| same_name(weights, label)),
            Mistake::WeightsAreLabel,
        )?;
        ensure(
            self.references.iter().all(|reference| reference.contains('=')),
            Mistake::ReferenceForm,
        )
    }
}

/// What the client needs, beside the shares, to make the table.
#[derive(Serialize, Deserialize)]
pub struct FitFacts {
    pub passes: u32,
    pub weighting: Weighting,
    /// This owner's columns, if the client gets the estimates.
    pub columns: Vec<CodedColumn>,
    /// In their place, for a formula.
    pub formula: Option<FormulaFacts>,
    /// The sum of the row weights, if this owner knows it and the client gets the estimates.
    /// Under a hidden join, it is what the weights were divided by.
    pub total_weight: Option<f64>,
    /// The label's class that counts as 1, if this owner knows it and the client gets the estimates.
    pub event: Option<String>,
    /// What a reader of the table must know about this owner's part in it.
    pub caveats: Vec<String>,
}

/// How rows count. Both owners know this much.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Weighting {
    /// Whether a column says how many times each row counts.
    pub by_row: bool,
    /// Whether the two classes count equally.
    pub balanced: bool,
}
