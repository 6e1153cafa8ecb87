//! `add-data`: makes or changes a data set. What an edit does not name stays as it is.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};

use eva_data::settings::{Given, JOIN, LINK, Setting};
use eva_data::{DataOptions, Join, Reader, is_among};
use toml_edit::{Item, Value};

use super::card::check_name;
use super::offers::{Offers, listing};
use crate::common::failure::{Result, refused, require};
use crate::common::request::Split;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::limits::Limits;
use crate::config::nodes::Duties;
use crate::config::rewrite::Draft;
use crate::owner::examination::{Examination, Examiner};
use crate::owner::loading::load_blocking;

const WITHHOLDING: &str = "withhold_small_cells";

/// What is to be set in a data set.
#[derive(Default)]
pub struct DatasetEdit {
    /// Its file. One that exists can keep its own.
    pub file: Option<PathBuf>,
    /// In place of a file: a program that prints the rows, and its arguments.
    pub command: Vec<String>,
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
        let supply = entry.dataset()?.supply;
        if old.is_none() {
            let is_vertical = dataset.partition.is_none_or(|own| own == Split::Vertical);
            let is_unsaid = entry.draft.get(&["datasets", name, WITHHOLDING]).is_none();
            if is_vertical && is_unsaid && dataset.kind == DatasetKind::Table {
                entry.set(WITHHOLDING, true.into());
            }
            self.0.add_safe_keys(name);
        }

        let found = self.examine(name)?;
        let wrong = [&found.faults[..], &found.problems].concat();
        require(wrong.is_empty(), || {
            format!("{supply} cannot be used as it is:\n{}", wrong.join("\n"))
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
        let DatasetEdit { file, command, mut options, keys, settings, unset, .. } = edit;
        for key in unset {
            require(self.remove(&key), || format!("the data set has no key `{key}` to unset"))?;
        }
        match (file, &command[..]) {
            (Some(file), _) => self.set_path(&file)?,
            (None, [program, arguments @ ..]) => self.set_command(program, arguments)?,
            (None, []) => {}
        }
        keys.into_iter().for_each(|(key, given)| self.set(key, toml_of(given)));
        // The format comes first: only the file can say whether a comma is part of a column's name.
        let is_list = |(_, given): &(Setting, Given)| matches!(given, Given::List(_));
        let comes_first = |option: &(Setting, Given)| !is_list(option) || option.0.key == LINK.key;
        self.set_options(options.given().filter(comes_first), &settings)?;
        let dataset = self.dataset()?;
        let table = LazyCell::new(|| load_blocking(&dataset, &Limits::default()).ok());
        options.split_lists(|name| table.as_ref().is_some_and(|table| table.has_column(name)));
        self.set_options(options.given().filter(is_list), &settings)
    }

    fn set_options(
        &mut self,
        options: impl Iterator<Item = (Setting, Given)>,
        settings: &[String],
    ) -> Result<()> {
        options.for_each(|(setting, given)| self.set(setting.key, toml_of(given)));
        // Keys can need each other, so the one to blame is the first after which it is never right.
        let mut wrong = None;
        for setting in settings {
            let (key, text) =
                setting.split_once('=').ok_or_else(|| refused("--set takes KEY=VALUE"))?;
            self.set(key.trim(), text.trim().parse().unwrap_or_else(|_| text.into()));
            let now = self.dataset().err().map(|why| format!("--set {}: {why}", key.trim()));
            wrong = now.map(|now| wrong.take().unwrap_or(now));
        }
        wrong.map_or(Ok(()), |why| Err(refused(why)))
    }

    /// A path that leads to the same file stays as it was written.
    fn set_path(&mut self, file: &Path) -> Result<()> {
        let file = absolute_text(file)?;
        if self.path().and_then(|old| std::path::absolute(old).ok()) != Some(PathBuf::from(&file)) {
            self.set("path", file.into());
        }
        self.remove("command");
        self.remove("command_seconds");
        Ok(())
    }

    fn set_command(&mut self, program: &str, arguments: &[String]) -> Result<()> {
        let is_path = program.contains('/');
        let program = if is_path { absolute_text(program.as_ref())? } else { program.into() };
        self.set("command", Value::from_iter([&program].into_iter().chain(arguments)));
        self.remove("path");
        Ok(())
    }

    /// Returns whether the key was there.
    fn remove(&mut self, key: &str) -> bool {
        let key = self.spelling(key);
        self.draft.table(&["datasets", self.name]).remove(&key).is_some()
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
        let mut dataset: Dataset =
            toml::from_str(&String::from_iter(lines)).map_err(|why| refused(why.message()))?;
        dataset.supply.start_at(self.draft.folder());
        Ok(dataset)
    }
}

fn absolute_text(path: &Path) -> Result<String> {
    let text = std::path::absolute(path).map_err(refused)?.into_os_string().into_string();
    text.map_err(|_| refused("a config cannot hold this path: it is not UTF-8"))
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
