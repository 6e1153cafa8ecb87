//! The result of a job. Its JSON is the output of `--json`.

use eva_core::Schedule;
use eva_data::{Evaluation, Join, Scale};
use serde::Serialize;
use serde_json::Value;

use super::cost::Cost;
use super::fitted::{Estimates, FitSummary};
use super::performance::Performance;
use super::study::Study;
use crate::common::request::Split;

/// The verified result of a job.
#[derive(Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The job's ID, as in the nodes' logs and records.
    pub job: String,
    /// `private` or `paper`.
    pub suite: &'static str,
    /// Always true: a job that fails verification has no outcome.
    pub verified: bool,
    /// For a job on tables.
    #[serde(flatten)]
    pub rows: Option<Rows>,
    /// For a new model: true after a fit, and false after gradient descent, which stops when its
    /// steps run out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub converged: Option<bool>,
    /// For a fit.
    #[serde(flatten)]
    pub fit: Option<FitSummary>,
    /// For a training: the settings that were used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settings: Option<Schedule>,
    /// For a training that reveals it, or an evaluation that asked for it.
    #[serde(flatten)]
    pub model: Option<Model>,
    /// For an evaluation.
    #[serde(flatten)]
    pub evaluation: Option<Evaluation>,
    /// For an evaluation that gave only totals.
    #[serde(flatten)]
    pub performance: Option<Performance>,
    /// For a study.
    #[serde(flatten)]
    pub study: Option<Study>,
    /// For a prediction.
    #[serde(skip)]
    pub scores: Option<Scores>,
    /// For an operator: a list, or a list of rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub result: Option<Value>,
    /// What the user should know about the data, such as cells that were filled.
    pub warnings: Vec<String>,
    /// Who learned what.
    pub disclosed: Vec<Disclosure>,
    /// What it took.
    pub cost: Cost,
}

impl Outcome {
    /// The table of a fit that revealed it.
    pub fn estimates(&self) -> Option<&Estimates> {
        self.fit.as_ref()?.estimates.as_ref()
    }

    /// What an evaluation of either kind found.
    pub fn measured(&self) -> Option<Performance> {
        self.performance.clone().or_else(|| self.evaluation.as_ref().map(Performance::from))
    }
}

/// The rows of a job on tables.
#[derive(Clone, Serialize)]
pub struct Rows {
    /// The model's name.
    pub model: String,
    /// How the table was split.
    pub partition: Split,
    /// How features were scaled.
    pub scale: Scale,
    /// How many rows were used.
    pub rows: usize,
    /// How many are in Alice's file.
    pub alice_rows: usize,
    /// How many are in Bob's file.
    pub bob_rows: usize,
    /// Whether the used rows are those whose IDs matched.
    pub matched_by_id: bool,
    /// If so, whether the owners learned which those are.
    pub join: Option<Join>,
    /// How many rows each rule linked, if there were rules.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<RuleCount>,
}

/// One rule's part in linking the rows.
#[derive(Clone, Serialize)]
pub struct RuleCount {
    /// As Alice spells it.
    pub rule: String,
    /// The pairs that it linked, and no earlier rule had.
    pub rows: usize,
}

/// A model, in scaled units.
#[derive(Serialize)]
pub struct Model {
    /// The logit of a row of zeros.
    pub intercept: f64,
    /// Alice's columns first, in file order.
    pub coefficients: Vec<Coefficient>,
}

/// One feature's weight.
#[derive(Serialize)]
pub struct Coefficient {
    /// `alice`, `bob`, or `both` if both owners have the column.
    pub party: &'static str,
    /// The column, or `column=category`.
    pub name: String,
    /// The weight.
    pub value: f64,
}

/// A probability for each row.
pub struct Scores {
    /// The ID column's name and the rows' IDs, if rows have them. [`eva_data::KEY_SEPARATOR`] stands
    /// between the parts of a key of several columns.
    pub ids: Option<(String, Vec<String>)>,
    /// Of the positive class. NaN for a row without an ID that was left out.
    pub probabilities: Vec<f64>,
}

/// Something that a node learned from the job.
#[derive(PartialEq, Serialize)]
pub struct Disclosure {
    /// Which node or nodes.
    pub to: &'static str,
    /// What.
    pub what: &'static str,
}
