//! The limits that look at a client's earlier jobs.
//!
//! A job is charged before its protocol starts, and there are no refunds. A model that stays in
//! shares can still score rows, and a fit that fails or is cancelled has told how it went.

use std::collections::HashSet;
use std::io;

use eva_wire::Failure;

use crate::common::failure::{Result, role_of};
use crate::common::refusal::{Forbidden, Outage};
use crate::owner::context::Context;
use crate::owner::state::ledger::{Entry, FILE, Ledger, Purpose};
use crate::owner::state::sketch::RowSketch;
use crate::owner::steps::join::selection::Selection;

/// What a job is about to draw from the budget. Empty if this owner keeps none for such jobs.
#[must_use]
pub struct Charge(Option<Entry>);

/// Refuses a job that the budget has no room for. `model` is the ID of the job that makes or
/// made the model.
pub fn price(
    cx: &Context<'_>,
    own: &Selection<'_>,
    purpose: Purpose,
    model: &str,
) -> Result<Charge> {
    let compares_rows = cx.policy().min_changed_rows > 1 && purpose != Purpose::Predict;
    if most_models(cx, purpose).is_none() && !compares_rows {
        return Ok(Charge(None));
    }
    let dataset = own.source.dataset;
    let path = dataset.path.canonicalize().unwrap_or_else(|_| dataset.path.clone());
    let sheet = dataset.options().read.sheet.map(|sheet| format!("#{sheet}"));
    let file = format!("{}{}", path.display(), sheet.unwrap_or_default());
    let rows = compares_rows.then(|| match &own.ids {
        Some(ids) => RowSketch::of(own.rows.iter().map(|&row| &ids[row])),
        None => RowSketch::of(own.rows.iter().map(|row| format!("{file}\n{row}"))),
    });
    let entry = Entry {
        purpose,
        client: cx.grant.name.clone(),
        fingerprint: cx.grant.peer.fingerprint.to_string(),
        dataset: own.source.name.to_owned(),
        file,
        model: model.to_owned(),
        rows,
    };
    ledger_with_room_for(cx, &entry)?;
    Ok(Charge(Some(entry)))
}

/// Charges the job once the other owner has no objection either, so that a refusal costs
/// nothing.
pub async fn spend(cx: &Context<'_>, charge: Charge) -> Result<()> {
    cx.peer.exchange(&()).await?;
    book(cx, charge)
}

/// The budget is checked again under the lock, for jobs that run side by side.
pub fn book(cx: &Context<'_>, Charge(entry): Charge) -> Result<()> {
    let Some(entry) = entry else { return Ok(()) };
    ledger_with_room_for(cx, &entry)?.add(entry).map_err(|error| unusable(cx, error))
}

fn ledger_with_room_for(cx: &Context<'_>, job: &Entry) -> Result<Ledger> {
    let ledger = Ledger::lock(&cx.config.state).map_err(|error| unusable(cx, error))?;
    let is_clients = |old: &&Entry| old.client == job.client || old.fingerprint == job.fingerprint;
    let earlier = Vec::from_iter(ledger.entries().iter().filter(is_clients));
    admit_another_model(cx, job, &earlier)?;
    admit_changed_rows(cx, job, &earlier)?;
    Ok(ledger)
}

fn most_models(cx: &Context<'_>, purpose: Purpose) -> Option<usize> {
    let policy = cx.policy();
    if purpose == Purpose::Model { policy.max_models } else { policy.max_scoring_models }
}

/// Each model that scores a row is one more equation for that row's values.
fn admit_another_model(cx: &Context<'_>, job: &Entry, earlier: &[&Entry]) -> Result<()> {
    let Some(most) = most_models(cx, job.purpose) else { return Ok(()) };
    let makes_model = |entry: &Entry| entry.purpose == Purpose::Model;
    let alike = earlier.iter().filter(|old| {
        makes_model(old) == makes_model(job) && (old.dataset == job.dataset || old.file == job.file)
    });
    let models: HashSet<&str> = alike.chain([&job]).map(|entry| entry.model.as_str()).collect();
    let spent =
        if makes_model(job) { Forbidden::ModelsSpent(most) } else { Forbidden::ScoringSpent(most) };
    spent.unless(models.len() <= most, cx.party)
}

/// Two results on nearly the same rows differ by the few rows that are in only one of them.
fn admit_changed_rows(cx: &Context<'_>, job: &Entry, earlier: &[&Entry]) -> Result<()> {
    let Some(rows) = &job.rows else { return Ok(()) };
    let (party, least) = (cx.party, cx.policy().min_changed_rows);
    let mut sketches = earlier.iter().filter_map(|old| old.rows.as_ref());
    Forbidden::FewChangedRows(least)
        .unless(!sketches.any(|old| (1..least).contains(&old.changed_rows(rows))), party)
}

fn unusable(cx: &Context<'_>, error: io::Error) -> Failure {
    Outage::StateFile { node: role_of(cx.party), file: FILE, error }.into()
}
