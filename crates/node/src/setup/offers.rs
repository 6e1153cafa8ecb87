//! `add-data`, `grant` and `revoke`: what an owner offers, and to whom.

use std::path::Path;

use eva_wire::Role;
use toml_edit::{Array, DocumentMut, Item, Value};

use super::card::check_name;
use super::check::examine;
use crate::common::failure::{Result, refused, require};
use crate::config::dataset::Dataset;
use crate::config::policy::Permission;
use crate::config::rewrite::Draft;

/// For a client that may do nothing yet, and is granted no more in particular.
const USUAL_GRANT: [Permission; 3] =
    [Permission::Fit, Permission::ReceiveModel, Permission::DeleteModel];

/// The keys of a data set, besides its path.
#[derive(Default)]
pub struct DatasetKeys(DocumentMut);

impl DatasetKeys {
    /// Sets a key to a text, if there is one.
    pub fn text(&mut self, key: &str, text: Option<&str>) {
        if let Some(text) = text {
            self.0.insert(key, Item::Value(text.into()));
        }
    }

    /// Sets a key to a list, unless it is empty.
    pub fn list(&mut self, key: &str, texts: &[String]) {
        if !texts.is_empty() {
            self.0.insert(key, Item::Value(Array::from_iter(texts).into()));
        }
    }

    /// Takes `KEY=VALUE`, where the value is TOML or else plain text.
    pub fn setting(&mut self, setting: &str) -> Result<()> {
        let (key, text) =
            setting.split_once('=').ok_or_else(|| refused("a setting is KEY=VALUE"))?;
        let value = text.trim().parse::<Value>().unwrap_or_else(|_| text.into());
        self.0.insert(key.trim(), Item::Value(value));
        Ok(())
    }
}

/// An owner's config, with changes that are not saved yet.
pub struct Offers(Draft);

impl Offers {
    /// Reads Alice's or Bob's config, which need not know the other nodes yet.
    pub fn open(config: &Path, role: Role) -> Result<Offers> {
        Draft::open(config, role).map(Offers)
    }

    /// Writes the config.
    pub fn save(self) -> Result<()> {
        self.0.save()
    }

    /// Adds a data set if a job could use it, and returns how the file is read.
    pub fn add_data(
        &mut self,
        name: &str,
        file: &Path,
        mut keys: DatasetKeys,
        replace: bool,
    ) -> Result<String> {
        check_name(name)?;
        require(replace || self.0.get(&["datasets", name]).is_none(), || {
            format!("there is a data set `{name}` already: pass --replace, or choose another name")
        })?;
        let file = std::path::absolute(file).map_err(refused)?;
        let path = file
            .to_str()
            .ok_or_else(|| refused("a config cannot hold this path: it is not UTF-8"))?;
        keys.text("path", Some(path));
        let dataset: Dataset = toml::from_str(&keys.0.to_string()).map_err(refused)?;
        let found = examine(&dataset);
        require(found.problems.is_empty(), || {
            format!("{path} cannot be used as it is:\n{}", found.problems.join("\n"))
        })?;

        let section = ["datasets", name];
        self.0.table(&section).clear();
        self.0.set(&section, "path", path);
        for (key, value) in keys.0.iter().filter_map(|(key, item)| Some((key, item.as_value()?))) {
            self.0.set(&section, key, value.clone().decorated(" ", ""));
        }
        Ok(found.description)
    }

    /// Adds to what a trusted client may do and name, and returns all that it then may.
    pub fn grant(&mut self, client: &str, allow: &[String], datasets: &[String]) -> Result<String> {
        self.require_known(client, allow, datasets)?;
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
        Ok(self.describe(client))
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

    fn listed(&self, client: &str, key: &str) -> Vec<String> {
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

fn listing(words: &[String]) -> String {
    if words.is_empty() { "none".into() } else { words.join(", ") }
}
