//! Reads the nodes' TOML files.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use eva_core::Party;
use eva_wire::{Endpoint, Fingerprint, Identity, Peer, Role};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::dataset::Dataset;
use super::limits::Limits;
use super::nodes::{ClientConfig, Duties, OwnerConfig, Remote, ServiceConfig};
use super::policy::{ClientGrant, Permission, Rules};
use super::schedule::ListedSchedule;
use super::thresholds::{Policy, PolicyEntry};
use super::version::Version;
use crate::common::failure::{Result, refused, require};

const LARGEST_FILE: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CsFile {
    #[serde(rename = "version")]
    _version: u32,
    key: PathBuf,
    listen: Option<String>,
    alice: NodeEntry,
    bob: NodeEntry,
    #[serde(default)]
    limits: Limits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OwnerFile {
    version: u32,
    key: PathBuf,
    listen: Option<String>,
    state: PathBuf,
    cs: NodeEntry,
    alice: Option<NodeEntry>,
    bob: Option<NodeEntry>,
    #[serde(default)]
    clients: BTreeMap<String, ClientEntry>,
    #[serde(default)]
    datasets: BTreeMap<String, Dataset>,
    #[serde(default)]
    schedules: Vec<ListedSchedule>,
    #[serde(default)]
    policy: PolicyEntry,
    #[serde(default)]
    limits: Limits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClientFile {
    #[serde(rename = "version")]
    _version: u32,
    key: PathBuf,
    alice: NodeEntry,
    bob: NodeEntry,
    #[serde(default)]
    limits: Limits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NodeEntry {
    address: Option<String>,
    fingerprint: Option<Fingerprint>,
    fingerprint_file: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClientEntry {
    fingerprint: Option<Fingerprint>,
    fingerprint_file: Option<PathBuf>,
    #[serde(default)]
    allow: Vec<Permission>,
    #[serde(default)]
    datasets: Vec<String>,
}

impl ServiceConfig {
    /// Reads the config of the CS, Alice or Bob, and the key and fingerprints that it names.
    pub fn load(path: &Path, role: Role) -> Result<ServiceConfig> {
        let folder = Folder::of(path);
        let config = match role {
            Role::Cs => parse(path).and_then(|file| folder.cs(file)),
            Role::Alice => parse(path).and_then(|file| folder.owner(file, Party::Alice)),
            Role::Bob => parse(path).and_then(|file| folder.owner(file, Party::Bob)),
            Role::Client => Err(refused("the client is not a service")),
        };
        let config = config.and_then(|config| distinct_keys(&config.peers()).map(|()| config));
        config.map_err(|error| refused(format!("{}: {error}", path.display())))
    }
}

impl ClientConfig {
    /// Reads the client's config, and the key and fingerprints that it names.
    pub fn load(path: &Path) -> Result<ClientConfig> {
        let folder = Folder::of(path);
        let config = parse(path).and_then(|file: ClientFile| {
            Ok(ClientConfig {
                endpoint: folder.endpoint(Role::Client, &file.key, &file.limits)?,
                owners: [
                    folder.dialled(file.alice, Role::Alice)?,
                    folder.dialled(file.bob, Role::Bob)?,
                ],
                limits: file.limits,
            })
        });
        config.map_err(|error| refused(format!("{}: {error}", path.display())))
    }
}

/// One key in two roles would let its holder collect both sides' bundles or shares.
fn distinct_keys(peers: &[Peer]) -> Result<()> {
    for (place, peer) in peers.iter().enumerate() {
        if let Some(twin) = peers[..place].iter().find(|p| p.fingerprint == peer.fingerprint) {
            let (first, second) = (twin.role, peer.role);
            return Err(refused(format!("{first} and {second} have one key: each needs its own")));
        }
    }
    Ok(())
}

fn read_text(path: &Path) -> Result<String> {
    let mut text = String::new();
    let file = std::fs::File::open(path).map_err(refused)?;
    let length = file.take(LARGEST_FILE + 1).read_to_string(&mut text).map_err(refused)?;
    require(length as u64 <= LARGEST_FILE, || "the file is larger than 1 MiB".into())?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn parse<T: DeserializeOwned>(path: &Path) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let text = read_text(path)?;
    let Versioned { version } = toml::from_str(&text).map_err(refused)?;
    Version::numbered(version)?;
    toml::from_str(&text).map_err(refused)
}

/// The folder of a config, which its paths are relative to.
struct Folder<'p>(&'p Path);

impl Folder<'_> {
    fn of(config: &Path) -> Folder<'_> {
        Folder(config.parent().unwrap_or(Path::new("")))
    }

    fn cs(&self, file: CsFile) -> Result<ServiceConfig> {
        let owners =
            [self.node(file.alice, Role::Alice)?.peer, self.node(file.bob, Role::Bob)?.peer];
        Ok(ServiceConfig {
            endpoint: self.endpoint(Role::Cs, &file.key, &file.limits)?,
            listen: file.listen.unwrap_or("127.0.0.1:7100".into()),
            limits: file.limits,
            duties: Duties::Cs { owners, shares_their_cores: false },
        })
    }

    fn owner(&self, mut file: OwnerFile, party: Party) -> Result<ServiceConfig> {
        let (role, port, peer) = match (party, file.alice, file.bob) {
            (Party::Alice, None, Some(bob)) => (Role::Alice, 7101, self.dialled(bob, Role::Bob)?),
            (Party::Bob, Some(alice), None) => (Role::Bob, 7102, self.node(alice, Role::Alice)?),
            _ => {
                let [own, other] = [party, party.other()].map(|p| p.to_string().to_lowercase());
                return Err(refused(format!("{party}'s config has [{other}] and no [{own}]")));
            }
        };
        let mut clients = Vec::new();
        for (name, entry) in file.clients {
            let ClientEntry { fingerprint, fingerprint_file, allow, datasets } = entry;
            if let Some(unknown) = datasets.iter().find(|set| !file.datasets.contains_key(*set)) {
                return Err(refused(format!(
                    "client `{name}` names no known data set: `{unknown}`"
                )));
            }
            let entry = NodeEntry { address: None, fingerprint, fingerprint_file };
            clients.push(ClientGrant {
                name,
                peer: self.node(entry, Role::Client)?.peer,
                allow,
                datasets,
            });
        }
        file.datasets.values_mut().for_each(|dataset| dataset.path = self.0.join(&dataset.path));
        let version = Version::numbered(file.version)?;
        let (datasets, schedules) = (file.datasets, file.schedules);
        let policy = Policy::new(file.policy, version)?;
        let owner = OwnerConfig {
            party,
            state: self.0.join(file.state),
            keeps_record: true,
            cs: self.dialled(file.cs, Role::Cs)?,
            peer,
            rules: Rules { party, version, clients, datasets, schedules, policy },
        };
        Ok(ServiceConfig {
            endpoint: self.endpoint(role, &file.key, &file.limits)?,
            listen: file.listen.unwrap_or(format!("127.0.0.1:{port}")),
            limits: file.limits,
            duties: Duties::Owner(Box::new(owner)),
        })
    }

    fn endpoint(&self, role: Role, key: &Path, limits: &Limits) -> Result<Endpoint> {
        require((1..=256).contains(&limits.max_jobs), || "max_jobs must be from 1 to 256".into())?;
        require(
            (1..=86_400).contains(&limits.timeout_seconds) && limits.connect_seconds <= 86_400,
            || "timeout_seconds must be from 1 to 86400, and connect_seconds at most 86400".into(),
        )?;
        let identity = Identity::load(&self.0.join(key))
            .map_err(|error| refused(format!("{error} (the `init` command makes a key)")))?;
        let timeout = Duration::from_secs(limits.timeout_seconds);
        Ok(Endpoint { role, identity, timeout, latency: Duration::ZERO })
    }

    fn dialled(&self, entry: NodeEntry, role: Role) -> Result<Remote> {
        let port = entry.address.as_deref().and_then(|address| address.rsplit_once(':'));
        require(port.is_some_and(|(_, port)| port.parse::<u16>().is_ok()), || {
            format!("{role} needs an `address` of the form host:port")
        })?;
        self.node(entry, role)
    }

    fn node(&self, entry: NodeEntry, role: Role) -> Result<Remote> {
        let fingerprint = match (entry.fingerprint, entry.fingerprint_file) {
            (Some(fingerprint), None) => fingerprint,
            (None, Some(file)) => {
                let path = self.0.join(file);
                let read = read_text(&path).and_then(|text| text.trim().parse().map_err(refused));
                read.map_err(|why| {
                    refused(format!("the fingerprint of {role} in {}: {why}", path.display()))
                })?
            }
            _ => {
                return Err(refused(format!(
                    "{role} needs `fingerprint` or `fingerprint_file`, not both"
                )));
            }
        };
        Ok(Remote { peer: Peer { role, fingerprint }, address: entry.address.unwrap_or_default() })
    }
}
