//! The private suite: fixed point in the field of 2^127 − 1. `docs/protocol.md` describes it.

mod arithmetic;
pub mod benchmarks;
pub(crate) mod jobs;
mod lookup;
mod matrix;
mod sharing;

use crate::error::{Error, Result};
use crate::job::bounds::WeightFormat;
use crate::job::input::Input;
use crate::job::layout::Layout;
use crate::job::operator::Operator;
use crate::job::task::{Job, Task};
use crate::net::seat::Net;
use crate::random::Seed;
use crate::regression::{s2plorp, s2plort};
use arithmetic::field::Fp;
use jobs::operators::{S2PR_RANGE, Scales};
use jobs::plan::Plan;
use jobs::regression::Model;
use jobs::{formula, measure};
use lookup::taylor::Table;
pub(crate) use sharing::check::Released;
use sharing::session::Session;
use sharing::values::Shared;
pub(crate) async fn run(
    job: &Job,
    input: Input,
    net: &mut Net<'_>,
    seed: &Seed,
) -> Result<Released> {
    let observer = net.observer;
    match &job.task {
        Task::Train { partition, schedule, bounds } => {
            let plan = Plan::for_training(partition, schedule, bounds)?;
            let layout = Layout::for_training(partition, schedule);
            let mut session = Session::start(net, seed, layout.longest_side()).await?;
            let mut model = Model::for_training(&mut session, &layout, plan, input).await?;
            let weights = s2plort(&mut model, &layout, schedule, observer).await?;
            drop(model);
            session.release(vec![weights]).await
        }
        Task::Predict { partition, weights, bounds } => {
            let plan = Plan::for_prediction(partition, *weights, bounds)?;
            let layout = Layout::for_prediction(partition);
            let mut session = Session::start(net, seed, layout.longest_side()).await?;
            let mut stored = Shared::zeros(layout.width);
            stored.values.iter_mut().zip(input.weights.iter()).for_each(|(to, &w)| *to = w.into());
            let weights = session.input(&stored.values).await?;
            let weights = session.share(&weights).await?;
            let mut model = Model::for_prediction(&mut session, &layout, plan, input).await?;
            let probabilities = s2plorp(&mut model, &layout, &weights).await?;
            drop(model);
            session.release(vec![probabilities]).await
        }
        Task::Operate { operator, operands } => {
            let longest = operands[0][0].rows.max(operands[0][0].columns);
            Session::start(net, seed, longest).await?.operate(*operator, operands, input).await
        }
        &Task::Measure { spread, rows, columns } => {
            let longest = if spread == crate::Spread::Range { 2 * rows * columns } else { columns };
            let mut session = Session::start(net, seed, longest).await?;
            let statistics = session.measure(spread, (rows, columns), input).await?;
            session.release(vec![statistics]).await
        }
        Task::Compose { steps, length } => {
            let mut session = Session::start(net, seed, *length).await?;
            let value = session.evaluate(steps, *length, input).await?;
            session.release(value).await
        }
    }
}

/// At the client: the verified result of `shape`, row by row.
pub(crate) fn combine(
    job: &Job,
    shape: (usize, usize),
    shares: [&Released; 2],
) -> Result<Vec<f64>> {
    let (mut shape, mut operator) = (shape, None);
    let scale = match &job.task {
        Task::Train { .. } => job.weight_format()?.scale(),
        Task::Predict { .. } => Table::sigmoid_for_results().gain(1.0).scale,
        Task::Operate { operator: which, operands } => {
            operator = Some(*which);
            Scales::of(*which, operands).result
        }
        Task::Measure { spread, .. } => {
            shape = (shape.0 * shape.1, 1);
            measure::result_scale(*spread)
        }
        Task::Compose { steps, .. } => formula::result_scale(steps)?,
    };
    let join: fn(Fp, Fp) -> Fp =
        if operator == Some(Operator::S2patp) { |a, b| a * b } else { |a, b| a + b };
    let columns = Released::open(shares, shape, join)?;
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

pub(crate) fn join_weight(format: WeightFormat, alices: u128, bobs: u128) -> f64 {
    (Fp::from(alices) + Fp::from(bobs)).decode(format.scale())
}
