//! The kinds of job, each in a folder that puts the steps together.

mod fit;
mod operate;
mod score;
mod study;
mod train;

use serde_json::json;

use super::context::Context;
use crate::common::failure::Result;
use crate::common::refusal::Mistake;
use crate::common::request::Action;
use score::{evaluate, predict, serve};

/// Makes sure that both owners have one order, and runs the job that it names.
pub async fn run_job(cx: &Context<'_>) -> Result<()> {
    let request = &cx.order.request;
    let ordered = json!([request, cx.grant.peer.fingerprint]).to_string();
    let differs = Mistake::DifferentOrders.into();
    cx.peer.claim(&ordered, differs).await?;
    match &request.action {
        Action::Fit(training, fitting) => fit::fit(cx, training, fitting).await,
        Action::Study { plan, replace } => study::study(cx, plan, *replace).await,
        Action::Train(training, descent) => train::train(cx, training, descent).await,
        Action::Predict { model, id } => predict(cx, model, id.as_deref()).await,
        Action::Evaluate { model, id, with_coefficients } => {
            evaluate(cx, model, id.as_deref(), *with_coefficients).await
        }
        Action::Serve { model, id } => serve(cx, model, id.as_deref()).await,
        Action::Operate { suite, operator } => operate::operate(cx, *suite, *operator).await,
    }
}
