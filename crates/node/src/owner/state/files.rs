//! The state folder's JSON files, each of which says its format's version.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::store::create_private_folder;
use crate::common::disk;

/// Holds off other jobs and processes from the budget, the frozen data and their key.
pub struct StateLock(#[expect(dead_code, reason = "closing it unlocks")] File);

impl StateLock {
    pub fn take(state: &Path) -> io::Result<StateLock> {
        create_private_folder(state)?;
        let mut options = OpenOptions::new();
        let file = options.append(true).create(true).mode(0o600).open(state.join("budget.lock"))?;
        file.lock().map(|()| StateLock(file))
    }
}

/// Nothing if there is no file. The parser's own messages are left out, because they can quote it.
pub fn read_json<T: DeserializeOwned>(
    path: &Path,
    versions: RangeInclusive<u32>,
) -> io::Result<Option<T>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes?,
    };
    let damaged = |_| io::Error::other("it is damaged, and must be restored or removed");
    let Versioned { version } = serde_json::from_slice(&bytes).map_err(damaged)?;
    if !versions.contains(&version) {
        let newest = versions.end();
        return Err(io::Error::other(format!(
            "it has format version {version}, and this release reads versions up to {newest}"
        )));
    }
    serde_json::from_slice(&bytes).map(Some).map_err(damaged)
}

/// The file is on disk when this returns, and a crash leaves the old one or the new one. It belongs
/// to the service's user, even if root writes it.
pub fn write_json(state: &Path, path: &Path, contents: &impl Serialize) -> io::Result<()> {
    let bytes = serde_json::to_vec(contents)?;
    disk::replace_file(path, Some(&state.join("budget.lock")), |file| file.write_all(&bytes))
}
