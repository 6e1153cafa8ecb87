//! What an owner lets whom do with which data. Whatever is not granted is refused.

use std::collections::BTreeMap;

use eva_core::{Party, Suite};
use eva_wire::Peer;
use serde::Deserialize;

use super::dataset::Dataset;
use super::schedule::ListedSchedule;
use super::thresholds::Policy;
use super::version::Version;
use crate::common::failure::Result;
use crate::common::refusal::Forbidden;

pub struct Rules {
    pub party: Party,
    pub version: Version,
    pub clients: Vec<ClientGrant>,
    pub datasets: BTreeMap<String, Dataset>,
    pub schedules: Vec<ListedSchedule>,
    pub policy: Policy,
}

pub struct ClientGrant {
    pub name: String,
    pub peer: Peer,
    pub allow: Vec<Permission>,
    pub datasets: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Permission {
    Fit,
    Formula,
    Study,
    Train,
    Predict,
    Evaluate,
    Op,
    ReceiveModel,
    DeleteModel,
    ManageModels,
    Serve,
}

impl Permission {
    pub const ALL: [Permission; 11] = {
        use Permission::*;
        [
            Fit,
            Formula,
            Study,
            Train,
            Predict,
            Evaluate,
            Op,
            ReceiveModel,
            DeleteModel,
            ManageModels,
            Serve,
        ]
    };

    /// As a config spells it.
    pub fn name(self) -> &'static str {
        match self {
            Permission::Fit => "fit",
            Permission::Formula => "formula",
            Permission::Study => "study",
            Permission::Train => "train",
            Permission::Predict => "predict",
            Permission::Evaluate => "evaluate",
            Permission::Op => "op",
            Permission::ReceiveModel => "receive-model",
            Permission::DeleteModel => "delete-model",
            Permission::ManageModels => "manage-models",
            Permission::Serve => "serve",
        }
    }
}

impl Rules {
    /// Version 1 was written before `fit`, which shows a client less than a free `train` does.
    pub fn grants(&self, client: &ClientGrant, permission: Permission) -> bool {
        let is_implied = permission == Permission::Fit
            && self.version == Version::One
            && client.allow.contains(&Permission::Train);
        is_implied || client.allow.contains(&permission)
    }

    /// Whether `evaluate` may give the client each row's score and label. Coefficients turn a score
    /// back into the row, and `predict` turns it into an ID.
    pub fn admit_scored_labels(
        &self,
        client: &ClientGrant,
        dataset: &Dataset,
        is_revealed: bool,
    ) -> Result<()> {
        // The same job with and without --no-reveal makes the same model.
        let can_decode = is_revealed
            || self.grants(client, Permission::ReceiveModel)
            || self.grants(client, Permission::Predict)
            || self.grants(client, Permission::Serve);
        Forbidden::ScoredLabels.unless(
            self.version == Version::One || dataset.share_scored_labels || !can_decode,
            self.party,
        )
    }

    pub fn admit_suite(&self, suite: &Suite) -> Result<()> {
        Forbidden::PaperSuite
            .unless(*suite == Suite::Private || self.policy.allow_paper_suite, self.party)
    }
}
