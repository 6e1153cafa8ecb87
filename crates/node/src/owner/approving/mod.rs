//! `approve` and `approvals`: the operator's leave for a study, which a running service heeds at once.

mod review;
mod risks;

use std::io;

use eva_data::Reader;
use serde_json::json;

use super::loading::load_blocking;
use super::renewal::frozen_problem;
pub use super::state::approvals::Approval;
use super::state::approvals::data_version;
use super::state::audit::Record;
use super::state::content::Content;
use super::state::files::StateLock;
use super::state::hash_key::HashKey;
use crate::common::failure::{Result, refused, role_of};
use crate::common::plan::StudyPlan;
use crate::config::nodes::{Duties, OwnerConfig, ServiceConfig};
use crate::config::policy::{ClientGrant, Permission};
use review::Reviewer;

/// What a plan would release. Nothing is approved until [`ServiceConfig::approve`] is given this.
#[non_exhaustive]
pub struct Review {
    /// In plain words, for the operator alone: it may name rare categories and give small counts.
    pub account: String,
    /// What to think twice about.
    pub risks: Vec<String>,
    /// What else the client needs from this owner to run it.
    pub lacking_grant: Option<String>,
    approval: Approval,
}

impl ServiceConfig {
    /// Reads this owner's data set, and says what the `plan` would give the `client`.
    pub fn review(&self, plan: &StudyPlan, client: &str) -> Result<Review> {
        let config = self.owner()?;
        let (rules, owner) = (&config.rules, role_of(config.party));
        let known = Vec::from_iter(rules.clients.iter().map(|own| own.name.as_str())).join(", ");
        let grant = rules.clients.iter().find(|own| own.name == client);
        let grant = grant.ok_or_else(|| {
            refused(format!("there is no client `{client}`. These are trusted: {known}"))
        })?;
        let name = [&plan.alice, &plan.bob][config.party.index()];
        let dataset = rules.datasets.get(name).ok_or_else(|| {
            refused(format!(
                "the plan has {} = {name:?}, and there is no such data set",
                owner.name()
            ))
        })?;
        rules.admit_study(dataset, plan)?;

        let fault = |why: String| refused(format!("{}: {why}", dataset.supply));
        let table = load_blocking(dataset, &self.limits)
            .map_err(|why| fault(why.worded(Reader::Operator)))?;
        frozen_problem(&config.state, name, dataset, &table)
            .map_or(Ok(()), |why| Err(fault(why)))?;
        let key = HashKey::read_or_make(&config.state).map_err(|error| unusable(config, error))?;
        let data = data_version(&Content::of(&key, dataset, &table), dataset);
        let (account, risks) = Reviewer::new(config, dataset, table)?.review(plan, client)?;
        let lacking_grant = lacking_grant(config, grant, name);
        Ok(Review {
            account,
            risks,
            lacking_grant,
            approval: Approval::now(plan, grant, name, data),
        })
    }

    /// Approves what was reviewed, for the data as it then was. Returns the approval's ID.
    pub fn approve(&self, Review { approval, risks, .. }: Review) -> Result<String> {
        let config = self.owner()?;
        let lock = StateLock::take(&config.state).map_err(|error| unusable(config, error))?;
        let details = json!({ "plan": approval.plan, "risks": risks.len() });
        Record::of_approval(config, &approval.id, Some(&approval)).write("approved", details)?;
        approval.save(&config.state, &lock).map_err(|error| unusable(config, error))?;
        Ok(approval.id)
    }

    /// Each ID with its approval, or with why its file cannot be read.
    pub fn approvals(&self) -> Result<Vec<(String, io::Result<Approval>)>> {
        let config = self.owner()?;
        Approval::all(&config.state).map_err(|error| unusable(config, error))
    }

    /// A job that is already past its checks goes on.
    pub fn withdraw(&self, id: &str) -> Result<()> {
        let (config, all) = (self.owner()?, self.approvals()?);
        let Some((id, approval)) = all.iter().find(|own| own.0 == id) else {
            return Err(refused(format!("there is no approval `{id}`: `approvals` lists them")));
        };
        // A record that cannot be written must not keep an approval in force.
        Approval::remove(&config.state, id).map_err(|error| unusable(config, error))?;
        Record::of_approval(config, id, approval.as_ref().ok()).write("withdrawn", json!({}))
    }

    fn owner(&self) -> Result<&OwnerConfig> {
        match &self.duties {
            Duties::Owner(config) => Ok(config),
            Duties::Cs { .. } => Err(refused("the CS holds no data")),
        }
    }
}

fn lacking_grant(config: &OwnerConfig, client: &ClientGrant, dataset: &String) -> Option<String> {
    let has_all =
        config.rules.grants(client, Permission::Study) && client.datasets.contains(dataset);
    let (program, client) = (role_of(config.party).name(), &client.name);
    (!has_all).then(|| {
        format!("`{client}` cannot run it until you give `eva-{program} grant {client} --allow study --datasets {dataset}`")
    })
}

fn unusable(config: &OwnerConfig, error: io::Error) -> eva_wire::Failure {
    refused(format!("cannot use {}: {error}", config.state.display()))
}
