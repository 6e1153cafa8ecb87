//! `--local`: the CS and both owners in this process, over the same TLS links as anywhere else.

use std::path::{Path, PathBuf};
use std::time::Duration;

use eva_core::Party;
use eva_data::DataOptions;
use eva_wire::{Endpoint, Identity, Network, Peer, Role, Route};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::client::conversation::Client;
use crate::common::failure::{Result, refused, role_of};
use crate::config::dataset::Dataset;
use crate::config::limits::Limits;
use crate::config::nodes::{ClientConfig, Duties, OwnerConfig, Remote, ServiceConfig};
use crate::config::policy::{ClientGrant, Permission, Rules};
use crate::config::thresholds::Policy;
use crate::config::version::Version;
use crate::service::Service;

/// One owner's files.
#[derive(Clone, Default)]
pub struct LocalFiles {
    /// The paths.
    pub paths: Vec<PathBuf>,
    /// How to read them. Lists may be as they were typed, with commas.
    pub options: DataOptions,
}

impl LocalFiles {
    /// What a request calls them: their paths, escaped if they are not UTF-8.
    pub fn names(&self) -> Vec<String> {
        match &self.paths[..] {
            [only] => vec![name_of_file(only)],
            // Two files in memory may have one name.
            paths => paths.iter().map(|path| escaped(path)).collect(),
        }
    }
}

/// What messages call a file: its path, or for a memfd the name that its maker gave it.
pub fn name_of_file(path: &Path) -> String {
    let target = path.read_link().map(|target| escaped(&target)).unwrap_or_default();
    let name = target.strip_prefix("/memfd:").and_then(|name| name.strip_suffix(" (deleted)"));
    name.filter(|name| !name.is_empty()).map_or_else(|| escaped(path), String::from)
}

fn escaped(path: &Path) -> String {
    path.to_str().map_or_else(|| format!("{path:?}"), String::from)
}

/// Three running nodes with keys that exist only in memory. They stop when this is dropped.
pub struct Local {
    _running: DropGuard,
}

impl Local {
    /// Starts the nodes on free loopback ports, and returns the one client that they accept. Each
    /// owner keeps its models under `state`.
    pub async fn start(
        files: [LocalFiles; 2],
        state: &Path,
        network: Network,
    ) -> Result<(Local, Client)> {
        let limits = Limits { job_memory_mb: half_the_memory_mb(), ..Limits::default() };
        let timeout = Duration::from_secs(limits.timeout_seconds) + 10 * network.latency;
        let endpoint = |role| -> Result<(Endpoint, Peer)> {
            let identity = Identity::generate().map_err(refused)?;
            let peer = Peer { role, fingerprint: identity.fingerprint() };
            Ok((Endpoint { role, identity, timeout, network }, peer))
        };
        let (cs, client) = (endpoint(Role::Cs)?, endpoint(Role::Client)?);
        let (alice, bob) = (endpoint(Role::Alice)?, endpoint(Role::Bob)?);

        let running = CancellationToken::new();
        let _running = running.clone().drop_guard();
        let start = async |(endpoint, peer): (Endpoint, Peer), duties| -> Result<Remote> {
            let config = ServiceConfig {
                endpoint,
                listen: Route::Direct("127.0.0.1:0".into()),
                metrics: None,
                limits,
                duties,
                shares_cores: true,
            };
            let service = Service::bind(config).await?;
            let route = Route::Direct(service.address().into());
            tokio::spawn(service.run(running.clone().cancelled_owned()));
            Ok(Remote { peer, route })
        };
        let cs = start(cs, Duties::Cs { owners: [alice.1, bob.1], relayed_clients: None }).await?;
        let owner = |party: Party, peer: Remote| {
            let rules = open_rules(party, &files[party.index()], client.1);
            let state: PathBuf = state.join(role_of(party).to_string().to_lowercase());
            Duties::Owner(Box::new(OwnerConfig {
                party,
                state,
                keeps_record: false,
                cs: cs.clone(),
                peer,
                rules,
            }))
        };
        let bob = start(
            bob,
            owner(Party::Bob, Remote { peer: alice.1, route: Route::Direct(String::new()) }),
        )
        .await?;
        let alice = start(alice, owner(Party::Alice, bob.clone())).await?;
        let client = Client::new(ClientConfig { endpoint: client.0, owners: [alice, bob], limits });
        Ok((Local { _running }, client))
    }
}

/// The user owns both sides, so everything is granted.
fn open_rules(party: Party, files: &LocalFiles, client: Peer) -> Rules {
    use Permission::*;
    let datasets =
        files.paths.iter().map(|path| Dataset::local(path.clone(), files.options.clone()));
    let allow =
        vec![Fit, Formula, Study, Train, Predict, Evaluate, Op, ReceiveModel, ManageModels, Serve];
    Rules {
        party,
        datasets: files.names().into_iter().zip(datasets).collect(),
        clients: vec![ClientGrant {
            name: "local".into(),
            peer: client,
            allow,
            datasets: files.names(),
        }],
        version: Version::One,
        schedules: Vec::new(),
        policy: Policy::OPEN,
    }
}

/// Each of the two owners may take half of this machine, if the system says how large that is.
fn half_the_memory_mb() -> u64 {
    let info = std::fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let total = info.lines().find_map(|line| line.strip_prefix("MemTotal:"));
    let kilobytes = total.and_then(|total| total.trim_end_matches("kB").trim().parse::<u64>().ok());
    kilobytes.map_or(u64::MAX, |kilobytes| kilobytes / 2048)
}
