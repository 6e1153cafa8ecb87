//! `STATE/budget.json`: what each client has drawn from each data set.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::sketch::RowSketch;
use super::store::create_private_folder;

const VERSION: u32 = 1;
pub const FILE: &str = "budget.json";

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    /// `fit` or `train`.
    Model,
    Predict,
    Evaluate,
}

/// One model's use of one data set. Clients and data sets are each known in two ways, so that a
/// new name, key or path alone does not bring a new budget.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub purpose: Purpose,
    pub client: String,
    pub fingerprint: String,
    pub dataset: String,
    pub file: String,
    /// The ID of the job that made the model.
    pub model: String,
    pub rows: Option<RowSketch>,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u32,
    entries: Vec<Entry>,
}

/// The entries, locked against other jobs and other processes.
pub struct Ledger {
    state: PathBuf,
    contents: Contents,
    _lock: File,
}

impl Ledger {
    /// A file that cannot be read is an error, and not a fresh budget.
    pub fn lock(state: &Path) -> io::Result<Ledger> {
        create_private_folder(state)?;
        let lock = private_file(&state.join("budget.lock"))?;
        lock.lock()?;
        let contents = match fs::read(state.join(FILE)) {
            Ok(bytes) => decode(&bytes)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Contents { version: VERSION, entries: Vec::new() }
            }
            Err(error) => return Err(error),
        };
        Ok(Ledger { state: state.to_owned(), contents, _lock: lock })
    }

    pub fn entries(&self) -> &[Entry] {
        &self.contents.entries
    }

    /// The entry is on disk when this returns. A crash leaves the old file or the new one.
    pub fn add(mut self, entry: Entry) -> io::Result<()> {
        if self.contents.entries.contains(&entry) {
            return Ok(());
        }
        self.contents.entries.push(entry);
        let draft = self.state.join("budget.pending");
        let mut file = private_file(&draft)?;
        file.write_all(&serde_json::to_vec(&self.contents)?)?;
        file.sync_all()?;
        fs::rename(draft, self.state.join(FILE))?;
        File::open(&self.state)?.sync_all()
    }
}

fn private_file(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path)
}

/// The parser's own messages are left out, because they can quote the file.
fn decode(bytes: &[u8]) -> io::Result<Contents> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let damaged = |_| io::Error::other("it is damaged, and must be restored or removed");
    match serde_json::from_slice(bytes).map_err(damaged)? {
        Versioned { version: VERSION } => serde_json::from_slice(bytes).map_err(damaged),
        Versioned { version } => Err(io::Error::other(format!(
            "it has format version {version}, and this release reads version {VERSION}"
        ))),
    }
}
