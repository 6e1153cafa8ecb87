//! What each node knows once its config is read.

use std::path::PathBuf;
use std::time::Duration;

use eva_core::Party;
use eva_wire::{Endpoint, Link, Peer};

use super::limits::Limits;
use super::policy::Rules;
use crate::common::failure::Result;

/// The settings of the CS or of an owner.
pub struct ServiceConfig {
    pub(crate) endpoint: Endpoint,
    pub(crate) listen: String,
    pub(crate) limits: Limits,
    pub(crate) duties: Duties,
}

pub(crate) enum Duties {
    Cs { owners: [Peer; 2], shares_their_cores: bool },
    Owner(Box<OwnerConfig>),
}

pub(crate) struct OwnerConfig {
    pub party: Party,
    pub state: PathBuf,
    pub keeps_record: bool,
    pub cs: Remote,
    /// Alice dials Bob, so his config has no address for her.
    pub peer: Remote,
    pub rules: Rules,
}

/// The settings of the client.
pub struct ClientConfig {
    pub(crate) endpoint: Endpoint,
    pub(crate) owners: [Remote; 2],
    pub(crate) limits: Limits,
}

/// Another node.
#[derive(Clone)]
pub(crate) struct Remote {
    pub peer: Peer,
    pub address: String,
}

impl Remote {
    pub async fn dial(&self, endpoint: &Endpoint, limits: &Limits) -> Result<Link> {
        endpoint
            .connect(&self.address, self.peer, Duration::from_secs(limits.connect_seconds))
            .await
    }
}

impl ServiceConfig {
    /// Delays every link that this node dials, to simulate a network.
    pub fn with_latency(mut self, latency: Duration) -> Self {
        self.endpoint.latency = latency;
        self
    }

    /// Every key that this node knows, its own first.
    pub(crate) fn peers(&self) -> Vec<Peer> {
        let own =
            Peer { role: self.endpoint.role, fingerprint: self.endpoint.identity.fingerprint() };
        let mut peers = vec![own];
        match &self.duties {
            Duties::Cs { owners, .. } => peers.extend(owners),
            Duties::Owner(owner) => {
                peers.extend([owner.cs.peer, owner.peer.peer]);
                peers.extend(owner.rules.clients.iter().map(|client| client.peer));
            }
        }
        peers
    }
}

impl ClientConfig {
    /// Delays the client's own links, to simulate a network.
    pub fn with_latency(mut self, latency: Duration) -> Self {
        self.endpoint.latency = latency;
        self
    }
}
