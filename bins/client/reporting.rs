//! The second job behind the report of a new model.

use anyhow::{Context, Result};
use eva_node::{Action, FailureKind, ModelName, Outcome};

use crate::jobs::Jobs;
use crate::results::show;

/// Adds the metrics on the rows that made the model. The model is stored by now, so it is shown
/// whatever becomes of this job.
pub async fn evaluate_for_report(
    jobs: &Jobs,
    model: ModelName,
    outcome: &mut Outcome,
    json: bool,
) -> Result<()> {
    match jobs.run(Action::Evaluate { model, id: None, with_coefficients: false }).await {
        Ok(evaluated) => outcome.add_evaluation(evaluated),
        Err(why) if why.kind == FailureKind::Refused => {
            outcome.warnings.push(format!("the report has no metrics: {why}"))
        }
        Err(failure) => {
            return show(outcome, json).and(Err(failure).context("the report's evaluation failed"));
        }
    }
    Ok(())
}
