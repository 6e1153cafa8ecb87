//! The private suite: fixed point in the field of 2^127 − 1. `docs/protocol.md` describes it.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub mod benchmarks;
mod check;
mod field;
pub(crate) mod formula;
mod kernels;
mod lookup;
mod matrix;
mod measure;
pub(crate) mod operators;
pub(crate) mod plan;
mod regression;
mod supply;
mod taylor;
mod tree;
mod values;

use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::net::Net;
use crate::random::Seed;
use crate::regression::{s2plorp, s2plort};
use crate::role::Role;
use crate::{Input, Job, Operator, Task};
pub(crate) use check::Released;
use check::{Challenge, Transcript};
use field::Fp;
use operators::{S2PR_RANGE, Scales};
use plan::Plan;
use regression::Model;
use supply::Supply;
use taylor::Table;
use tree::Expander;
use values::Shared;

/// One node's run of the suite. Each step is one function for all three nodes: what is inside a
/// call to `deal` or `publish` happens at the CS, and the parties receive its result.
struct Session<'a, 'n> {
    role: Role,
    supply: Supply<'a, 'n>,
    challenge: Challenge,
    transcript: Transcript,
    expander: Expander,
}

impl<'a, 'n> Session<'a, 'n> {
    /// Starts a run in which no vector is longer than `longest`.
    async fn start(net: &'n mut Net<'a>, seed: &Seed, longest: usize) -> Result<Self> {
        let mut supply = Supply::start(net, seed).await?;
        let challenge = Challenge::new(supply.keys(), longest);
        let expander = Expander::new(supply.tree_key);
        let role = supply.net.role();
        Ok(Session { role, supply, challenge, transcript: Transcript::default(), expander })
    }

    /// Every product and look-up passes through here, which is where tests inject faults.
    fn computed(&self, result: Shared) -> Shared {
        #[cfg(test)]
        let result = {
            let mut result = result;
            let Shared { values, tag } = &mut result;
            if let Some((index, bit)) = crate::tests::faults::in_output(self.role, values.len() + 1)
            {
                let element = values.get_mut(index).unwrap_or(tag);
                *element = (element.value() ^ 1 << bit).into();
            }
            result
        };
        result
    }
}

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

pub(crate) fn join_weight(format: plan::WeightFormat, alices: u128, bobs: u128) -> f64 {
    (Fp::from(alices) + Fp::from(bobs)).decode(format.scale())
}
