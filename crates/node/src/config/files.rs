//! Reads the nodes' TOML files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use eva_core::Party;
use eva_wire::{Fingerprint, Role, Route};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::contacts::{Contacts, MetricsEntry, NodeEntry, read_text};
use super::dataset::Dataset;
use super::limits::Limits;
use super::nodes::{ClientConfig, Duties, OwnerConfig, Remote, ServiceConfig};
use super::policy::{ClientGrant, Permission, Rules};
use super::schedule::ListedSchedule;
use super::thresholds::{Policy, PolicyEntry};
use super::version::Version;
use crate::common::failure::{Result, refused, require, role_of};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CsFile {
    #[serde(rename = "version")]
    _version: u32,
    key: PathBuf,
    listen: Option<String>,
    #[serde(default)]
    relay: bool,
    alice: Option<NodeEntry>,
    bob: Option<NodeEntry>,
    #[serde(default)]
    clients: BTreeMap<String, NodeEntry>,
    metrics: Option<MetricsEntry>,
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
    cs: Option<NodeEntry>,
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
    metrics: Option<MetricsEntry>,
    #[serde(default)]
    limits: Limits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClientFile {
    #[serde(rename = "version")]
    _version: u32,
    key: PathBuf,
    cs: Option<NodeEntry>,
    alice: Option<NodeEntry>,
    bob: Option<NodeEntry>,
    #[serde(default)]
    limits: Limits,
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
        let (config, problems) = ServiceConfig::read(path, role)?;
        require(problems.is_empty(), || problems.join("\n")).map(|()| config)
    }

    /// As much of the config as can be read, and all that is wrong with it.
    pub(crate) fn read(path: &Path, role: Role) -> Result<(ServiceConfig, Vec<String>)> {
        ServiceConfig::read_as(path, read_text(path), role)
    }

    /// The same, as if the file at `path` held `text`.
    pub(super) fn read_as(
        path: &Path,
        text: Result<String>,
        role: Role,
    ) -> Result<(ServiceConfig, Vec<String>)> {
        read(path, text, |text, contacts| {
            let config = match role {
                Role::Cs => cs(parse(text)?, contacts)?,
                Role::Alice => owner(parse(text)?, Party::Alice, contacts)?,
                Role::Bob => owner(parse(text)?, Party::Bob, contacts)?,
                Role::Client => return Err(refused("the client is not a service")),
            };
            contacts.require_distinct(&config.peers());
            Ok(config)
        })
    }
}

impl ClientConfig {
    /// Reads the client's config, and the key and fingerprints that it names.
    pub fn load(path: &Path) -> Result<ClientConfig> {
        let (config, problems) =
            read(path, read_text(path), |text, contacts| client(parse(text)?, contacts))?;
        require(problems.is_empty(), || problems.join("\n")).map(|()| config)
    }
}

/// Whether `text` has only the keys and types of a config. It may still lack some nodes.
pub fn check_form(text: &str, role: Role) -> Result<()> {
    match role {
        Role::Cs => parse::<CsFile>(text).map(drop),
        Role::Alice | Role::Bob => parse::<OwnerFile>(text).map(drop),
        Role::Client => parse::<ClientFile>(text).map(drop),
    }
}

fn read<T>(
    path: &Path,
    text: Result<String>,
    build: impl FnOnce(&str, &mut Contacts) -> Result<T>,
) -> Result<(T, Vec<String>)> {
    let (mut contacts, in_file) = (Contacts::of(path), |why| format!("{}: {why}", path.display()));
    let config = text.and_then(|text| build(&text, &mut contacts));
    let config = config.map_err(|error| refused(in_file(error.message)))?;
    Ok((config, contacts.problems.into_iter().map(in_file).collect()))
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = toml::from_str(text).map_err(refused)?;
    Version::numbered(version)?;
    toml::from_str(text).map_err(refused)
}

fn cs(file: CsFile, contacts: &mut Contacts) -> Result<ServiceConfig> {
    let owners = [contacts.peer(file.alice, Role::Alice)?, contacts.peer(file.bob, Role::Bob)?];
    let clients = file.clients.into_values().map(|entry| contacts.peer(Some(entry), Role::Client));
    let relayed_clients = file.relay.then(|| clients.collect()).transpose()?;
    Ok(ServiceConfig {
        endpoint: contacts.endpoint(Role::Cs, &file.key, &file.limits)?,
        listen: contacts.listen(file.listen, Role::Cs),
        metrics: file.metrics.map(|metrics| metrics.address(Role::Cs)),
        limits: file.limits,
        shares_cores: false,
        duties: Duties::Cs { owners, relayed_clients },
    })
}

fn owner(mut file: OwnerFile, party: Party, contacts: &mut Contacts) -> Result<ServiceConfig> {
    let (role, cs) = (role_of(party), contacts.cs(file.cs)?);
    let peer = match (party, file.alice, file.bob) {
        (Party::Alice, None, bob) => contacts.dialled(bob, Role::Bob)?,
        (Party::Bob, alice, None) => {
            Remote { peer: contacts.peer(alice, Role::Alice)?, route: Route::Direct(String::new()) }
        }
        _ => {
            let [own, other] = [party, party.other()].map(|party| role_of(party).name());
            return Err(refused(format!("{party}'s config has [{other}] and no [{own}]")));
        }
    };
    let mut clients = Vec::new();
    for (name, entry) in file.clients {
        let ClientEntry { fingerprint, fingerprint_file, allow, datasets } = entry;
        for unknown in datasets.iter().filter(|set| !file.datasets.contains_key(*set)) {
            contacts.problems.push(format!("client `{name}` names no known data set: `{unknown}`"));
        }
        let entry = NodeEntry { address: None, fingerprint, fingerprint_file };
        let peer = contacts.peer(Some(entry), Role::Client)?;
        clients.push(ClientGrant { name, peer, allow, datasets });
    }
    let folder = contacts.folder;
    file.datasets.values_mut().for_each(|dataset| dataset.supply.start_at(folder));
    let version = Version::numbered(file.version)?;
    let (datasets, schedules) = (file.datasets, file.schedules);
    let policy = match contacts.note(Policy::new(file.policy, version)) {
        Some(policy) => policy,
        None => Policy::new(PolicyEntry::default(), version)?,
    };
    let owner = OwnerConfig {
        party,
        state: folder.join(file.state),
        keeps_record: true,
        cs,
        peer,
        rules: Rules { party, version, clients, datasets, schedules, policy },
    };
    Ok(ServiceConfig {
        endpoint: contacts.endpoint(role, &file.key, &file.limits)?,
        listen: contacts.listen(file.listen, role),
        metrics: file.metrics.map(|metrics| metrics.address(role)),
        limits: file.limits,
        shares_cores: false,
        duties: Duties::Owner(Box::new(owner)),
    })
}

fn client(file: ClientFile, contacts: &mut Contacts) -> Result<ClientConfig> {
    if file.cs.is_some() {
        contacts.cs(file.cs)?;
    }
    Ok(ClientConfig {
        endpoint: contacts.endpoint(Role::Client, &file.key, &file.limits)?,
        owners: [
            contacts.dialled(file.alice, Role::Alice)?,
            contacts.dialled(file.bob, Role::Bob)?,
        ],
        limits: file.limits,
    })
}
