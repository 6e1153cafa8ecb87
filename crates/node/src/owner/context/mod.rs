//! What every kind of job does at an owner: agree with the other, and deliver.

pub mod notes;
pub mod peer;

use std::cell::RefCell;
use std::fmt::Display;
use std::time::Instant;

use eva_core::{Job, Party, Share, Task};
use eva_wire::{Failure, Link};
use serde_json::json;

use super::state::audit::Record;
use crate::common::failure::{Result, refused, require, role_of};
use crate::common::messages::{Deal, Delivery, Effort, Event, LARGE, Order, TableFacts};
use crate::common::request::Action;
use crate::config::dataset::Dataset;
use crate::config::nodes::OwnerConfig;
use crate::config::policy::ClientGrant;
use crate::config::version::Version;
use crate::running::node::Node;
use crate::running::slots::Slot;
use notes::without_small_counts;

#[derive(Clone, Copy)]
pub struct Links<'j> {
    pub client: &'j Link,
    pub peer: &'j Link,
    pub cs: &'j Link,
}

pub struct Session<'j> {
    pub party: Party,
    pub config: &'j OwnerConfig,
    pub grant: &'j ClientGrant,
    pub links: Links<'j>,
    pub order: &'j Order,
    pub record: &'j Record,
    pub notes: Vec<String>,
    pub effort: Effort,
    /// What the other owner has yet to confirm, and the failure if it does not.
    pub claims: RefCell<Vec<([u8; 32], Failure)>>,
    pub node: &'j Node,
    slot: Option<Slot<'j>>,
    pub cs_effort: Effort,
    /// Whether the CS's first message is unread. Only a job that matches IDs has a use for it.
    pub has_matching_seeds: bool,
    started: Instant,
}

/// One of this owner's data sets.
#[derive(Clone, Copy)]
pub struct Source<'j> {
    party: Party,
    pub name: &'j str,
    pub dataset: &'j Dataset,
}

impl Source<'_> {
    /// Says whose data is at fault. The cause must hold no cell values.
    pub fn fault(&self, cause: impl Display) -> Failure {
        refused(format!("{}'s {}: {cause}", self.party, self.name))
    }
}

impl<'j> Session<'j> {
    pub fn new(
        node: &'j Node,
        config: &'j OwnerConfig,
        grant: &'j ClientGrant,
        links: Links<'j>,
        order: &'j Order,
        record: &'j Record,
        slot: Slot<'j>,
    ) -> Self {
        let (party, slot, started) = (config.party, Some(slot), Instant::now());
        let (notes, effort, cs_effort, claims) = Default::default();
        Session {
            party,
            config,
            grant,
            links,
            order,
            record,
            notes,
            effort,
            claims,
            node,
            slot,
            cs_effort,
            has_matching_seeds: true,
            started,
        }
    }

    /// The data set that the order names, if its file is small enough to read.
    pub fn source(&self, index: usize) -> Result<Source<'j>> {
        let name = &self.order.request.datasets[self.party.index()][index];
        let source = Source { party: self.party, name, dataset: &self.config.rules.datasets[name] };
        // The text and the table that is made of it are in memory together.
        self.admit_memory(
            source.dataset.path.metadata().map_or(0, |file| file.len().saturating_mul(3)),
        )?;
        Ok(source)
    }

    /// Lets the other owner's column take the place of this one's `label` or `weights`, if the config
    /// is from before that was refused. The caller must warn, since the other could hide it.
    pub fn give_way(&self, key: &str, column: &str) -> Result<()> {
        require(self.config.rules.version == Version::One, || {
            format!(
                "both owners bring the `{key}`, and {}'s {column:?} would not count: name it in one owner's data set only",
                self.party
            )
        })
    }

    pub fn admit_memory(&self, bytes: u64) -> Result<()> {
        self.node.limits.admit(role_of(self.party), bytes)
    }

    /// The most that the other owner may send at once, outside the protocols.
    pub fn longest_message(&self) -> usize {
        LARGE.min(self.node.limits.job_memory_mb.saturating_mul(1 << 18) as usize)
    }

    /// Records what is released, and then releases it.
    pub async fn deliver(
        &mut self,
        job: Job,
        share: Option<Share>,
        table: Option<TableFacts>,
    ) -> Result<()> {
        self.links.cs.send(&Deal::NothingMore).await?;
        let (what, rows) = match (&self.order.request.action, &job.task) {
            (_, Task::Fit(fit)) => (
                if share.is_some() { "estimates" } else { "nothing" },
                Some(fit.partition().rows()),
            ),
            (_, Task::Train { partition, .. }) if share.is_none() => {
                ("nothing", Some(partition.rows()))
            }
            (_, Task::Train { partition, .. }) => ("coefficients", Some(partition.rows())),
            (Action::Predict { .. }, Task::Predict { partition, .. }) => {
                ("scores", Some(partition.rows()))
            }
            (_, Task::Predict { partition, .. }) => {
                ("shuffled scores and labels", Some(partition.rows()))
            }
            _ => ("an operator's result", None),
        };
        let details = json!({
            "what": what,
            "suite": job.suite.name(),
            "rows": rows,
            "with_ids": table.as_ref().is_some_and(|table| table.ids.is_some()),
            "with_coefficients": table.as_ref().is_some_and(|table| table.has_coefficients),
        });
        self.record.write("released", details)?;
        // A client that is slow to read must not keep other jobs waiting.
        self.slot = None;
        let least = self.config.rules.policy.min_cell_rows;
        let delivery = Delivery {
            job,
            share,
            table,
            notes: self.notes.iter().map(|note| without_small_counts(note, least)).collect(),
            effort: self.effort,
            cs_effort: self.cs_effort,
            total_seconds: self.started.elapsed().as_secs_f64(),
        };
        #[cfg(test)]
        let delivery = crate::deviation::applied(self.party, delivery)?;
        self.links.client.send(&Event::Delivery(Box::new(delivery))).await
    }
}
