//! What an owner lets whom do with which data. Whatever is not granted is refused.

use std::collections::BTreeMap;

use eva_core::{Party, Suite};
use eva_data::Scale;
use eva_wire::Peer;
use serde::Deserialize;

use super::dataset::{Dataset, DatasetKind};
use crate::common::failure::{Result, require};
use crate::common::request::{Action, Request, Split};

pub struct Rules {
    pub party: Party,
    pub clients: Vec<ClientGrant>,
    pub datasets: BTreeMap<String, Dataset>,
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
    Train,
    Predict,
    Evaluate,
    Op,
    ReceiveModel,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Policy {
    pub min_rows: usize,
    pub min_batch_size: usize,
    pub allow_paper_suite: bool,
    pub share_column_totals: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Policy {
            min_rows: 100,
            min_batch_size: 16,
            allow_paper_suite: false,
            share_column_totals: false,
        }
    }
}

impl Rules {
    /// Checks all that can be checked before any data is read.
    pub fn authorise(&self, client: &ClientGrant, request: &Request) -> Result<()> {
        request.check()?;
        let (party, action) = (self.party, &request.action);
        let (permission, kind) = match action {
            Action::Train(_) => (Permission::Train, DatasetKind::Table),
            Action::Predict { .. } => (Permission::Predict, DatasetKind::Table),
            Action::Evaluate { .. } => (Permission::Evaluate, DatasetKind::Table),
            Action::Operate { .. } => (Permission::Op, DatasetKind::Numbers),
        };
        require(client.allow.contains(&permission), || {
            format!("{party}'s policy does not allow this client to run `{}`", action.name())
        })?;
        for name in &request.datasets[party.index()] {
            // One answer whether or not the data set exists, so that names cannot be probed.
            let dataset = self.datasets.get(name).filter(|_| client.datasets.contains(name));
            require(
                dataset.is_some_and(|set| [kind, DatasetKind::Local].contains(&set.kind)),
                || {
                    format!(
                        "{party}'s policy offers this client no data set {name:?} for `{}`",
                        action.name()
                    )
                },
            )?;
        }
        match action {
            Action::Train(training) => {
                require(
                    !training.reveal || client.allow.contains(&Permission::ReceiveModel),
                    || {
                        format!(
                            "{party}'s policy does not let this client receive the model: use --no-reveal"
                        )
                    },
                )?;
                let needs_totals = match training.split {
                    Split::Vertical => false,
                    Split::Horizontal => true,
                    Split::Additive => training.scale != Scale::None,
                };
                require(!needs_totals || self.policy.share_column_totals, || {
                    format!(
                        "this partition shows each owner totals of the other's columns, which \
                         {party}'s policy does not allow (share_column_totals)"
                    )
                })?;
                self.admit_suite(&training.suite)
            }
            Action::Operate { suite, .. } => self.admit_suite(suite),
            Action::Predict { .. } | Action::Evaluate { .. } => Ok(()),
        }
    }

    pub fn admit_suite(&self, suite: &Suite) -> Result<()> {
        require(*suite == Suite::Private || self.policy.allow_paper_suite, || {
            format!(
                "{}'s policy does not allow the paper suite, which does not keep inputs private \
                 (allow_paper_suite)",
                self.party
            )
        })
    }

    /// The message leaves out the count, which would tell a client whether a few IDs matched.
    pub fn admit_rows(&self, rows: usize) -> Result<()> {
        let (party, least) = (self.party, self.policy.min_rows);
        require(rows >= least, || {
            format!(
                "{party}'s policy needs at least {least} rows, and this job has fewer (min_rows)"
            )
        })
    }

    pub fn admit_batch(&self, rows: usize) -> Result<()> {
        let (party, least) = (self.party, self.policy.min_batch_size);
        require(rows >= least, || {
            format!("{party}'s policy needs batches of at least {least} rows (min_batch_size)")
        })
    }
}
