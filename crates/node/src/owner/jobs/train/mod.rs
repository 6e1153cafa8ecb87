//! `train` at an owner.

mod warnings;

use eva_core::{Input, Job, Party, Task};
use eva_data::Scale;

use crate::common::failure::Result;
use crate::common::request::{Descent, Split, Training};
use crate::owner::context::Context;
use crate::owner::state::ledger::Purpose;
use crate::owner::steps::admit::budget::{admit_replacement, price, spend};
use crate::owner::steps::admit::cells::{admit_batches, admit_design};
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::{NewModel, release_and_store};
use crate::owner::steps::join::select_rows;
use crate::owner::steps::models::check_room;
use crate::owner::steps::prepare::matrix::{
    facts_of, own_matrix, publish_bounds, read_labels, settle_partition,
};
use crate::owner::steps::prepare::{settle_label, settle_preparation};
use crate::owner::steps::read::{Use, open_table};
use warnings::{divergence, short_last_batch};

pub async fn train(cx: &Context<'_>, training: &Training, descent: &Descent) -> Result<()> {
    let replaced = check_room(cx, training).await?;
    let purpose = Use::Training(training);
    let file = open_table(cx, purpose, training.id.as_deref()).await?;
    let mut own = select_rows(cx, file, purpose).await?;
    let label = settle_label(cx, &own, training).await?;
    let preparation = settle_preparation(cx, &own, training).await?;
    let partition = settle_partition(cx, &own, &preparation).await?;

    let least_batches = cx.peer.both(cx.policy().min_batch_size).await?;
    let least_batch = least_batches[0].max(least_batches[1]);
    let schedule =
        descent.schedule(training.l2, partition.rows(), partition.weights() - 1, least_batch);
    admit_batches(cx, &schedule, partition.rows())?;

    let order = partition.row_order(cx.party, schedule.shuffle);
    own.rows = order.into_iter().map(|place| own.rows[place]).collect();
    let labels = read_labels(&own, label.as_ref())?;
    let mut facts = facts_of(&own, training.split, training.scale);
    let recipe = own.recipe.clone();
    let charge = price(cx, &own, Purpose::Model, &recipe)?;
    replaced.map_or(Ok(()), |old| admit_replacement(cx, &training.model, [&old, &recipe]))?;
    let remembered = own.remembered();
    let features = own_matrix(cx, own, &preparation, &partition)?;
    admit_design(cx, &partition, &features, preparation.feature_columns()).await?;
    spend(cx, charge).await?;
    if cx.party == Party::Alice {
        short_last_batch(&schedule, partition.rows())
            .into_iter()
            .for_each(|note| cx.notes.of_job(note));
    }
    // An additive share may be far larger than the column that it is part of.
    if training.scale == Scale::None && training.split != Split::Additive {
        let warning = divergence(&schedule, &features, &preparation.feature_names());
        warning.iter().for_each(|warning| cx.notes.of_own(warning));
    }
    let bounds =
        publish_bounds(cx, &training.suite, &features, &partition, Some(&schedule)).await?;
    let job = Job { suite: training.suite, task: Task::Train { partition, schedule, bounds } };
    let share = compute(cx, &job, Input::training(features, labels)).await?;

    if training.reveal {
        facts.feature_names = preparation.feature_names();
    }
    let model = NewModel { label, preparation, formula: None, remembered, recipe };
    release_and_store(cx, training, (job, share), model, facts).await
}
