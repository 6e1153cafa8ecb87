//! What a study adds to an owner's delivery.

use serde::{Deserialize, Serialize};

use super::formula::FormulaFacts;

/// What the client needs, beside the shares, to make the tables.
#[derive(Serialize, Deserialize)]
pub struct StudyFacts {
    /// The label's class that counts as 1, if this owner knows it.
    pub event: Option<String>,
    /// One for each item of the plan.
    pub items: Vec<ItemFacts>,
}

#[derive(Serialize, Deserialize)]
pub enum ItemFacts {
    /// It is the job's next analysis.
    Analysed(Box<AnalysisFacts>),
    /// An owner could not work it out from its rows. That owner says why.
    Skipped(Option<String>),
}

#[derive(Serialize, Deserialize)]
pub struct AnalysisFacts {
    pub formula: FormulaFacts,
    /// The names of a model's terms, for its breaches.
    pub columns: Vec<String>,
    /// For a described number of this owner's: what was taken from it, and what it was divided by.
    /// There are none if the owner withholds its moments.
    pub units: Option<[f64; 2]>,
}
