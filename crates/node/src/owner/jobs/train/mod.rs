//! `train` at an owner.

mod warnings;

use eva_core::{Input, Job, Party, Task};
use eva_data::Scale;

use crate::common::failure::Result;
use crate::common::request::{Descent, Split, Training};
use crate::owner::context::Session;
use crate::owner::state::ledger::Purpose;
use crate::owner::steps::deliver::NewModel;
use crate::owner::steps::prepare::matrix::{facts_of, read_labels};
use crate::owner::steps::read::Use;
use warnings::{divergence, short_last_batch};

impl Session<'_> {
    pub async fn train(&mut self, training: &Training, descent: &Descent) -> Result<()> {
        // Checked again when the model is stored, but no one should train for an hour to hear it.
        drop(self.make_room(training).await?);
        let mut own = self.select_rows(Use::Training(training), training.id.as_deref()).await?;
        let label = self.settle_label(&own, training).await?;
        let preparation = self.settle_preparation(&own, training).await?;
        let partition = self.settle_partition(&own, &preparation).await?;

        let least_batches = self.both(self.config.rules.policy.min_batch_size).await?;
        let least_batch = least_batches[0].max(least_batches[1]);
        let schedule =
            descent.schedule(training.l2, partition.rows(), partition.weights() - 1, least_batch);
        self.admit_batches(&schedule, partition.rows())?;

        let order = partition.row_order(self.party, schedule.shuffle);
        own.rows = order.into_iter().map(|place| own.rows[place]).collect();
        let labels = read_labels(&own, label.as_ref())?;
        let mut facts = facts_of(&own, training.split, training.scale);
        let charge = self.price(&own, Purpose::Model, &self.order.id().to_string())?;
        let remembered = own.remembered();
        let features = self.features(own, &preparation, &partition)?;
        self.admit_design(&partition, &features, &preparation.feature_names()).await?;
        self.spend(charge).await?;
        if self.party == Party::Alice {
            self.notes.extend(short_last_batch(&schedule, partition.rows()));
        }
        // An additive share may be far larger than the column that it is part of.
        if training.scale == Scale::None && training.split != Split::Additive {
            let warning = divergence(&schedule, &features, &preparation.feature_names());
            warning.iter().for_each(|warning| self.note(warning));
        }
        let bounds =
            self.publish_bounds(&training.suite, &features, &partition, Some(&schedule)).await?;
        let job = Job { suite: training.suite, task: Task::Train { partition, schedule, bounds } };
        let share = self.compute(&job, Input::training(features, labels)).await?;

        if training.reveal {
            facts.feature_names = preparation.feature_names();
        }
        let model = NewModel { job, share, label, preparation, remembered };
        self.release_and_store(training, model, facts).await
    }
}
