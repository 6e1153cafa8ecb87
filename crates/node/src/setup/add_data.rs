//! `add-data`: makes or changes a data set. What an edit does not name stays as it is.

use std::path::{Path, PathBuf};

use eva_data::settings::{Given, JOIN, Setting};
use eva_data::{DataOptions, Join, Reader, Table, is_among};
use toml_edit::{Item, Value};

use super::card::check_name;
use super::offers::{Offers, listing};
use crate::common::failure::{Result, refused, require};
use crate::config::dataset::Dataset;
use crate::config::nodes::Duties;
use crate::config::rewrite::Draft;
use crate::owner::examination::{Examination, Examiner};

/// What is to be set in a data set.
#[derive(Default)]
pub struct DatasetEdit {
    /// Its file. One that exists can keep its own.
    pub file: Option<PathBuf>,
    /// The data options. Lists are as they were typed, with commas.
    pub options: DataOptions,
    /// Other keys, with their values.
    pub keys: Vec<(&'static str, Given)>,
    /// Any key, as `KEY=VALUE`, where the value is TOML or else plain text.
    pub settings: Vec<String>,
    /// Keys to remove.
    pub unset: Vec<String>,
    /// Whether it may exist already.
    pub replace: bool,
    /// Whether it is meant for `train`, which needs an open join.
    pub is_for_training: bool,
}

/// What [`Offers::add_data`] did.
#[non_exhaustive]
pub struct Added {
    /// How the file is read, and what has changed.
    pub account: String,
    /// What would be refused, and what an edit adds to the offer.
    pub warnings: Vec<String>,
}

impl Offers {
    /// Adds or changes a data set, if a job could use it.
    pub fn add_data(&mut self, name: &str, edit: DatasetEdit) -> Result<Added> {
        check_name(name)?;
        let old_keys = self.0.get(&["datasets", name]).map(keys_of);
        require(edit.replace || old_keys.is_none(), || {
            format!("there is a data set `{name}` already: pass --replace, or choose another name")
        })?;
        let old = old_keys.as_ref().map(|_| self.examine(name)).transpose()?;
        let mut entry = Entry { draft: &mut self.0, name };
        let was_joined = entry.dataset().is_ok_and(|old| old.join().is_some());
        let join = if edit.is_for_training { Join::Open } else { Join::Hidden };
        entry.apply(edit)?;
        let dataset = entry.dataset()?;
        if !was_joined && dataset.join() == Some(Join::Open) && dataset.options().join.is_none() {
            entry.set(JOIN.key, join.to_string().into());
        }
        let joining = match entry.dataset()?.join() {
            Some(Join::Hidden) => {
                "The join is hidden: neither owner learns which rows they share.\n"
            }
            Some(Join::Open) => "The join is open: both owners learn which rows they share.\n",
            None => "",
        };
        let file = entry.path().unwrap_or_default();
        if old.is_none() {
            self.0.add_safe_keys(name);
        }

        let found = self.examine(name)?;
        let wrong = [&found.faults[..], &found.problems].concat();
        require(wrong.is_empty(), || {
            format!("{} cannot be used as it is:\n{}", file.display(), wrong.join("\n"))
        })?;
        let refused =
            found.refusals.iter().map(|why| format!("a model of `{name}` would be refused: {why}"));
        let mut warnings = Vec::from_iter(refused);
        let verdict = if warnings.is_empty() { "No problems found.\n" } else { "" };
        let what_changed = match old.zip(old_keys) {
            None => format!(
                "Added data set `{name}`. It offers these features: {}.",
                listing(&found.features)
            ),
            Some((old, old_keys)) => {
                warnings.extend(self.widening(name, &old, &found));
                let new_keys = self.0.get(&["datasets", name]).map(keys_of).unwrap_or_default();
                format!("Changed data set `{name}`. {}", differences(&old_keys, &new_keys))
            }
        };
        Ok(Added {
            account: format!("{}{verdict}{joining}{what_changed}", found.description),
            warnings,
        })
    }

    fn examine(&self, name: &str) -> Result<Examination> {
        let config = self.0.preview()?;
        let Duties::Owner(owner) = &config.duties else {
            return Err(refused("the CS holds no data"));
        };
        Ok(Examiner { config: owner, limits: config.limits, reader: Reader::CommandLine }
            .examine(name))
    }

    fn widening(&self, name: &str, old: &Examination, new: &Examination) -> Option<String> {
        let was_offered = is_among(&old.features);
        let added = Vec::from_iter(new.features.iter().filter(|name| !was_offered(name)).cloned());
        let mut clients = self.0.names("clients");
        clients.retain(|client| self.listed(client, "datasets").iter().any(|set| set == name));
        let (columns, clients) = (listing(&added), listing(&clients));
        (!added.is_empty()).then(|| {
            format!("this adds features to what `{name}` offers: {columns}. Clients that may use it: {clients}")
        })
    }
}

/// A data set's table in a config.
struct Entry<'d> {
    draft: &'d mut Draft,
    name: &'d str,
}

impl Entry<'_> {
    fn apply(&mut self, edit: DatasetEdit) -> Result<()> {
        let DatasetEdit { file, mut options, keys, settings, unset, .. } = edit;
        for key in unset {
            let spelled = self.spelling(&key);
            let removed = self.draft.table(&["datasets", self.name]).remove(&spelled);
            require(removed.is_some(), || format!("the data set has no key `{key}` to unset"))?;
        }
        match file {
            Some(file) => self.set_path(&file)?,
            None => require(self.path().is_some(), || "a new data set needs a file".into())?,
        }
        keys.into_iter().for_each(|(key, given)| self.set(key, toml_of(given)));
        // The format comes first: only the file can say whether a comma is part of a column's name.
        let is_list = |(_, given): &(Setting, Given)| matches!(given, Given::List(_));
        self.set_options(options.given().filter(|option| !is_list(option)), &settings)?;
        let dataset = self.dataset()?;
        let table =
            Table::read(&self.draft.folder().join(&dataset.path), &dataset.options().read).ok();
        options.split_lists(|name| table.as_ref().is_some_and(|table| table.has_column(name)));
        self.set_options(options.given().filter(is_list), &settings)
    }

    fn set_options(
        &mut self,
        options: impl Iterator<Item = (Setting, Given)>,
        settings: &[String],
    ) -> Result<()> {
        options.for_each(|(setting, given)| self.set(setting.key, toml_of(given)));
        for setting in settings {
            let (key, text) =
                setting.split_once('=').ok_or_else(|| refused("--set takes KEY=VALUE"))?;
            self.set(key.trim(), text.trim().parse().unwrap_or_else(|_| text.into()));
            self.dataset().map_err(|why| refused(format!("--set {}: {why}", key.trim())))?;
        }
        Ok(())
    }

    /// A path that leads to the same file stays as it was written.
    fn set_path(&mut self, file: &Path) -> Result<()> {
        let file = std::path::absolute(file).map_err(refused)?;
        if self.path().and_then(|old| std::path::absolute(old).ok()).as_ref() != Some(&file) {
            let text = file
                .to_str()
                .ok_or_else(|| refused("a config cannot hold this path: it is not UTF-8"))?;
            self.set("path", text.into());
        }
        Ok(())
    }

    fn path(&self) -> Option<PathBuf> {
        Some(self.draft.folder().join(self.draft.get(&["datasets", self.name, "path"])?.as_str()?))
    }

    fn set(&mut self, key: &str, value: Value) {
        let key = self.spelling(key);
        self.draft.set(&["datasets", self.name], &key, value.decorated(" ", ""));
    }

    /// A config may write a key with dashes.
    fn spelling(&self, key: &str) -> String {
        let dashed = key.replace('_', "-");
        match self.draft.get(&["datasets", self.name, &dashed]) {
            Some(_) => dashed,
            None => key.replace('-', "_"),
        }
    }

    /// Its errors name no line, since the operator has written none.
    fn dataset(&self) -> Result<Dataset> {
        let keys = self.draft.get(&["datasets", self.name]).map(keys_of).unwrap_or_default();
        let lines = keys.iter().map(|(key, value)| format!("{} = {value}\n", Value::from(key)));
        toml::from_str(&String::from_iter(lines)).map_err(|why| refused(why.message()))
    }
}

fn toml_of(given: Given) -> Value {
    match given {
        Given::Switch(is_on) => is_on.into(),
        Given::Text(text) => text.into(),
        Given::Number(number) => (number as i64).into(),
        Given::List(texts) => Value::from_iter(texts),
    }
}

/// Each key, with its value on one line.
fn keys_of(table: &Item) -> Vec<(String, String)> {
    let on_one_line = |value: &Value| {
        let mut value = value.clone().decorated("", "");
        value.as_array_mut().into_iter().for_each(toml_edit::Array::fmt);
        value.to_string()
    };
    let keys = table.as_table_like().into_iter().flat_map(|table| table.iter());
    keys.filter_map(|(key, item)| Some((key.to_owned(), on_one_line(item.as_value()?)))).collect()
}

fn differences(old: &[(String, String)], new: &[(String, String)]) -> String {
    let value_in = |keys: &[(String, String)], key: &str| {
        keys.iter().find(|(own, _)| own == key).map(|(_, value)| value.clone())
    };
    let set = new.iter().filter(|entry| !old.contains(entry)).map(|(key, value)| {
        format!("\n  {key} = {value} (was {})", value_in(old, key).unwrap_or("not set".into()))
    });
    let removed = old.iter().filter(|(key, _)| value_in(new, key).is_none());
    let removed = removed.map(|(key, value)| format!("\n  {key} is not set (was {value})"));
    match String::from_iter(set.chain(removed)).as_str() {
        "" => "Every key is as it was.".into(),
        lines => format!("Every key is as it was, but for:{lines}"),
    }
}
