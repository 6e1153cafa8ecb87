//! `grant` and `revoke`: to whom an owner offers what.

use std::path::Path;

use eva_wire::Role;
use toml_edit::{Array, Item, Value};

use super::check::dead_letters;
use crate::common::failure::{Result, refused};
use crate::config::nodes::Duties;
use crate::config::policy::{ClientGrant, Permission};
use crate::config::rewrite::Draft;

/// For a client that may do nothing yet, and is granted no more in particular.
const USUAL_GRANT: [Permission; 4] =
    [Permission::Fit, Permission::Study, Permission::ReceiveModel, Permission::DeleteModel];

/// An owner's config, with changes that are not saved yet.
pub struct Offers(pub(super) Draft);

impl Offers {
    /// Reads Alice's or Bob's config, which need not know the other nodes yet.
    pub fn open(config: &Path, role: Role) -> Result<Offers> {
        Draft::open(config, role).map(Offers)
    }

    /// Writes the config.
    pub fn save(self) -> Result<()> {
        self.0.save()
    }

    /// What the config leaves open to a client, and what it grants to no effect.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let config = self.0.preview()?;
        let Duties::Owner(owner) = &config.duties else { return Ok(Vec::new()) };
        let is_whole = |client: &ClientGrant| {
            client.datasets.iter().all(|set| owner.rules.datasets.contains_key(set))
        };
        let cautions =
            if owner.rules.clients.iter().all(is_whole) { config.cautions() } else { Vec::new() };
        Ok([cautions, dead_letters(&owner.rules)].concat())
    }

    /// Adds to what a trusted client may do and name, and returns all that it then may.
    pub fn grant(&mut self, client: &str, allow: &[String], datasets: &[String]) -> Result<String> {
        self.require_known(client, allow, datasets)?;
        let [could, had] = ["allow", "datasets"].map(|key| self.listed(client, key));
        let is_first = allow.is_empty() && self.listed(client, "allow").is_empty();
        let usual = USUAL_GRANT.map(|permission| permission.name().to_owned());
        for (key, words) in
            [("allow", if is_first { &usual } else { allow }), ("datasets", datasets)]
        {
            let mut listed = self.listed(client, key);
            for word in words {
                if !listed.contains(word) {
                    listed.push(word.clone());
                }
            }
            self.set_list(client, key, listed);
        }
        // Every permission holds for every data set, so a new one of either reaches further.
        let [can, has] = ["allow", "datasets"].map(|key| self.listed(client, key));
        let gains = has.iter().filter_map(|name| {
            let new = can.iter().filter(|job| !(had.contains(name) && could.contains(job)));
            let new = Vec::from_iter(new.cloned());
            (!new.is_empty()).then(|| format!("\nThis adds {} on `{name}`.", listing(&new)))
        });
        Ok(self.describe(client) + &String::from_iter(gains))
    }

    /// Takes these away from a client. With neither list, its key is no longer trusted.
    pub fn revoke(
        &mut self,
        client: &str,
        allow: &[String],
        datasets: &[String],
    ) -> Result<String> {
        // A data set that is gone from the config can still be taken out of a grant.
        let mut unlisted = datasets.to_vec();
        unlisted.retain(|name| !self.listed(client, "datasets").contains(name));
        self.require_known(client, allow, &unlisted)?;
        if allow.is_empty() && datasets.is_empty() {
            self.0.table(&["clients"]).remove(client);
            return Ok(format!("Client `{client}` is no longer trusted."));
        }
        for (key, words) in [("allow", allow), ("datasets", datasets)] {
            let mut listed = self.listed(client, key);
            listed.retain(|word| !words.contains(word));
            self.set_list(client, key, listed);
        }
        Ok(self.describe(client))
    }

    fn require_known(&self, client: &str, allow: &[String], datasets: &[String]) -> Result<()> {
        let permissions = Permission::ALL.map(|permission| permission.name().to_owned());
        let kinds = [
            ("client", &[client.to_owned()][..], self.0.names("clients"), "`trust` adds one"),
            ("permission", allow, permissions.into(), "docs/security.md says what each gives away"),
            ("data set", datasets, self.0.names("datasets"), "`add-data` adds one"),
        ];
        for (kind, asked, known, advice) in kinds {
            if let Some(unknown) = asked.iter().find(|word| !known.contains(word)) {
                let known = listing(&known);
                return Err(refused(format!(
                    "there is no {kind} `{unknown}`. Known: {known}. {advice}"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn listed(&self, client: &str, key: &str) -> Vec<String> {
        let list = self.0.get(&["clients", client, key]).and_then(Item::as_array);
        list.into_iter().flatten().filter_map(Value::as_str).map(String::from).collect()
    }

    /// A list that stays as it is keeps its layout.
    fn set_list(&mut self, client: &str, key: &str, words: Vec<String>) {
        if words != self.listed(client, key) {
            self.0.set(&["clients", client], key, Array::from_iter(words));
        }
    }

    fn describe(&self, client: &str) -> String {
        let [allow, datasets] = ["allow", "datasets"].map(|key| listing(&self.listed(client, key)));
        format!("Client `{client}` may: {allow}. On each of these data sets: {datasets}.")
    }
}

pub(super) fn listing(words: &[String]) -> String {
    if words.is_empty() { "none".into() } else { words.join(", ") }
}
