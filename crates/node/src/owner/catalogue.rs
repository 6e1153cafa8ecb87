//! Listing and deleting stored models, for a client or for the owner's own operator.

use std::io;

use serde_json::json;

use super::state::audit::Record;
use super::state::origin::is_in_charge;
use super::state::store::{LockedModel, ModelShare, Slot, model_names};
use crate::common::failure::{Result, role_of};
use crate::common::inquiry::{Holding, ModelDetails, ShareSummary};
use crate::common::refusal::{Forbidden, Outage};
use crate::common::request::ModelName;
use crate::config::nodes::OwnerConfig;
use crate::config::policy::{ClientGrant, Permission};

pub struct Catalogue<'c> {
    pub config: &'c OwnerConfig,
    /// With none it is the operator, who may do everything.
    pub client: Option<&'c ClientGrant>,
}

impl Catalogue<'_> {
    /// A client that can use models could find their names by trying, so it may list them.
    pub async fn list(&self, only: Option<ModelName>) -> Result<Vec<Holding>> {
        use Permission::*;
        let uses_models = [Fit, Study, Train, Predict, Evaluate, DeleteModel, ManageModels, Serve];
        Forbidden::Listing.unless(
            uses_models.into_iter().any(|permission| self.may(permission)),
            self.config.party,
        )?;
        let mut holdings = Vec::new();
        for name in self.names()? {
            if only.as_ref().is_none_or(|only| *only == name) {
                let files = self.lock(&name).await?;
                let summary = |share| self.summarise(&share, only.is_some());
                let current = files.read(Slot::Current).transpose().map(|read| read.map(summary));
                let pending = files.read(Slot::Pending).ok().flatten().map(summary);
                holdings.push(Holding { name, current, pending });
            }
        }
        Ok(holdings)
    }

    /// The model's files, if there are any, and a refusal if they are not the asker's to delete.
    pub async fn lock_to_delete(&self, name: &ModelName) -> Result<Option<LockedModel>> {
        let party = self.config.party;
        Forbidden::Deleting.unless(
            self.may(Permission::DeleteModel) || self.may(Permission::ManageModels),
            party,
        )?;
        if !self.names()?.contains(name) {
            return Ok(None);
        }
        let files = self.lock(name).await?;
        for share in [Slot::Current, Slot::Pending].map(|slot| files.read(slot).ok().flatten()) {
            Forbidden::DeletingOthers(name.to_string())
                .unless(share.is_none_or(|share| self.is_in_charge_of(&share)), party)?;
        }
        Ok(Some(files))
    }

    /// Returns whether there was a share.
    pub async fn delete(&self, name: &ModelName) -> Result<bool> {
        let Some(files) = self.lock_to_delete(name).await? else { return Ok(false) };
        let trained_by = files.read(Slot::Current).ok().flatten().map(|share| share.training);
        Record::of_deletion(self.config, self.client, name)
            .write("deleted", json!({ "trained_by_job": trained_by }))?;
        files.remove().map(|()| true).map_err(|error| self.disk(error))
    }

    fn summarise(&self, share: &ModelShare, with_features: bool) -> ShareSummary {
        let origin = share.origin.as_ref();
        let is_yours = origin.zip(self.client).map(|(origin, client)| origin.is(client));
        // Names of categories go only to one who could have had them with the coefficients.
        let may_know_features = self.client.is_none()
            || share.revealed
                && self.may(Permission::ReceiveModel)
                && (is_yours == Some(true) || self.may(Permission::ManageModels));
        let details = self.is_in_charge_of(share).then(|| ModelDetails {
            made_by: origin.map(|origin| origin.client.clone()),
            made_at: origin.map(|origin| origin.time.clone()),
            method: origin.map(|origin| origin.action.clone()),
            datasets: origin.map(|origin| origin.datasets.clone()),
            suite: share.suite.name().into(),
            partition: share.partition,
            label: share.label_column.clone(),
            id: share.id_column.clone(),
            linked: share.remembered.as_ref().is_some_and(|how| !how.link.is_empty()),
            revealed: share.revealed,
            features: (with_features && may_know_features).then(|| share.feature_names()),
        });
        ShareSummary { training: share.training.clone(), is_yours, details }
    }

    fn may(&self, permission: Permission) -> bool {
        self.client.is_none_or(|client| self.config.rules.grants(client, permission))
    }

    fn is_in_charge_of(&self, share: &ModelShare) -> bool {
        self.client.is_none_or(|client| is_in_charge(client, share.origin.as_ref()))
    }

    fn names(&self) -> Result<Vec<ModelName>> {
        model_names(&self.config.state).map_err(|error| self.disk(error))
    }

    async fn lock(&self, name: &ModelName) -> Result<LockedModel> {
        LockedModel::lock(&self.config.state, name).await.map_err(|error| self.disk(error))
    }

    fn disk(&self, error: io::Error) -> eva_wire::Failure {
        Outage::ModelStore(role_of(self.config.party), error).into()
    }
}
