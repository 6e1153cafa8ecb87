//! What a client asks for.

use std::fmt;
use std::str::FromStr;

use eva_core::{Operator, Schedule, Suite};
use eva_data::Scale;
use eva_wire::Failure;
use serde::{Deserialize, Serialize};

use super::failure::{Result, ensure, from_core};
use super::fitting::Fitting;
use super::plan::StudyPlan;
use super::refusal::Mistake;

/// A job as the client puts it. Both owners get the same one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// What to do.
    pub action: Action,
    /// Alice's and Bob's data sets, by the names in their configs.
    pub datasets: [Vec<String>; 2],
}

/// The kinds of job.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// Finds the maximum-likelihood model and stores its shares.
    Fit(Training, Fitting),
    /// Trains a model by gradient descent and stores its shares.
    Train(Training, Descent),
    /// Scores each row.
    Predict {
        /// The stored model.
        model: ModelName,
        /// The ID column, if it is not the one that the model remembers.
        id: Option<String>,
    },
    /// Scores the rows and compares them with their labels.
    Evaluate {
        /// The stored model.
        model: ModelName,
        /// The ID column, if it is not the one that the model remembers.
        id: Option<String>,
        /// Asks for the coefficients too, if this client may have them.
        with_coefficients: bool,
    },
    /// Runs one operator.
    Operate {
        /// Which protocols to use.
        suite: Suite,
        /// Which operator.
        operator: Operator,
    },
    /// Scores applicants as the client sends them, until it stops. Alice has no data set.
    Serve {
        /// The stored model.
        model: ModelName,
        /// The ID column, if it is not the one that the model remembers.
        id: Option<String>,
    },
    /// Runs a plan that both owners have approved.
    Study {
        /// Its data sets must be the request's.
        plan: Box<StudyPlan>,
        /// Whether the models that it stores may replace others than its own.
        replace: bool,
    },
}

/// The settings of any job that makes a model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Training {
    /// The name to store the model under.
    pub model: ModelName,
    /// Whether a model of that name may be replaced.
    pub replace: bool,
    /// Whether the client gets the coefficients.
    pub reveal: bool,
    /// Which protocols to use.
    pub suite: Suite,
    /// How the table is split.
    pub split: Split,
    /// The label's column.
    pub label: String,
    /// The label's positive class.
    pub positive: Option<String>,
    /// The column that identifies rows.
    pub id: Option<String>,
    /// How to scale the features.
    pub scale: Scale,
    /// The penalty on the weights.
    pub l2: f64,
}

/// The settings that only gradient descent has. Those left out are chosen from the data's size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Descent {
    /// Passes over the data.
    pub epochs: Option<u32>,
    /// Rows in a step.
    pub batch_size: Option<usize>,
    /// The step size.
    pub learning_rate: Option<f64>,
    /// The seed by which rows are shuffled, if they are.
    pub shuffle: Option<u64>,
}

/// How the joint table is split between the owners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Split {
    /// The same rows, different columns.
    Vertical,
    /// The same columns, different rows.
    Horizontal,
    /// Each cell is the sum of the owners' cells.
    Additive,
}

impl Request {
    /// Refuses what is wrong whatever the data.
    pub fn check(&self) -> Result<()> {
        let mut files = 1;
        match &self.action {
            Action::Fit(training, fitting) => {
                ensure(
                    (training.suite, training.scale) == (Suite::Private, Scale::Standard),
                    Mistake::FitSuite,
                )?;
                fitting.check(&training.label, training.l2)?;
            }
            Action::Study { plan, .. } => {
                plan.check()?;
                let named = [&plan.alice, &plan.bob].map(|name| vec![name.clone()]);
                ensure(self.datasets == named, Mistake::DatasetCount(1))?;
            }
            Action::Train(training, descent) => {
                training.suite.check().map_err(from_core)?;
                // With this many columns the default rate is too small to be at fault.
                descent.schedule(training.l2, 1, 1 << 30, 1).check().map_err(from_core)?;
            }
            Action::Operate { suite, operator } => {
                suite.check().map_err(from_core)?;
                files = operator.operand_count();
            }
            Action::Serve { .. } => {
                return ensure(
                    self.datasets.each_ref().map(Vec::len) == [0, 1],
                    Mistake::ServedDatasets,
                );
            }
            Action::Predict { .. } | Action::Evaluate { .. } => {}
        }
        ensure(self.datasets.iter().all(|own| own.len() == files), Mistake::DatasetCount(files))
    }
}

impl Action {
    /// All that [`Action::name`] can be.
    pub(crate) const NAMES: [&str; 7] =
        ["fit", "study", "train", "predict", "evaluate", "op", "serve"];

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Action::Fit(..) => "fit",
            Action::Study { .. } => "study",
            Action::Train(..) => "train",
            Action::Predict { .. } => "predict",
            Action::Evaluate { .. } => "evaluate",
            Action::Operate { .. } => "op",
            Action::Serve { .. } => "serve",
        }
    }

    /// The settings of a job that makes a model.
    pub(crate) fn training(&self) -> Option<&Training> {
        match self {
            Action::Fit(training, _) | Action::Train(training, _) => Some(training),
            _ => None,
        }
    }

    pub(crate) fn fitting(&self) -> Option<&Fitting> {
        match self {
            Action::Fit(_, fitting) => Some(fitting),
            _ => None,
        }
    }

    pub(crate) fn plan(&self) -> Option<&StudyPlan> {
        match self {
            Action::Study { plan, .. } => Some(plan),
            _ => None,
        }
    }

    /// Whether a formula says which rows have gaps, and makes the terms.
    pub(crate) fn has_formula(&self) -> bool {
        self.plan().is_some() || self.fitting().is_some_and(|own| own.formula.is_some())
    }

    /// The job without what has no bearing on its model: its name, and who gets it.
    pub(crate) fn essence(&self) -> Action {
        if let Some(plan) = self.plan() {
            return Action::Study { plan: plan.essence().into(), replace: false };
        }
        let mut essence = self.clone();
        if let Action::Fit(training, _) | Action::Train(training, _) = &mut essence {
            (training.model, training.replace, training.reveal) =
                (ModelName(String::new()), false, false);
        }
        essence
    }

    pub(crate) fn model(&self) -> Option<&ModelName> {
        match self {
            Action::Fit(Training { model, .. }, _)
            | Action::Train(Training { model, .. }, _)
            | Action::Predict { model, .. }
            | Action::Serve { model, .. }
            | Action::Evaluate { model, .. } => Some(model),
            Action::Study { .. } | Action::Operate { .. } => None,
        }
    }
}

impl Descent {
    /// Fills in what the user left out. Each step costs three flights, so the defaults take about
    /// 500 large steps, at a rate that stays stable when standardised columns are correlated.
    pub(crate) fn schedule(
        &self,
        l2: f64,
        rows: usize,
        columns: usize,
        least_batch: usize,
    ) -> Schedule {
        const STEPS: usize = 500;
        let batch_size = self.batch_size.unwrap_or_else(|| {
            // Even batches: a few rows left over would make one noisy step in every epoch.
            let batches = rows / (rows / 4).clamp(32, 1024).max(least_batch);
            rows.div_ceil(batches.max(1))
        });
        let batches = rows.div_ceil(batch_size.max(1)).max(1);
        Schedule {
            epochs: self.epochs.unwrap_or(STEPS.div_ceil(batches).max(2) as u32),
            batch_size,
            learning_rate: self
                .learning_rate
                .unwrap_or_else(|| (2.5 / (columns as f64).sqrt()).min(1.0).min(1.0 / l2.abs())),
            l2,
            shuffle: self.shuffle,
        }
    }
}

/// A model's name. It is safe to use as a file name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ModelName(String);

impl TryFrom<String> for ModelName {
    type Error = Failure;

    fn try_from(name: String) -> Result<ModelName> {
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
        ensure(
            is_plain && name.starts_with(char::is_alphanumeric) && name.len() <= 100,
            Mistake::ModelName,
        )?;
        Ok(ModelName(name))
    }
}

impl ModelName {
    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for ModelName {
    type Err = Failure;

    fn from_str(name: &str) -> Result<ModelName> {
        name.to_owned().try_into()
    }
}

impl fmt::Display for ModelName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
