//! A study's findings as the tables of a paper. Their JSON is the output of `study --json`.

mod combine;
mod describe;
mod exports;
mod flow;
mod grids;

use eva_data::Reader;
use serde::{Serialize, Serializer};

pub use describe::{Description, Share};
pub use exports::Export;
pub use flow::{Flow, LeftOut, Linked};
pub(crate) use grids::count;
pub use grids::{Grid, GridRow};

use super::fitted::{FitSummary, Reference, Term, diagnose};
use super::outcome::Rows;
use super::performance::Performance;

/// All that a plan asked for. What is `None` in a table is withheld, unless its field says otherwise.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Study {
    /// The plan's.
    pub title: String,
    /// The column that is predicted.
    pub label: String,
    /// Its class that counts as an event, in lower case.
    pub event: Option<String>,
    /// The plan's condition on the rows.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// The owners' higher limit. A count under it is withheld.
    pub min_cell_rows: usize,
    /// From the files to the study's rows.
    pub flow: Flow,
    /// Table 1.
    pub describe: Vec<Description>,
    /// The terms of each fit of one variable, without its intercept.
    pub crude: Vec<Term>,
    /// What their categories are compared with.
    pub crude_references: Vec<Reference>,
    /// In the plan's order.
    pub models: Vec<StudyModel>,
    #[serde(skip)]
    pub(crate) rows: Rows,
}

/// One of a plan's models.
#[derive(Serialize)]
#[non_exhaustive]
pub struct StudyModel {
    /// The plan's.
    pub name: String,
    /// `ok`, or why there is no fit: `refused`, `separated`, `not_converged` or `skipped`.
    pub status: &'static str,
    /// The same in words, unless it is `ok`.
    pub problem: Option<String>,
    /// Whether it is `ok`.
    pub converged: bool,
    /// Whether the owners now hold it under its name.
    pub stored: bool,
    /// As for a fit.
    #[serde(flatten)]
    pub rows: Option<Rows>,
    /// As for a fit.
    #[serde(flatten)]
    pub fit: Option<FitSummary>,
    /// On the rows that it was fitted to.
    #[serde(flatten)]
    pub apparent: Option<Performance>,
    /// Those of the plan.
    pub folds: Option<usize>,
    /// On each row by the fit that left out its fold. In JSON the metrics are keys of its own.
    #[serde(serialize_with = "flat", skip_serializing_if = "Option::is_none")]
    pub validation: Option<Performance>,
    /// About this model alone. They are among the job's warnings too.
    pub warnings: Vec<String>,
}

fn flat<S: Serializer>(found: &Option<Performance>, to: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Flat<'p, M> {
        #[serde(flatten)]
        metrics: &'p M,
        #[serde(flatten)]
        whole: &'p Performance,
    }
    found.as_ref().map(|whole| Flat { metrics: &whole.metrics, whole }).serialize(to)
}

impl Study {
    /// Adds to each model what is wrong with it, and returns all of that.
    pub(crate) fn diagnose(&mut self, reader: Reader) -> Vec<String> {
        let mut all = Vec::new();
        for model in &mut self.models {
            let notes = model.fit.iter().flat_map(diagnose).map(|note| note.worded(reader));
            model.warnings.extend(model.problem.iter().cloned().chain(notes));
            all.extend(
                model.warnings.iter().map(|warning| format!("model `{}`: {warning}", model.name)),
            );
        }
        all
    }
}
