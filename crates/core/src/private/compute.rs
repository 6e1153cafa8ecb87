//! A node's run of any job, from its input to what it may release.

use super::assess::stored;
use super::fit::newton;
use super::jobs::plan::Plan;
use super::jobs::regression::Model;
use super::jobs::{hidden_prediction, measure};
use super::output::Output;
use super::sharing::release::Join;
use super::sharing::session::Session;
use super::sharing::values::Shared;
use super::study::run::conduct;
use crate::error::Result;
use crate::job::input::Input;
use crate::job::layout::Layout;
use crate::job::task::{Spread, Task};
use crate::net::seat::Net;
use crate::random::Seed;
use crate::regression::s2plort;

pub async fn run(task: &Task, input: &mut Input, net: &mut Net<'_>, seed: &Seed) -> Result<Output> {
    let observer = net.observer;
    match task {
        Task::Train { partition, schedule, bounds } => {
            let plan = Plan::for_training(partition, schedule, bounds)?;
            let layout = Layout::for_training(partition, schedule);
            let mut session = Session::start(net, seed, layout.sides()).await?;
            let mut model = Model::for_training(&mut session, &layout, plan, input).await?;
            let coefficients = s2plort(&mut model, &layout, schedule, observer).await?;
            drop(model);
            let (coefficients, seal) = session.for_storage(&coefficients).await?;
            let mut output = Output::new(session.release(vec![coefficients], Join::Sum).await?);
            output.seal = Some(seal);
            Ok(output)
        }
        Task::Fit(fit) => newton::fit(fit, None, input, net, seed).await,
        Task::HiddenFit { fit, join } => newton::fit(fit, Some(join), input, net, seed).await,
        Task::HiddenPredict { join, weights, bounds, has_labels } => {
            let plan = Plan::for_hidden_prediction(join, *weights, bounds)?;
            let (session, results) =
                hidden_prediction::predict((join, *has_labels), plan, input, (net, seed)).await?;
            let mut output = release(session, &results).await?;
            output.withheld = output.released.columns.pop();
            Ok(output)
        }
        Task::Predict { partition, weights, bounds } => {
            let plan = Plan::for_prediction(partition, *weights, bounds)?;
            let layout = Layout::for_prediction(partition);
            let mut session = Session::start(net, seed, layout.sides()).await?;
            let results = session.s2plorp(&layout, plan, input).await?;
            let mut output = release(session, &results).await?;
            output.withheld = output.released.columns.pop();
            Ok(output)
        }
        Task::Assess(assessment) => {
            let (session, results) = stored::assess(assessment, input, (net, seed)).await?;
            release(session, &results).await
        }
        Task::Study(study) => conduct(study, input, net, seed).await.map(Output::of_study),
        Task::Operate { operator, operands } => {
            let session = Session::start(net, seed, operands[0][0].shape()).await?;
            session.operate(*operator, operands, input).await.map(Output::new)
        }
        &(Task::Measure { spread, rows, columns }
        | Task::MeasureForOwners { spread, rows, columns }) => {
            let longest = if spread == Spread::Range { 2 * rows * columns } else { columns };
            let mut session = Session::start(net, seed, (longest, 0)).await?;
            let statistics = session.measure(spread, (rows, columns), input).await?;
            let mut measured = None;
            if matches!(task, Task::MeasureForOwners { .. }) {
                let revealable = session.deal_revealable(&statistics).await?;
                let values = session.reveal(revealable).await?;
                let scale = measure::result_scale(spread);
                measured = Some(values.iter().map(|value| value.decode(scale)).collect());
            }
            Ok(Output { measured, ..release(session, &[statistics]).await? })
        }
        Task::Compose { steps, length } => {
            let mut session = Session::start(net, seed, (*length, 0)).await?;
            let value = session.evaluate(steps, *length, input).await?;
            release(session, &[value]).await
        }
    }
}

async fn release(mut session: Session<'_, '_>, results: &[Shared]) -> Result<Output> {
    let columns = session.all_settled(results).await?;
    session.release(columns, Join::Sum).await.map(Output::new)
}
