//! The parts of a config that say who a node is, whom it knows, and how they are reached.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use eva_wire::{Endpoint, Fingerprint, Identity, Network, Peer, Relay, Role, Route};
use serde::Deserialize;

use super::limits::Limits;
use super::nodes::Remote;
use crate::common::failure::{Result, refused, require};

/// In place of an address: the node takes its calls at the CS.
pub const RELAY: &str = "relay";
const LARGEST_FILE: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NodeEntry {
    pub address: Option<String>,
    pub fingerprint: Option<Fingerprint>,
    pub fingerprint_file: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MetricsEntry {
    listen: Option<String>,
}

impl MetricsEntry {
    pub fn address(self, role: Role) -> String {
        self.listen.unwrap_or(format!("127.0.0.1:{}", usual_port(role) + 10))
    }
}

pub fn usual_port(role: Role) -> u16 {
    7100 + role as u16
}

/// The port of an address of the form host:port.
pub fn port_of(address: &str) -> Option<u16> {
    address.rsplit_once(':').and_then(|(_, port)| port.parse().ok())
}

pub fn read_text(path: &Path) -> Result<String> {
    let mut text = String::new();
    let file = std::fs::File::open(path).map_err(refused)?;
    let length = file.take(LARGEST_FILE + 1).read_to_string(&mut text).map_err(refused)?;
    require(length as u64 <= LARGEST_FILE, || "the file is larger than 1 MiB".into())?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// Reads on after a problem, so that one run names them all. What cannot be read is replaced by a
/// key that no one holds, and a config with problems is never run.
pub struct Contacts<'p> {
    /// Paths are relative to it.
    pub folder: &'p Path,
    pub problems: Vec<String>,
    relay: Option<Relay>,
}

impl Contacts<'_> {
    pub fn of(config: &Path) -> Contacts<'_> {
        let folder = config.parent().unwrap_or(Path::new(""));
        Contacts { folder, problems: Vec::new(), relay: None }
    }

    pub fn note<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|problem| self.problems.push(problem.message)).ok()
    }

    pub fn endpoint(&mut self, role: Role, key: &Path, limits: &Limits) -> Result<Endpoint> {
        self.note(limits.check());
        let identity = Identity::load(&self.folder.join(key))
            .map_err(|error| refused(format!("{error} (the `init` command makes a key)")));
        let identity = self.note(identity).map_or_else(Identity::generate, Ok).map_err(refused)?;
        let timeout = Duration::from_secs(limits.timeout_seconds);
        Ok(Endpoint { role, identity, timeout, network: Network::default() })
    }

    /// Comes before the nodes that it may relay for.
    pub fn cs(&mut self, entry: Option<NodeEntry>) -> Result<Remote> {
        let cs = self.dialled(entry, Role::Cs)?;
        self.relay = Some(Relay { address: cs.route.to_string(), peer: cs.peer });
        Ok(cs)
    }

    pub fn listen(&mut self, listen: Option<String>, role: Role) -> Route {
        let address = listen.unwrap_or(format!("127.0.0.1:{}", usual_port(role)));
        self.route(address, role, "`listen`")
    }

    pub fn dialled(&mut self, mut entry: Option<NodeEntry>, role: Role) -> Result<Remote> {
        let address = entry.as_mut().map(|entry| entry.address.take().unwrap_or_default());
        let route = address.map(|address| self.route(address, role, "an `address`"));
        let route = route.unwrap_or(Route::Direct(String::new()));
        Ok(Remote { peer: self.peer(entry, role)?, route })
    }

    pub fn peer(&mut self, entry: Option<NodeEntry>, role: Role) -> Result<Peer> {
        let fingerprint = match self.note(fingerprint_of(entry, role, self.folder)) {
            Some(fingerprint) => fingerprint,
            None => Identity::generate().map_err(refused)?.fingerprint(),
        };
        Ok(Peer { role, fingerprint })
    }

    /// One key in two roles would let its holder collect both sides' bundles or shares.
    pub fn require_distinct(&mut self, peers: &[Peer]) {
        for (place, peer) in peers.iter().enumerate() {
            if let Some(twin) = peers[..place].iter().find(|p| p.fingerprint == peer.fingerprint) {
                let (first, second) = (twin.role, peer.role);
                self.problems
                    .push(format!("{first} and {second} have one key: each needs its own"));
            }
        }
    }

    fn route(&mut self, address: String, role: Role, key: &str) -> Route {
        match (address == RELAY && role != Role::Cs, &self.relay) {
            (true, Some(relay)) => return Route::Relayed(relay.clone()),
            (true, None) => self.problems.push(format!(
                "{role} is behind the relay, so this config needs [cs]: run `trust` on the CS's card"
            )),
            _ if port_of(&address).is_none() => {
                self.problems.push(format!("{role} needs {key} of the form host:port"));
            }
            _ => {}
        }
        Route::Direct(address)
    }
}

pub fn fingerprint_of(entry: Option<NodeEntry>, role: Role, folder: &Path) -> Result<Fingerprint> {
    let Some(entry) = entry else {
        let section = role.name();
        return Err(refused(format!("[{section}] is missing: run `trust` on the card of {role}")));
    };
    match (entry.fingerprint, entry.fingerprint_file) {
        (Some(fingerprint), None) => Ok(fingerprint),
        (None, Some(file)) => {
            let path = folder.join(file);
            let read = read_text(&path).and_then(|text| text.trim().parse().map_err(refused));
            read.map_err(|why| {
                refused(format!("the fingerprint of {role} in {}: {why}", path.display()))
            })
        }
        _ => Err(refused(format!("{role} needs `fingerprint` or `fingerprint_file`, not both"))),
    }
}
