//! Changes a config file in place, with its comments, layout, owner and mode.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use eva_wire::Role;
use toml_edit::{Array, DocumentMut, Item, Key, RawString, Table, TableLike, Value};

use super::contacts::read_text;
use super::files::check_form;
use super::nodes::ServiceConfig;
use crate::common::disk::replace_file;
use crate::common::failure::{Result, refused, require};

/// Enough to give separated classes a fit, and too little to make estimates linear in the counts.
const USUAL_PENALTY: f64 = 0.01;

/// A config that is being changed. Nothing is written until it is saved.
pub struct Draft {
    pub role: Role,
    pub path: PathBuf,
    pub document: DocumentMut,
    original: String,
}

impl Draft {
    pub fn open(path: &Path, role: Role) -> Result<Draft> {
        let in_file = |why: &dyn std::fmt::Display| refused(format!("{}: {why}", path.display()));
        let original = read_text(path).map_err(|why| in_file(&why))?;
        check_form(&original, role).map_err(|why| in_file(&why))?;
        let document = original.parse().map_err(|why| in_file(&why))?;
        Ok(Draft { role, path: path.into(), document, original })
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn get(&self, keys: &[&str]) -> Option<&Item> {
        keys.iter().try_fold(self.document.as_item(), |item, key| item.get(key))
    }

    /// The names of the entries under `[section.NAME]`.
    pub fn names(&self, section: &str) -> Vec<String> {
        let entries = self.get(&[section]).and_then(Item::as_table_like);
        entries.into_iter().flat_map(|table| table.iter()).map(|(name, _)| name.into()).collect()
    }

    /// The table under these keys, which is made if it is not there.
    pub fn table(&mut self, keys: &[&str]) -> &mut dyn TableLike {
        keys.iter().fold(self.document.as_table_mut(), |parent: &mut dyn TableLike, key| {
            if !parent.contains_key(key) {
                let mut table = Table::new();
                table.set_implicit(true);
                parent.insert(key, Item::Table(table));
            }
            let table = parent.get_mut(key).and_then(Item::as_table_like_mut);
            table.expect("the form was checked, and only tables are asked for")
        })
    }

    /// Keeps the comments around a value that is there.
    pub fn set(&mut self, table: &[&str], key: &str, value: impl Into<Value>) {
        let (table, mut value) = (self.table(table), value.into());
        match table.get_mut(key).and_then(Item::as_value_mut) {
            Some(old) => {
                if let (Some(new), Some(old)) = (value.as_array_mut(), old.as_array()) {
                    keep_layout(new, old);
                }
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            None => drop(table.insert(key, Item::Value(value))),
        }
    }

    /// Gives a key another name, with its comments. It moves to the end of its table.
    pub fn rename(&mut self, table: &[&str], old: &str, new: &str) {
        let table = self.table(table);
        let decor = table.key(old).map(|key| key.leaf_decor().clone());
        if let Some((decor, item)) = decor.zip(table.remove(old)) {
            table.entry_format(&Key::new(new).with_leaf_decor(decor)).or_insert(item);
        }
    }

    /// Gives a table of data each key that keeps it from a curious client, unless it has that key.
    /// Returns whether it lacked any.
    pub fn add_safe_keys(&mut self, dataset: &str) -> bool {
        let has = |key| self.get(&["datasets", dataset, key]);
        let is_table = has("kind").and_then(Item::as_str).is_none_or(|kind| kind == "table");
        let safe = [("penalties", Value::from_iter([USUAL_PENALTY])), ("frozen", true.into())];
        let lacking =
            Vec::from_iter(safe.into_iter().filter(|(key, _)| is_table && has(key).is_none()));
        lacking
            .iter()
            .for_each(|(key, value)| self.set(&["datasets", dataset], key, value.clone()));
        !lacking.is_empty()
    }

    /// What a service would make of it now. It may still lack some nodes.
    pub fn preview(&self) -> Result<ServiceConfig> {
        ServiceConfig::read_as(&self.path, Ok(self.document.to_string()), self.role)
            .map(|read| read.0)
    }

    /// At every moment the file is the whole old config or the whole new one.
    pub fn save(self) -> Result<()> {
        let text = self.document.to_string();
        let write = || {
            check_form(&text, self.role)?;
            require(read_text(&self.path)? == self.original, || "it has changed meanwhile".into())?;
            replace(&self.path, &text).map_err(refused)
        };
        write().map_err(|why| refused(format!("{} is left as it was: {why}", self.path.display())))
    }
}

/// A list with one entry on each line stays so. Only the comment beside a removed entry goes.
fn keep_layout(new: &mut Array, old: &Array) {
    let text =
        |raw: Option<&RawString>| raw.and_then(RawString::as_str).unwrap_or_default().to_owned();
    let mut gaps = vec![String::new()];
    for (place, value) in old.iter().enumerate() {
        gaps[place] += &text(value.decor().prefix());
        gaps.push(text(value.decor().suffix()));
    }
    gaps[old.len()] += &text(Some(old.trailing()));
    if !gaps.iter().any(|gap| gap.contains('\n')) {
        return;
    }
    // A gap's first line stands beside the entry before it, and the others above the entry after it.
    let (beside, mut above): (Vec<_>, Vec<_>) = gaps
        .iter()
        .map(|gap| {
            gap.trim_end().split_at(gap.trim_end().find('\n').unwrap_or(gap.trim_end().len()))
        })
        .unzip();
    let mut remark = beside[0];
    for value in new.iter_mut() {
        let place = old.iter().position(|old| {
            old.as_str() == value.as_str()
                && old.as_float() == value.as_float()
                && old.as_integer() == value.as_integer()
        });
        let lines = place.map_or("", |place| std::mem::take(&mut above[place]));
        *value = value.clone().decorated(format!("{remark}{lines}\n    "), "");
        remark = place.map_or("", |place| beside[place + 1]);
    }
    new.set_trailing(format!("{remark}{}\n", above.concat()));
    new.set_trailing_comma(!new.is_empty());
}

/// A link stays a link, to the new file.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize()?;
    replace_file(&path, Some(&path), |file| file.write_all(text.as_bytes()))
}
