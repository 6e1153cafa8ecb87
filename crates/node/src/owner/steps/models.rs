//! Keeps the two owners' shares of a model a pair, whenever either of them crashes.
//!
//! Both write the new share as pending, tell each other, and only then make it current. So if a
//! pending share has its partner, pending or current, it is the model. If not, the other owner
//! never made its own current, and the old pair is whole.

use std::io;

use eva_core::Party;
use serde::{Deserialize, Serialize};

use crate::common::failure::{Result, ensure, role_of};
use crate::common::refusal::{Forbidden, ModelProblem, Outage};
use crate::common::request::{ModelName, Training};
use crate::owner::context::Context;
use crate::owner::readiness::try_writing;
use crate::owner::state::origin::is_in_charge;
use crate::owner::state::store::{LockedModel, ModelShare, Slot, create_private_folder};

/// Which trainings an owner has shares of.
#[derive(Serialize, Deserialize)]
struct Holdings {
    current: Option<String>,
    pending: Option<String>,
}

type Stored = std::result::Result<Option<ModelShare>, String>;

fn training_of(stored: &Stored) -> Option<String> {
    Some(stored.as_ref().ok()?.as_ref()?.training.clone())
}

/// This owner's share of a model of which the other owner has the other share.
pub async fn paired_share(cx: &Context<'_>, name: &ModelName) -> Result<ModelShare> {
    let party = cx.party;
    let (stored, others) = match glance(cx, name).await? {
        Some(settled) => settled,
        None => {
            create_private_folder(&LockedModel::folder(&cx.config.state))
                .map_err(|error| store_failure(cx, error))?;
            let (_files, stored) = settle(cx, name).await?;
            // A damaged share is reported first, or the other owner would take it for none.
            let others =
                if stored.is_ok() { cx.peer.exchange(&training_of(&stored)).await? } else { None };
            (stored, others)
        }
    };
    let name = name.as_str();
    let share = stored.map_err(|why| ModelProblem::Unreadable { owner: party, name, why })?;
    let (share, others) = match (share, others) {
        (Some(share), Some(others)) => (share, others),
        (None, None) => {
            return Err(ModelProblem::Missing(party, name).into());
        }
        (own, _) => {
            let lacking = if own.is_none() { party } else { party.other() };
            return Err(ModelProblem::Half { lacking, name }.into());
        }
    };
    ensure(share.party == party, ModelProblem::Swapped { owner: party, name })?;
    ensure(others == share.training, ModelProblem::Mismatched(name))?;
    Ok(share)
}

/// The share that the training would replace. That it may is checked again when the model is stored,
/// but no one should wait for a long job to hear it.
pub async fn replaced_share(cx: &Context<'_>, training: &Training) -> Result<Option<ModelShare>> {
    Ok(make_room(cx, training).await?.1.ok().flatten())
}

/// The same, but only what the budget calls it.
pub async fn check_room(cx: &Context<'_>, training: &Training) -> Result<Option<String>> {
    Ok(replaced_share(cx, training).await?.map(|share| share.name_in_budget().into()))
}

/// Locks the model's files, if the training may write them.
async fn make_room(cx: &Context<'_>, training: &Training) -> Result<(LockedModel, Stored)> {
    let folder = LockedModel::folder(&cx.config.state);
    create_private_folder(&folder)
        .and_then(|()| try_writing(&folder))
        .map_err(|error| store_failure(cx, error))?;
    let (files, stored) = settle(cx, &training.model).await?;
    let origin = stored.as_ref().ok().and_then(|share| share.as_ref()?.origin.as_ref());
    Forbidden::ReplacingOthers(training.model.to_string())
        .unless(is_in_charge(cx.grant, origin), cx.party)?;
    ensure(
        training.replace || matches!(stored, Ok(None)),
        ModelProblem::Exists(cx.party, training.model.as_str()),
    )?;
    Ok((files, stored))
}

pub async fn commit(cx: &Context<'_>, training: &Training, share: &ModelShare) -> Result<()> {
    let (files, _) = make_room(cx, training).await?;
    files.write_pending(share).map_err(|error| store_failure(cx, error))?;
    cx.peer.exchange(&()).await?;
    files.promote_pending().map_err(|error| store_failure(cx, error))
}

/// In one trip, and with no lock held meanwhile: this owner's share and the other's training,
/// unless something pending, or a job that stored the model just now, needs them to settle.
async fn glance(cx: &Context<'_>, name: &ModelName) -> Result<Option<(Stored, Option<String>)>> {
    let (current, pending) = match LockedModel::lock(&cx.config.state, name).await {
        Ok(files) => (files.read(Slot::Current), files.read(Slot::Pending)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => (Ok(None), Ok(None)),
        Err(error) => return Err(store_failure(cx, error)),
    };
    let own = (training_of(&current), current.is_ok() && matches!(pending, Ok(None)));
    let others = cx.peer.exchange(&own).await?;
    Ok((own == others && own.1).then_some((current, others.0)))
}

/// Locks the store, finishes or undoes what a crash left half done, and reads the model.
/// Bob locks only once Alice has, so two jobs cannot each hold one store.
async fn settle(cx: &Context<'_>, name: &ModelName) -> Result<(LockedModel, Stored)> {
    let peer = cx.peer.link;
    let receive = async || {
        cx.peer.confirm_claims().await?;
        peer.recv().await
    };
    let alices: Option<Holdings> =
        if cx.party == Party::Bob { Some(receive().await?) } else { None };
    let files = LockedModel::lock(&cx.config.state, name)
        .await
        .map_err(|error| store_failure(cx, error))?;
    let (current, pending) = (files.read(Slot::Current), files.read(Slot::Pending));
    let own = Holdings { current: training_of(&current), pending: training_of(&pending) };
    cx.peer.tell(&own).await?;
    let others = match alices {
        Some(alices) => alices,
        None => receive().await?,
    };
    if own.pending.is_some() && [others.pending, others.current].contains(&own.pending) {
        files.promote_pending().map_err(|error| store_failure(cx, error))?;
        return Ok((files, pending));
    }
    files.discard_pending().map_err(|error| store_failure(cx, error))?;
    Ok((files, current))
}

fn store_failure(cx: &Context<'_>, error: io::Error) -> eva_wire::Failure {
    Outage::ModelStore(role_of(cx.party), error).into()
}
