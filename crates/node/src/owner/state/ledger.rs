//! `STATE/budget.json`: what each client has drawn from each data set.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::files::{StateLock, read_json, write_json};
use super::hash_key::{HashKey, KEY_FILE};
use super::sketch::RowSketch;
use crate::config::dataset::Dataset;
use crate::config::policy::ClientGrant;

/// Version 1 had no repeats, and its sketches had no key.
const VERSION: u32 = 2;
pub const FILE: &str = "budget.json";

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    /// `fit` or `train`.
    Model,
    Predict,
    Evaluate,
}

/// A client and a data set. Each is known in two ways, so that a new name, key or path alone does
/// not bring a new budget.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub client: String,
    pub fingerprint: String,
    pub dataset: String,
    pub file: String,
}

/// One model's use of one data set.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub purpose: Purpose,
    #[serde(flatten)]
    pub account: Account,
    /// The model's recipe or, if it has none, the ID of the job that made it.
    pub model: String,
    pub rows: Option<RowSketch>,
}

/// How often a client has made a model again on one day.
#[derive(Serialize, Deserialize)]
struct Repeats {
    #[serde(flatten)]
    account: Account,
    /// Since 1970, in UTC.
    day: u64,
    count: usize,
}

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    version: u32,
    /// The name of the key that the sketches are under.
    #[serde(default)]
    key: String,
    entries: Vec<Entry>,
    #[serde(default)]
    repeats: Vec<Repeats>,
}

pub struct Ledger {
    state: PathBuf,
    contents: Contents,
}

impl Account {
    pub fn new(client: &ClientGrant, name: &str, dataset: &Dataset) -> Account {
        Account {
            client: client.name.clone(),
            fingerprint: client.peer.fingerprint.to_string(),
            dataset: name.into(),
            file: dataset.file(),
        }
    }

    fn has_client_of(&self, other: &Account) -> bool {
        self.client == other.client || self.fingerprint == other.fingerprint
    }

    pub fn is(&self, other: &Account) -> bool {
        self.has_client_of(other) && (self.dataset == other.dataset || self.file == other.file)
    }
}

impl Ledger {
    /// For counting alone. A file that cannot be read is an error, and not a fresh budget.
    pub fn read(state: &Path) -> io::Result<Ledger> {
        let contents = read_json(&state.join(FILE), 1..=VERSION)?.unwrap_or_default();
        Ok(Ledger { state: state.into(), contents })
    }

    /// For comparing and adding. A file of version 1 is rewritten at once.
    pub fn open(state: &Path, key: &HashKey, lock: &StateLock) -> io::Result<Ledger> {
        let mut ledger = Ledger::read(state)?;
        let contents = &mut ledger.contents;
        if contents.version < VERSION {
            (contents.version, contents.key) = (VERSION, key.name());
            for entry in &mut contents.entries {
                entry.rows = entry.rows.take().map(|rows| rows.keyed(key));
            }
            if !contents.entries.is_empty() {
                ledger.save(lock)?;
            }
        } else if contents.key != key.name() {
            return Err(io::Error::other(format!(
                "it was written under another {KEY_FILE}, so restore both from one backup"
            )));
        }
        Ok(ledger)
    }

    /// The models that were made from the account's data set, or else those that have scored it.
    pub fn models(&self, account: &Account, purpose: Purpose) -> HashSet<&str> {
        let is_alike = |old: &&Entry| {
            (old.purpose == Purpose::Model) == (purpose == Purpose::Model)
                && old.account.is(account)
        };
        self.contents.entries.iter().filter(is_alike).map(|entry| entry.model.as_str()).collect()
    }

    /// The rows of the client's earlier jobs, on any data set.
    pub fn sketches(&self, account: &Account) -> impl Iterator<Item = &RowSketch> {
        let clients = self.contents.entries.iter().filter(|old| old.account.has_client_of(account));
        clients.filter_map(|entry| entry.rows.as_ref())
    }

    /// A clock that is set back brings no new day.
    pub fn repeats_today(&self, account: &Account) -> usize {
        let counts = |old: &&Repeats| old.day >= today() && old.account.is(account);
        self.contents.repeats.iter().filter(counts).map(|repeats| repeats.count).sum()
    }

    pub fn is_repeat(&self, job: &Entry) -> bool {
        job.purpose == Purpose::Model
            && self.models(&job.account, job.purpose).contains(job.model.as_str())
    }

    /// The entry is on disk when this returns.
    pub fn add(mut self, entry: Entry, lock: &StateLock) -> io::Result<()> {
        let (is_repeat, day) = (self.is_repeat(&entry), today());
        let Contents { entries, repeats, .. } = &mut self.contents;
        if is_repeat {
            repeats.retain(|old| old.day >= day);
            match repeats.iter_mut().find(|old| old.account == entry.account) {
                Some(repeats) => repeats.count += 1,
                None => repeats.push(Repeats { account: entry.account.clone(), day, count: 1 }),
            }
        }
        match entries.contains(&entry) {
            true if !is_repeat => return Ok(()),
            true => {}
            false => entries.push(entry),
        }
        self.save(lock)
    }

    fn save(&self, _: &StateLock) -> io::Result<()> {
        write_json(&self.state, &self.state.join(FILE), &self.contents)
    }
}

/// Days since 1970, in UTC.
pub fn today() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs() / 86_400)
}
