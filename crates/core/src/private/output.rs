//! What a job leaves at an owner, and how the client reads two of those.

use serde::{Deserialize, Serialize};

use super::arithmetic::field::Fp;
use super::assess::performance::Performance;
use super::assess::stored;
use super::fit::fitted::{FitFacts, Fitted};
use super::fit::plan::Plan as FitPlan;
use super::jobs::operators::{S2PR_RANGE, Scales};
use super::jobs::plan::Plan;
use super::jobs::{formula, hidden_prediction, measure};
use super::join::report::Joined;
use super::lookup::taylor::Table;
use super::sharing::challenge::Axis;
use super::sharing::release::{Column, Join, Released};
use super::sharing::seal::Seal;
use super::study::findings::Findings;
use super::study::models::Stored;
use super::study::run::Concluded;
use crate::error::{Error, Result, WRONG_SHARE, require};
use crate::job::bounds::WeightFormat;
use crate::job::operator::Operator;
use crate::job::task::Task;

/// What is skipped stays with the owner when the rest is sent.
#[derive(Serialize, Deserialize)]
pub struct Output {
    pub released: Released,
    pub fit: Option<FitFacts>,
    /// For each analysis of a study, as in [`FitFacts`].
    #[serde(default)]
    pub exponents: Vec<Vec<i16>>,
    /// The models that a study stores, each with its analysis's place.
    #[serde(skip)]
    pub models: Vec<(usize, Output)>,
    /// The coefficients of a fit or a prediction.
    #[serde(skip)]
    pub withheld: Option<Column>,
    #[serde(skip)]
    pub seal: Option<Seal>,
    #[serde(skip)]
    pub measured: Option<Vec<f64>>,
    #[serde(skip)]
    pub is_refused: bool,
}

impl Output {
    pub fn new(released: Released) -> Output {
        Output {
            released,
            fit: None,
            exponents: Vec::new(),
            models: Vec::new(),
            withheld: None,
            seal: None,
            measured: None,
            is_refused: false,
        }
    }

    pub fn of_study(Concluded { released, is_refused, exponents, stored }: Concluded) -> Output {
        let model = |(place, Stored { coefficients, seal, passes })| {
            let fit = Some(FitFacts { passes, exponents: Vec::new() });
            let nothing = Output::new(Released::default());
            (place, Output { fit, withheld: Some(coefficients), seal: Some(seal), ..nothing })
        };
        Output {
            is_refused,
            exponents,
            models: stored.into_iter().map(model).collect(),
            ..Output::new(released)
        }
    }

    pub fn words(&self) -> Vec<u128> {
        let columns =
            if self.fit.is_some() { self.withheld.as_slice() } else { &self.released.columns };
        columns.iter().flat_map(|column| &column.values).map(|value| value.value()).collect()
    }
}

/// The verified result of `shape`, row by row.
pub fn combine(task: &Task, mut shape: (usize, usize), shares: [&Output; 2]) -> Result<Vec<f64>> {
    let (mut axis, mut operator) = (Axis::Rows, None);
    let scale = match task {
        Task::Train { partition, schedule, bounds } => {
            axis = Axis::Columns;
            Plan::for_training(partition, schedule, bounds)?.stored.scale()
        }
        Task::Fit(_) | Task::HiddenFit { .. } => {
            let terms = combine_fit(task, shares)?.terms;
            return Ok(terms.iter().map(|term| term.value.unwrap_or(f64::NAN)).collect());
        }
        Task::HiddenPredict { .. } => {
            let scores =
                combine_joined(task, shares)?.scores.into_iter().map(|own| own.probability);
            return Ok(scores.chain(std::iter::repeat(f64::NAN)).take(shape.0).collect());
        }
        Task::Assess(_) => {
            return Ok(vec![combine_assessment(task, shares)?.map_or(f64::NAN, |own| own.auc)]);
        }
        Task::Study(_) => {
            return Ok(combine_study(task, shares)?.flow.rows.map(|own| own as f64).into());
        }
        Task::Predict { .. } => Table::sigmoid_for_results().gain(1.0).scale,
        Task::Operate { operator: which, operands } => {
            operator = Some(*which);
            Scales::of(*which, operands).result
        }
        Task::Measure { spread, .. } | Task::MeasureForOwners { spread, .. } => {
            shape = (shape.0 * shape.1, 1);
            measure::result_scale(*spread)
        }
        Task::Compose { steps, .. } => formula::result_scale(steps)?,
    };
    let join = if operator == Some(Operator::S2patp) { Join::Product } else { Join::Sum };
    let released = shares.map(|share| &share.released);
    let columns = Released::join(released, &vec![shape.0; shape.1], (join, axis))?;
    if operator == Some(Operator::S2pr)
        && let Some(at) = columns[0].iter().position(|&value| value == Fp::ZERO)
    {
        let (least, most, number) = (S2PR_RANGE.start, S2PR_RANGE.end, at + 1);
        return Err(Error::Refused(format!(
            "the reciprocal needs |a + b| from 2^{least} to 2^{most}, and number {number} is zero \
             or outside that range"
        )));
    }
    let rows = (0..shape.0).map(|row| columns.iter().map(move |column| column[row].decode(scale)));
    Ok(rows.flatten().collect())
}

/// The first columns, which have these `lengths`.
fn join_columns(shares: [&Output; 2], lengths: &[usize]) -> Result<Vec<Vec<Fp>>> {
    Released::join(shares.map(|share| &share.released), lengths, (Join::Sum, Axis::Rows))
}

pub fn combine_fit(task: &Task, shares: [&Output; 2]) -> Result<Fitted> {
    let (fit, mut lengths) = (task.fit().ok_or(WRONG_SHARE)?, Vec::new());
    if let Some(join) = task.join() {
        let breaches = combine_joined(task, shares)?.breaches;
        require(breaches.is_empty(), || {
            format!("the joined rows break the owners' limits: {breaches:?}")
        })?;
        lengths = Joined::column_lengths(join);
    }
    let [Some(alices), Some(bobs)] = shares.map(|own| own.fit.as_ref()) else {
        return Err(WRONG_SHARE);
    };
    let columns = join_columns(shares, &[&lengths[..], &Fitted::column_lengths(fit)].concat())?;
    Fitted::read((fit, task.join()), &columns[lengths.len()..], [alices, bobs])
}

pub fn combine_joined(task: &Task, shares: [&Output; 2]) -> Result<Joined> {
    match task {
        Task::HiddenFit { fit, join } => {
            let weights =
                FitPlan::new(fit, Some(join))?.precision.weights.filter(|_| fit.is_weighted());
            Ok(Joined::read(join, &join_columns(shares, &Joined::column_lengths(join))?, weights))
        }
        Task::HiddenPredict { join, has_labels, .. } => {
            let columns =
                join_columns(shares, &hidden_prediction::column_lengths(join, *has_labels))?;
            Ok(hidden_prediction::read(join, *has_labels, &columns))
        }
        Task::Assess(assessment) => {
            let join = assessment.join().ok_or(WRONG_SHARE)?;
            Ok(Joined::read(join, &join_columns(shares, &Joined::column_lengths(join))?, None))
        }
        _ => Err(WRONG_SHARE),
    }
}

pub fn combine_assessment(task: &Task, shares: [&Output; 2]) -> Result<Option<Performance>> {
    let Task::Assess(assessment) = task else { return Err(WRONG_SHARE) };
    let columns = join_columns(shares, &stored::column_lengths(assessment))?;
    Ok(Performance::read(&columns[columns.len() - Performance::COLUMN_LENGTHS.len()..]))
}

pub fn combine_study(task: &Task, shares: [&Output; 2]) -> Result<Findings> {
    let Task::Study(study) = task else { return Err(WRONG_SHARE) };
    Findings::read(
        study,
        |lengths| join_columns(shares, lengths),
        shares.map(|own| &own.exponents[..]),
    )
}

/// The coefficients that follow a prediction's results.
pub fn combine_weights(task: &Task, shares: [&Output; 2]) -> Result<Vec<f64>> {
    let (mut lengths, partition, format) = match task {
        Task::Predict { partition, weights, .. } => (vec![partition.rows()], *partition, weights),
        Task::HiddenPredict { join, weights, has_labels, .. } => {
            (hidden_prediction::column_lengths(join, *has_labels), join.partition(), weights)
        }
        _ => return Err(WRONG_SHARE),
    };
    lengths.push(partition.weights());
    let coefficients = join_columns(shares, &lengths)?.pop().unwrap_or_default();
    Ok(coefficients.iter().map(|own| own.decode(format.scale())).collect())
}

pub fn join_weight(format: WeightFormat, alices: u128, bobs: u128) -> f64 {
    (Fp::from(alices) + Fp::from(bobs)).decode(format.scale())
}
