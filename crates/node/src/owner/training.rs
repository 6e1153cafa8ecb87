//! `train` at an owner.

use eva_core::{Input, Job, Partition, RowBounds, Schedule, Suite, Task};
use eva_data::{LabelCoding, Preparation};
use ndarray::Array2;
use serde_json::json;

use super::rows::Selection;
use super::session::Session;
use crate::failure::{Result, from_core};
use crate::messages::{SMALL, TableFacts};
use crate::store::ModelShare;
use crate::{Split, Training};

impl Session<'_> {
    pub(super) async fn train(&mut self, training: &Training) -> Result<()> {
        // Checked again when the model is stored, but no one should train for an hour to hear it.
        drop(self.make_room(training).await?);
        let mut own = self.select_rows(training.split, training.id.as_deref()).await?;
        let label = self.settle_label(&own, training).await?;
        let preparation = self.settle_preparation(&own, training).await?;
        let partition = self.settle_partition(&own, &preparation).await?;

        let least_batches = self.both(self.config.rules.policy.min_batch_size).await?;
        let least_batch = least_batches[0].max(least_batches[1]);
        let schedule = training.schedule(partition.rows(), partition.weights() - 1, least_batch);
        self.config.rules.admit_batch(schedule.batch_size.min(partition.rows()))?;

        let order = partition.row_order(self.party, schedule.shuffle);
        own.rows = order.into_iter().map(|place| own.rows[place]).collect();
        let labels = read_labels(&own, label.as_ref())?;
        let mut facts = facts_of(&own, training.split, training.scale);
        let features = self.features(own, &preparation, &partition)?;
        let bounds =
            self.publish_bounds(&training.suite, &features, &partition, Some(&schedule)).await?;
        let job = Job { suite: training.suite, task: Task::Train { partition, schedule, bounds } };
        let share = self.compute(&job, Input::training(features, labels), true).await?;

        if training.reveal {
            facts.feature_names = preparation.feature_names();
        }
        let model = ModelShare {
            training: self.order.id().to_string(),
            party: self.party,
            suite: training.suite,
            partition: training.split,
            scale: training.scale,
            id_column: training.id.clone(),
            label_column: training.label.clone(),
            label,
            preparation,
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

    /// Refuses a table that is too large before its matrix is built.
    pub(super) async fn settle_partition(
        &self,
        own: &Selection<'_>,
        preparation: &Preparation,
    ) -> Result<Partition> {
        let partition = own.partition(self.both(preparation.feature_names().len()).await?)?;
        partition.check().map_err(from_core)?;
        self.admit_memory(16 * partition.rows() as u64 * partition.weights() as u64)?;
        Ok(partition)
    }

    /// This owner's matrix. The table is given up, since the protocol needs its memory.
    pub(super) fn features(
        &mut self,
        own: Selection<'_>,
        preparation: &Preparation,
        partition: &Partition,
    ) -> Result<Array2<f64>> {
        let prepared =
            preparation.apply(&own.table, &own.rows, partition.holds_intercept(self.party));
        let prepared = prepared.map_err(|why| own.source.fault(why))?;
        self.notes.extend(prepared.notes.iter().map(|note| format!("{}: {note}", self.party)));
        Ok(prepared.matrix)
    }

    pub(super) async fn publish_bounds(
        &self,
        suite: &Suite,
        features: &Array2<f64>,
        partition: &Partition,
        schedule: Option<&Schedule>,
    ) -> Result<[RowBounds; 2]> {
        self.both(RowBounds::of(suite, features, partition, self.party, schedule)).await
    }
}

pub(super) fn read_labels(
    own: &Selection<'_>,
    coding: Option<&LabelCoding>,
) -> Result<Option<Vec<f64>>> {
    let labels = coding.map(|coding| own.table.labels(coding, &own.rows));
    labels.transpose().map_err(|why| own.source.fault(why))
}

/// The facts that every job on tables gives the client.
pub(super) fn facts_of(own: &Selection<'_>, split: Split, scale: eva_data::Scale) -> TableFacts {
    TableFacts {
        split,
        scale,
        rows: own.table.rows(),
        matched_by_id: own.ids.is_some() && split != Split::Horizontal,
        feature_names: Vec::new(),
        weights: None,
        ids: None,
        labels: Vec::new(),
    }
}
