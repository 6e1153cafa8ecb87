//! Changes a config file in place, with its comments, layout, owner and mode.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use eva_wire::Role;
use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::contacts::read_text;
use super::files::check_form;
use crate::common::disk::replace_file;
use crate::common::failure::{Result, refused, require};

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
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            None => drop(table.insert(key, Item::Value(value))),
        }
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

/// A link stays a link, to the new file.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize()?;
    replace_file(&path, Some(&path), |file| file.write_all(text.as_bytes()))
}
