//! What each node knows once its config is read.

use std::path::PathBuf;
use std::time::Duration;

use eva_core::Party;
use eva_wire::{Callers, Endpoint, Link, Network, Peer, Route};

use super::limits::Limits;
use super::policy::Rules;
use crate::common::failure::Result;

/// The settings of the CS or of an owner.
pub struct ServiceConfig {
    pub(crate) endpoint: Endpoint,
    pub(crate) listen: Route,
    /// Where it serves metrics, if it does.
    pub(crate) metrics: Option<String>,
    pub(crate) limits: Limits,
    pub(crate) duties: Duties,
    /// Whether the other nodes run in this process.
    pub(crate) shares_cores: bool,
}

pub(crate) enum Duties {
    Cs {
        owners: [Peer; 2],
        /// Present if the CS is a relay.
        relayed_clients: Option<Vec<Peer>>,
    },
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
    pub route: Route,
}

impl Remote {
    pub async fn dial(&self, endpoint: &Endpoint, limits: &Limits) -> Result<Link> {
        endpoint.dial(&self.route, self.peer, Duration::from_secs(limits.connect_seconds)).await
    }
}

impl OwnerConfig {
    /// The nodes that this owner dials in a job.
    pub fn dialled(&self) -> impl Iterator<Item = &Remote> {
        (self.party == Party::Alice).then_some(&self.peer).into_iter().chain([&self.cs])
    }
}

impl ServiceConfig {
    /// Simulates a network on every link that this node dials.
    pub fn with_network(mut self, network: Network) -> Self {
        self.endpoint.network = network;
        self
    }

    /// Who may call this node. Its own key is for the health check.
    pub(crate) fn callers(&self) -> Callers {
        let mut direct = self.peers();
        direct.retain(|peer| peer.role.dials(self.endpoint.role));
        let relayed = match &self.duties {
            Duties::Cs { owners, relayed_clients: Some(clients), .. } => {
                [&owners[..], clients].concat()
            }
            _ => Vec::new(),
        };
        Callers { direct, relayed }
    }

    /// Every key that this node knows, its own first.
    pub(crate) fn peers(&self) -> Vec<Peer> {
        [vec![self.endpoint.as_peer()], self.duties.peers()].concat()
    }
}

impl Duties {
    /// The other nodes' keys.
    pub fn peers(&self) -> Vec<Peer> {
        let mut peers = Vec::new();
        match self {
            Duties::Cs { owners, relayed_clients, .. } => {
                peers.extend(owners.iter().chain(relayed_clients.iter().flatten()));
            }
            Duties::Owner(owner) => {
                peers.extend([owner.cs.peer, owner.peer.peer]);
                peers.extend(owner.rules.clients.iter().map(|client| client.peer));
            }
        }
        peers
    }
}

impl ClientConfig {
    /// Simulates a network on the client's own links.
    pub fn with_network(mut self, network: Network) -> Self {
        self.endpoint.network = network;
        self
    }
}
