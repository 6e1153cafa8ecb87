//! What every step of a job works with: the order, the owner's rules, and the other nodes.

pub mod advice;
pub mod notes;
pub mod peer;

use std::cell::Cell;
use std::time::Instant;

use eva_core::Party;
use eva_wire::{Failure, Link};

use super::state::audit::Record;
use crate::common::failure::{Result, role_of};
use crate::common::messages::{Deal, Effort, Order};
use crate::config::nodes::OwnerConfig;
use crate::config::policy::ClientGrant;
use crate::config::thresholds::Policy;
use crate::running::node::Node;
use crate::running::slots::Slot;
use notes::Notes;
use peer::Peer;

/// One job at one owner.
pub struct Context<'j> {
    pub party: Party,
    pub config: &'j OwnerConfig,
    pub grant: &'j ClientGrant,
    pub order: &'j Order,
    pub record: &'j Record,
    pub node: &'j Node,
    pub client: &'j Link,
    pub peer: Peer<'j>,
    pub cs: Dealer<'j>,
    pub notes: Notes,
    pub started: Instant,
    /// The job's place among those that run side by side, until it delivers.
    pub slot: Cell<Option<Slot<'j>>>,
    /// Set once this owner has verified that there is no fit. The other owner may leave at any time
    /// after that, and no link that fails is to take the verdict's place.
    pub no_fit: Cell<Option<Failure>>,
}

/// The link to the CS, and what the protocols that it dealt for have cost.
pub struct Dealer<'j> {
    pub link: &'j Link,
    /// Whether the CS's first message is unread. Only a job that matches IDs has a use for it.
    pub has_matching_seeds: Cell<bool>,
    /// This owner's, and the CS's.
    pub efforts: Cell<[Effort; 2]>,
}

impl<'j> Dealer<'j> {
    pub fn new(link: &'j Link) -> Self {
        Dealer { link, has_matching_seeds: true.into(), efforts: Cell::default() }
    }

    /// Comes before the owners talk over why a job cannot run. An owner that thinks it can would wait
    /// for the CS, and the CS for this one, for ever.
    pub async fn call_off(&self) -> Result<()> {
        self.link.send(&Deal::NothingMore).await
    }

    /// Adds a protocol's cost to this owner, and what the CS says of its own.
    pub async fn add_effort(&self, own: Effort) -> Result<()> {
        let [so_far, dealers] = self.efforts.get();
        self.efforts.set([so_far.then(own), dealers.then(self.link.recv().await?)]);
        Ok(())
    }
}

impl<'j> Context<'j> {
    pub fn policy(&self) -> &'j Policy {
        &self.config.rules.policy
    }

    pub fn admit_memory(&self, bytes: u64) -> Result<()> {
        self.node.limits.admit(role_of(self.party), bytes)
    }
}
