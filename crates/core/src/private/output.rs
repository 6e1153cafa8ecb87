//! What a job leaves at an owner, and how the client reads two of those.

use serde::{Deserialize, Serialize};

use super::arithmetic::field::Fp;
use super::fit::fitted::{FitFacts, Fitted};
use super::jobs::operators::{S2PR_RANGE, Scales};
use super::jobs::plan::Plan;
use super::jobs::{formula, measure};
use super::lookup::taylor::Table;
use super::sharing::challenge::Axis;
use super::sharing::release::{Column, Join, Released};
use super::sharing::seal::Seal;
use crate::error::{Error, Result, WRONG_SHARE};
use crate::job::bounds::WeightFormat;
use crate::job::fit::Fit;
use crate::job::operator::Operator;
use crate::job::task::Task;

/// What is skipped stays with the owner when the rest is sent.
#[derive(Serialize, Deserialize)]
pub struct Output {
    pub released: Released,
    pub fit: Option<FitFacts>,
    /// The coefficients of a fit or a prediction.
    #[serde(skip)]
    pub withheld: Option<Column>,
    #[serde(skip)]
    pub seal: Option<Seal>,
    #[serde(skip)]
    pub measured: Option<Vec<f64>>,
}

impl Output {
    pub fn new(released: Released) -> Output {
        Output { released, fit: None, withheld: None, seal: None, measured: None }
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
        Task::Fit(fit) => {
            let terms = combine_fit(fit, shares)?.terms;
            return Ok(terms.iter().map(|term| term.value.unwrap_or(f64::NAN)).collect());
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

pub fn combine_fit(fit: &Fit, [alice, bob]: [&Output; 2]) -> Result<Fitted> {
    let (Some(alices), Some(bobs)) = (&alice.fit, &bob.fit) else { return Err(WRONG_SHARE) };
    let (released, lengths) = ([&alice.released, &bob.released], Fitted::column_lengths(fit));
    Fitted::read(fit, &Released::join(released, &lengths, (Join::Sum, Axis::Rows))?, [alices, bobs])
}

/// The coefficients that follow a prediction's `rows` probabilities.
pub fn combine_weights(
    (rows, coefficients): (usize, usize),
    format: WeightFormat,
    shares: [&Output; 2],
) -> Result<Vec<f64>> {
    let released = shares.map(|share| &share.released);
    let columns = Released::join(released, &[rows, coefficients], (Join::Sum, Axis::Rows))?;
    Ok(columns[1].iter().map(|coefficient| coefficient.decode(format.scale())).collect())
}

pub fn join_weight(format: WeightFormat, alices: u128, bobs: u128) -> f64 {
    (Fp::from(alices) + Fp::from(bobs)).decode(format.scale())
}
