//! `STATE/frozen/*.json`: the one version of each frozen data set that models and metrics come from.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::content::Content;
use super::files::{StateLock, read_json, write_json};
use super::hash_key::short_hex;
use super::store::create_private_folder;
use crate::common::request::ModelName;
use crate::config::dataset::Dataset;

const VERSION: u32 = 1;
pub const FOLDER: &str = "frozen";

#[derive(Serialize, Deserialize)]
pub struct Frozen {
    version: u32,
    dataset: String,
    file: String,
    /// In RFC 3339.
    pub since: String,
    pub content: Content,
}

/// Where a data set's version is kept.
#[derive(Clone, Copy)]
pub struct Freezer<'a> {
    pub state: &'a Path,
    pub name: &'a str,
    pub dataset: &'a Dataset,
}

impl Freezer<'_> {
    /// The version that `content` must match: the data set's own or, until it has one, that of
    /// another on the same file, so that a second name does not bring a second version.
    pub fn in_force(&self, content: &Content) -> io::Result<Option<Frozen>> {
        if let Some(own) = self.own()? {
            return Ok(Some(own));
        }
        let entries = match fs::read_dir(self.state.join(FOLDER)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            entries => entries?,
        };
        let paths = entries.flatten().map(|entry| entry.path());
        let paths = paths.filter(|path| path.extension().is_some_and(|end| end == "json"));
        let others = paths.filter_map(|path| read_json::<Frozen>(&path, 1..=VERSION).ok()?);
        let file = self.dataset.file();
        let alike =
            others.filter(|other| other.file == file && other.content.names_rows_like(content));
        Ok(alike.max_by(|a, b| a.since.cmp(&b.since)))
    }

    pub fn own(&self) -> io::Result<Option<Frozen>> {
        read_json(&self.path(), 1..=VERSION)
    }

    /// Freezes `content` if no version is frozen yet. Returns whether it is the frozen one.
    pub fn hold(&self, content: &Content, lock: &StateLock) -> io::Result<bool> {
        if self.in_force(content)?.is_some_and(|old| content.change_since(&old.content).is_some()) {
            return Ok(false);
        }
        match self.own()? {
            None => self.replace(content, lock)?,
            Some(mut own) => {
                if own.content.adopt_columns(content) {
                    write_json(self.state, &self.path(), &own)?;
                }
            }
        }
        Ok(true)
    }

    pub fn replace(&self, content: &Content, _: &StateLock) -> io::Result<()> {
        create_private_folder(&self.state.join(FOLDER))?;
        let frozen = Frozen {
            version: VERSION,
            dataset: self.name.into(),
            file: self.dataset.file(),
            since: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            content: content.clone(),
        };
        write_json(self.state, &self.path(), &frozen)
    }

    /// A config may call a data set anything, so only a plain name is a file's.
    fn path(&self) -> PathBuf {
        let name = match self.name.parse::<ModelName>() {
            Ok(plain) => plain.to_string(),
            Err(_) => format!("_{}", short_hex(*blake3::hash(self.name.as_bytes()).as_bytes())),
        };
        self.state.join(FOLDER).join(name + ".json")
    }
}
