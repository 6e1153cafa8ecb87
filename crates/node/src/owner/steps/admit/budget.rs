//! The limits that look at a client's earlier jobs.
//!
//! A job is charged before its protocol starts, and there are no refunds. A model that stays in
//! shares can still score rows, and a fit that fails or is cancelled has told how it went. The same
//! job on the same data says nothing new, and is charged once. But only the other owner's word says
//! that its data is the same, so repeats are bounded by the day.

use std::collections::HashSet;
use std::io;
use std::rc::Rc;

use eva_wire::Failure;

use crate::common::failure::{Result, role_of};
use crate::common::refusal::{Forbidden, Outage};
use crate::common::request::ModelName;
use crate::config::thresholds::Policy;
use crate::owner::context::Context;
use crate::owner::state::files::StateLock;
use crate::owner::state::hash_key::HashKey;
use crate::owner::state::ledger::{Account, Entry, FILE, Ledger, Purpose};
use crate::owner::state::sketch::RowSketch;
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::read::Source;
use crate::owner::steps::read::stamp::{Stamp, freeze};

/// What a job is about to draw from the budget, and the data that it is about to freeze.
#[must_use]
pub struct Charge<'j> {
    source: Source<'j>,
    stamp: Option<Rc<Stamp>>,
    /// Absent if this owner keeps no budget for such jobs.
    entry: Option<Entry>,
}

/// Refuses a job that the budget has no room for. `model` is the recipe of the model that is made or used.
pub fn price<'j>(
    cx: &Context<'_>,
    own: &Selection<'j>,
    purpose: Purpose,
    model: &str,
) -> Result<Charge<'j>> {
    let file = &own.file;
    let mut charge = Charge { source: file.source, stamp: file.stamp.clone(), entry: None };
    // Under a hidden join the rows are the whole file's, and frozen data does better.
    let is_guarded = own.is_join_hidden() && file.source.dataset.is_frozen();
    let rows = Some(own)
        .filter(|_| cx.policy().min_changed_rows > 1 && purpose != Purpose::Predict && !is_guarded);
    let has_limit = most_models(cx.policy(), purpose).is_some() || rows.is_some();
    let Some(Stamp { key, .. }) = file.stamp.as_deref().filter(|_| has_limit) else {
        return Ok(charge);
    };
    let account = Account::new(cx.grant, file.source.name, file.source.dataset);
    let rows = rows.map(|own| match &own.ids {
        Some(ids) => RowSketch::of(own.rows.iter().map(|&row| &ids[row])),
        None => RowSketch::of(own.rows.iter().map(|row| format!("{}\n{row}", account.file))),
    });
    let entry =
        Entry { purpose, account, model: model.into(), rows: rows.map(|rows| rows.keyed(key)) };
    ledger_with_room_for(cx, &entry, key, &lock(cx)?)?;
    charge.entry = Some(entry);
    Ok(charge)
}

/// Charges the job once the other owner has no objection either, so that a refusal costs nothing.
pub async fn spend(cx: &Context<'_>, charge: Charge<'_>) -> Result<()> {
    cx.peer.exchange(&()).await?;
    book(cx, charge)
}

/// All is checked again under the lock, for jobs that run side by side.
pub fn book(cx: &Context<'_>, Charge { source, stamp, entry }: Charge) -> Result<()> {
    let Some(stamp) = stamp else { return Ok(()) };
    let lock = lock(cx)?;
    let ledger = entry
        .as_ref()
        .map(|entry| ledger_with_room_for(cx, entry, &stamp.key, &lock))
        .transpose()?;
    freeze(cx, source, &stamp, &lock)?;
    ledger.zip(entry).map_or(Ok(()), |(ledger, entry)| {
        ledger.add(entry, &lock).map_err(|error| unusable(cx, error))
    })
}

/// Refuses to replace a model that scores a data set by one that would not be allowed to.
pub fn admit_replacement(cx: &Context<'_>, name: &ModelName, [old, new]: [&str; 2]) -> Result<()> {
    let Some(most) = cx.policy().max_scoring_models else { return Ok(()) };
    let ledger = Ledger::read(&cx.config.state).map_err(|error| unusable(cx, error))?;
    for (dataset, settings) in &cx.config.rules.datasets {
        let scoring = ledger.models(&Account::new(cx.grant, dataset, settings), Purpose::Predict);
        if cx.grant.datasets.contains(dataset)
            && scoring.contains(old)
            && !has_room(&scoring, new, most)
        {
            let (model, dataset) = (name.to_string(), dataset.clone());
            return Err(Forbidden::ReplacingScorer { model, dataset, most }.at(cx.party));
        }
    }
    Ok(())
}

fn ledger_with_room_for(
    cx: &Context<'_>,
    job: &Entry,
    key: &HashKey,
    lock: &StateLock,
) -> Result<Ledger> {
    let (party, policy) = (cx.party, cx.policy());
    let ledger = Ledger::open(&cx.config.state, key, lock).map_err(|error| unusable(cx, error))?;
    if let Some(most) = most_models(policy, job.purpose) {
        let spent = match job.purpose {
            Purpose::Model => Forbidden::ModelsSpent(most),
            // Each model that scores a row is one more equation for that row's values.
            Purpose::Predict | Purpose::Evaluate => Forbidden::ScoringSpent(most),
        };
        spent
            .unless(has_room(&ledger.models(&job.account, job.purpose), &job.model, most), party)?;
        let most = policy.max_repeats_per_day;
        let may_repeat = !ledger.is_repeat(job) || ledger.repeats_today(&job.account) < most;
        Forbidden::RepeatsSpent(most).unless(may_repeat, party)?;
    }
    // Two results on nearly the same rows differ by the few rows that are in only one of them.
    if let Some(rows) = &job.rows {
        let least = policy.min_changed_rows;
        let is_near = |old: &RowSketch| (1..least).contains(&old.changed_rows(rows));
        Forbidden::FewChangedRows(least)
            .unless(!ledger.sketches(&job.account).any(is_near), party)?;
    }
    Ok(ledger)
}

fn has_room(models: &HashSet<&str>, model: &str, most: usize) -> bool {
    models.len() + usize::from(!models.contains(model)) <= most
}

fn most_models(policy: &Policy, purpose: Purpose) -> Option<usize> {
    if purpose == Purpose::Model { policy.max_models } else { policy.max_scoring_models }
}

fn lock(cx: &Context<'_>) -> Result<StateLock> {
    StateLock::take(&cx.config.state).map_err(|error| unusable(cx, error))
}

fn unusable(cx: &Context<'_>, error: io::Error) -> Failure {
    Outage::StateFile { node: role_of(cx.party), file: FILE, error }.into()
}
