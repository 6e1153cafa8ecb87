//! Releasing a share to the client. A new model is stored once the client has checked it.

use eva_core::{Job, Share, Task};
use eva_data::{LabelCoding, Preparation};
use serde_json::json;

use super::models::commit;
use crate::common::failure::{Result, from_core};
use crate::common::messages::{Delivery, Event, TableFacts};
use crate::common::request::{Action, Training};
use crate::owner::context::Context;
use crate::owner::state::formula::StoredFormula;
use crate::owner::state::origin::Origin;
use crate::owner::state::store::{ModelShare, Remembered};

/// How a model's input was made.
pub struct NewModel {
    pub label: Option<LabelCoding>,
    pub preparation: Preparation,
    pub formula: Option<StoredFormula>,
    pub remembered: Remembered,
    pub recipe: String,
}

/// Records what is released, and then releases it.
pub async fn deliver(
    cx: &Context<'_>,
    job: Job,
    share: Option<Share>,
    table: Option<TableFacts>,
) -> Result<()> {
    cx.cs.call_off().await?;
    let has_estimates = cx.order.request.action.training().is_some_and(|training| training.reveal);
    let (what, rows) = match (&cx.order.request.action, &job.task) {
        // Under a hidden join an owner does not know how many rows there were.
        (_, Task::HiddenFit { .. } | Task::Study(_))
            if share.as_ref().is_some_and(Share::is_refused) =>
        {
            ("the reasons for a refusal", None)
        }
        (_, Task::HiddenFit { .. }) => {
            (if has_estimates { "estimates" } else { "counts of rows" }, None)
        }
        (_, Task::Study(_)) => ("the tables of a study", None),
        (_, Task::Assess(assessment)) => (
            "measures of performance",
            assessment.join().is_none().then(|| assessment.partition().rows()),
        ),
        (Action::Predict { .. }, Task::HiddenPredict { .. }) => ("scores", None),
        (_, Task::HiddenPredict { .. }) => ("shuffled scores and labels", None),
        (_, Task::Fit(fit)) => {
            (if share.is_some() { "estimates" } else { "nothing" }, Some(fit.partition().rows()))
        }
        (_, Task::Train { partition, .. }) if share.is_none() => {
            ("nothing", Some(partition.rows()))
        }
        (_, Task::Train { partition, .. }) => ("coefficients", Some(partition.rows())),
        (Action::Predict { .. }, Task::Predict { partition, .. }) => {
            ("scores", Some(partition.rows()))
        }
        (_, Task::Predict { partition, .. }) => {
            ("shuffled scores and labels", Some(partition.rows()))
        }
        _ => ("an operator's result", None),
    };
    let details = json!({
        "what": what,
        "suite": job.suite.name(),
        "rows": rows,
        "with_ids": table.as_ref().is_some_and(|table| table.ids.is_some() || table.join.as_ref().is_some_and(|join| join.id_column.is_some())),
        "hidden_join": table.as_ref().is_some_and(|table| table.join.as_ref().is_some_and(|join| !join.are_paired)),
        "with_coefficients": table.as_ref().is_some_and(|table| table.has_coefficients),
    });
    cx.record.write("released", details)?;
    // A client that is slow to read must not keep other jobs waiting.
    cx.slot.take();
    let [effort, cs_effort] = cx.cs.efforts.get();
    let delivery = Delivery {
        job,
        share,
        table,
        notes: cx.notes.for_client(cx.policy().min_cell_rows),
        effort,
        cs_effort,
        total_seconds: cx.started.elapsed().as_secs_f64(),
    };
    #[cfg(test)]
    let delivery = crate::deviation::applied(cx.party, delivery)?;
    cx.client.send(&Event::Delivery(Box::new(delivery))).await
}

impl NewModel {
    pub fn with_share(
        self,
        cx: &Context<'_>,
        training: &Training,
        (job, share): (&Job, &Share),
    ) -> Result<ModelShare> {
        let NewModel { label, preparation, formula, remembered, recipe } = self;
        Ok(ModelShare {
            training: cx.order.id().to_string(),
            recipe: Some(recipe).filter(|_| cx.config.keeps_record),
            origin: Some(Origin::now(cx.grant, &cx.order.request)),
            party: cx.party,
            suite: training.suite,
            partition: training.split,
            scale: training.scale,
            id_column: training.id.clone(),
            label_column: training.label.clone(),
            label,
            preparation,
            formula,
            remembered: Some(remembered),
            revealed: training.reveal,
            weight_format: share.weight_format(job).map_err(from_core)?,
            weights: share.words(),
            seal: share.seal().map(|seal| seal.to_vec()).unwrap_or_default().into(),
        })
    }
}

pub async fn release_and_store(
    cx: &Context<'_>,
    training: &Training,
    (job, share): (Job, Share),
    model: NewModel,
    facts: TableFacts,
) -> Result<()> {
    let model = model.with_share(cx, training, (&job, &share))?;
    let share = match (training.reveal, &facts.join) {
        (true, _) => Some(share),
        (false, Some(_)) => Some(share.without_estimates()),
        (false, None) => None,
    };
    deliver(cx, job, share, Some(facts)).await?;
    store_once_accepted(cx, &[(training.clone(), model)]).await
}

/// The client checks the last hop, and a result that fails there must not be stored.
pub async fn store_once_accepted(
    cx: &Context<'_>,
    models: &[(Training, ModelShare)],
) -> Result<()> {
    cx.client.recv::<()>().await?;
    for (training, model) in models {
        commit(cx, training, model).await?;
        cx.record.write("stored", json!({ "model": training.model }))?;
    }
    cx.client.send(&()).await
}
