//! Keeps the two owners' shares of a model a pair, whenever either of them crashes.
//!
//! Both write the new share as pending, tell each other, and only then make it current. So if a
//! pending share has its partner, pending or current, it is the model. If not, the other owner
//! never made its own current, and the old pair is whole.

use std::io;

use eva_core::Party;
use serde::{Deserialize, Serialize};

use super::readiness::try_writing;
use super::session::Session;
use super::store::{LockedModel, ModelShare, Slot};
use crate::common::failure::{Result, refused, require};
use crate::common::messages::SMALL;
use crate::common::request::{ModelName, Training};

/// Which trainings an owner has shares of.
#[derive(Serialize, Deserialize)]
struct Holdings {
    current: Option<String>,
    pending: Option<String>,
}

type Stored = std::result::Result<Option<ModelShare>, String>;

impl Session<'_> {
    /// This owner's share of a model of which the other owner has the other share.
    pub(super) async fn paired_share(&self, name: &ModelName) -> Result<ModelShare> {
        let party = self.party;
        let missing = || {
            refused(format!(
                "{party} has no model `{name}`: check --model and --state, or train it first"
            ))
        };
        if !LockedModel::folder(&self.config.state).exists() {
            return Err(missing());
        }
        let (_files, stored) = self.settle(name).await?;
        let share =
            stored.map_err(|why| refused(format!("{party}'s share of model `{name}` {why}")))?;
        let share = share.ok_or_else(missing)?;
        require(share.party == party, || {
            format!("{party} holds {}'s share of model `{name}`", share.party)
        })?;
        require(self.exchange(&share.training).await? == share.training, || {
            format!("Alice's and Bob's shares of model `{name}` come from different trainings")
        })?;
        Ok(share)
    }

    /// Locks the model's files, if the training may write them.
    pub(super) async fn make_room(&self, training: &Training) -> Result<LockedModel> {
        try_writing(&LockedModel::folder(&self.config.state)).map_err(|error| self.disk(error))?;
        let (files, stored) = self.settle(&training.model).await?;
        require(training.replace || matches!(stored, Ok(None)), || {
            let (party, name) = (self.party, &training.model);
            format!(
                "model `{name}` already exists at {party}: pass --replace, or name another with --model"
            )
        })?;
        Ok(files)
    }

    pub(super) async fn commit(&self, training: &Training, share: &ModelShare) -> Result<()> {
        let files = self.make_room(training).await?;
        files.write_pending(share).map_err(|error| self.disk(error))?;
        self.exchange(&()).await?;
        files.promote_pending().map_err(|error| self.disk(error))
    }

    /// Locks the store, finishes or undoes what a crash left half done, and reads the model.
    /// Bob locks only once Alice has, so two jobs cannot each hold one store.
    async fn settle(&self, name: &ModelName) -> Result<(LockedModel, Stored)> {
        let peer = self.links.peer;
        let alices: Option<Holdings> =
            if self.party == Party::Bob { Some(peer.recv(SMALL).await?) } else { None };
        let files =
            LockedModel::lock(&self.config.state, name).await.map_err(|error| self.disk(error))?;
        let (current, pending) = (files.read(Slot::Current), files.read(Slot::Pending));
        let training = |stored: &Stored| Some(stored.as_ref().ok()?.as_ref()?.training.clone());
        let own = Holdings { current: training(&current), pending: training(&pending) };
        peer.send(&own).await?;
        let others = match alices {
            Some(alices) => alices,
            None => peer.recv(SMALL).await?,
        };
        if own.pending.is_some() && [others.pending, others.current].contains(&own.pending) {
            files.promote_pending().map_err(|error| self.disk(error))?;
            return Ok((files, pending));
        }
        files.discard_pending().map_err(|error| self.disk(error))?;
        Ok((files, current))
    }

    fn disk(&self, error: io::Error) -> eva_wire::Failure {
        refused(format!("{} cannot use its model store: {error}", self.party))
    }
}
