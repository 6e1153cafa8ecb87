//! `trust`: pins the keys, and notes the addresses, that other nodes' cards give.

use std::path::{Path, PathBuf};

use eva_wire::{Fingerprint, Identity, Role};
use toml_edit::Item;

use super::card::{Card, USUAL_CLIENT, check_name};
use crate::common::failure::{Result, refused, require};
use crate::config::contacts::{NodeEntry, RELAY, fingerprint_of};
use crate::config::rewrite::Draft;

/// Changes to a config that wait for a person to confirm the fingerprints.
pub struct Trust {
    draft: Draft,
    /// Whom the cards bring in.
    pub newcomers: Vec<Newcomer>,
}

/// A node that is about to be trusted.
#[non_exhaustive]
pub struct Newcomer {
    /// Its role, or a client's name, for a person.
    pub who: String,
    /// Where its card says that it is.
    pub address: Option<String>,
    /// What to confirm with its operator.
    pub fingerprint: Fingerprint,
    /// The key that is trusted in its place until now.
    pub replaces: Option<Fingerprint>,
}

impl Trust {
    /// Reads the `cards`, of which this node's own is passed over. `client_name` overrides the name
    /// on a client's card.
    pub fn propose(
        config: &Path,
        role: Role,
        cards: &[PathBuf],
        client_name: Option<&str>,
    ) -> Result<Trust> {
        client_name.map(check_name).transpose()?;
        let mut trust = Trust { draft: Draft::open(config, role)?, newcomers: Vec::new() };
        let key = trust.draft.get(&["key"]).and_then(Item::as_str).unwrap_or_default();
        let own = Identity::load(&trust.draft.folder().join(key)).map_err(refused)?.fingerprint();
        for path in cards {
            let card = Card::read(path)?;
            if card.role != role || (card.fingerprint != own && role != Role::Client) {
                let added = trust.add(card, own, client_name);
                added.map_err(|why| refused(format!("{}: {why}", path.display())))?;
            }
        }
        require(!trust.newcomers.is_empty(), || "give the cards of the other nodes".into())?;
        Ok(trust)
    }

    /// Writes the config.
    pub fn confirm(self) -> Result<()> {
        self.draft.save()
    }

    fn add(&mut self, card: Card, own_key: Fingerprint, client_name: Option<&str>) -> Result<()> {
        let Card { role, name, address, fingerprint, .. } = card;
        let own = self.draft.role;
        require(role != own, || {
            format!("this node is {own}, and the card is another node's in that role")
        })?;
        require(fingerprint != own_key, || "the card has this node's own key".into())?;

        let name = client_name.or(name.as_deref()).unwrap_or(USUAL_CLIENT);
        let (section, who) = match role {
            Role::Client => (vec!["clients", name], format!("client `{name}`")),
            _ => (vec![role.name()], role.to_string()),
        };
        require(self.newcomers.iter().all(|earlier| earlier.who != who), || {
            format!("two cards are for {who}. Trust a second client by itself, with --name")
        })?;
        self.require_unique(fingerprint, &section)?;
        let replaces = self.pinned(&section).filter(|old| *old != fingerprint);

        if own.dials(role) || role == Role::Cs {
            let is_known =
                self.draft.get(&section).is_some_and(|entry| entry.get("address").is_some());
            match &address {
                Some(address) => self.draft.set(&section, "address", address),
                None => require(is_known, || {
                    format!("the card has no address: {role} must run `init` again with --address")
                })?,
            }
        }
        if own == Role::Cs && address.as_deref() == Some(RELAY) {
            self.draft.set(&[], "relay", true);
        }
        self.draft.rename(&section, "fingerprint_file", "fingerprint");
        self.draft.set(&section, "fingerprint", fingerprint.to_string());
        self.newcomers.push(Newcomer { who, address, fingerprint, replaces });
        Ok(())
    }

    fn require_unique(&self, key: Fingerprint, section: &[&str]) -> Result<()> {
        let clients = self.draft.names("clients");
        let services = [Role::Cs, Role::Alice, Role::Bob].map(|role| vec![role.name()]);
        let mut sections = clients.iter().map(|name| vec!["clients", name]).chain(services);
        match sections.find(|other| other != section && self.pinned(other) == Some(key)) {
            Some(other) => Err(refused(format!(
                "this key is trusted as [{}] already, and each node needs its own",
                other.join(".")
            ))),
            None => Ok(()),
        }
    }

    /// A starter config names files that may not be there, and then nothing is pinned.
    fn pinned(&self, section: &[&str]) -> Option<Fingerprint> {
        let text = |key| self.draft.get(section)?.get(key)?.as_str();
        let entry = NodeEntry {
            address: None,
            fingerprint: text("fingerprint").and_then(|text| text.parse().ok()),
            fingerprint_file: text("fingerprint_file").map(PathBuf::from),
        };
        fingerprint_of(Some(entry), Role::Client, self.draft.folder()).ok()
    }
}
