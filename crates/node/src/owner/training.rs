//! `train` at an owner.

use eva_core::{Input, Job, Task};
use serde_json::json;

use super::matrix::{facts_of, read_labels};
use super::origin::Origin;
use super::safeguards::Purpose;
use super::session::Session;
use super::store::ModelShare;
use super::table::Use;
use crate::common::failure::{Result, from_core};
use crate::common::messages::SMALL;
use crate::common::request::Training;

impl Session<'_> {
    pub(super) async fn train(&mut self, training: &Training) -> Result<()> {
        // Checked again when the model is stored, but no one should train for an hour to hear it.
        drop(self.make_room(training).await?);
        let mut own = self.select_rows(Use::Training(training), training.id.as_deref()).await?;
        let label = self.settle_label(&own, training).await?;
        let preparation = self.settle_preparation(&own, training).await?;
        let partition = self.settle_partition(&own, &preparation).await?;

        let least_batches = self.both(self.config.rules.policy.min_batch_size).await?;
        let least_batch = least_batches[0].max(least_batches[1]);
        let schedule = training.schedule(partition.rows(), partition.weights() - 1, least_batch);
        self.admit_batches(&schedule, partition.rows())?;

        let order = partition.row_order(self.party, schedule.shuffle);
        own.rows = order.into_iter().map(|place| own.rows[place]).collect();
        let labels = read_labels(&own, label.as_ref())?;
        let mut facts = facts_of(&own, training.split, training.scale);
        let charge = self.price(&own, Purpose::Model, &self.order.id().to_string())?;
        let remembered = Some(own.remembered());
        let features = self.features(own, &preparation, &partition)?;
        self.admit_design(&partition, &features, &preparation.feature_names(), labels.as_deref())
            .await?;
        self.spend(charge).await?;
        let bounds =
            self.publish_bounds(&training.suite, &features, &partition, Some(&schedule)).await?;
        let job = Job { suite: training.suite, task: Task::Train { partition, schedule, bounds } };
        let share = self.compute(&job, Input::training(features, labels), true).await?;

        if training.reveal {
            facts.feature_names = preparation.feature_names();
        }
        let model = ModelShare {
            training: self.order.id().to_string(),
            origin: Some(Origin::now(self.grant, &self.order.request)),
            party: self.party,
            suite: training.suite,
            partition: training.split,
            scale: training.scale,
            id_column: training.id.clone(),
            label_column: training.label.clone(),
            label,
            preparation,
            remembered,
            revealed: training.reveal,
            weight_format: job.weight_format().map_err(from_core)?,
            weights: share.words(),
        };
        self.deliver(job, training.reveal.then_some(share), Some(facts)).await?;
        // The client checks the last hop, and a result that fails there must not be stored.
        self.links.client.recv::<()>(SMALL).await?;
        self.commit(training, &model).await?;
        self.record.write("stored", json!({}))?;
        self.links.client.send(&()).await
    }
}
