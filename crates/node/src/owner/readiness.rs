//! Whether an owner could run a job now: can it write its state, and read its data?

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::audit;
use super::store::{LockedModel, create_private_folder};
use crate::config::dataset::Dataset;
use crate::config::nodes::OwnerConfig;

/// About a model of fifty features, and the records of its job.
const ROOM_BYTES: usize = 16 << 10;

/// Makes `folder` if need be, and tries to write to it. Permissions alone would miss a full disk.
pub fn try_writing(folder: &Path) -> io::Result<()> {
    create_private_folder(folder)?;
    // Not zeros, which some file systems store for free.
    tempfile::tempfile_in(folder)?.write_all(&[b'.'; ROOM_BYTES])
}

pub fn try_state(state: &Path) -> io::Result<()> {
    try_writing(state)?;
    try_writing(&LockedModel::folder(state))?;
    let record = audit::open(state)?;
    let is_file = record.metadata()?.is_file();
    is_file.then_some(()).ok_or_else(|| io::Error::other("audit.jsonl is not a file"))
}

/// Only looks at the file, since reading it can take as long as a job.
pub fn try_dataset(dataset: &Dataset) -> io::Result<()> {
    let file = dataset.path.metadata()?;
    if file.is_dir() {
        Err(io::Error::other("it is a folder"))
    } else if !file.is_file() {
        // Opening a pipe would wait for its writer.
        Ok(())
    } else if file.len() == 0 {
        Err(io::Error::other("the file is empty"))
    } else {
        File::open(&dataset.path).map(drop)
    }
}

/// For the operator: it names a path.
pub fn state_problem(config: &OwnerConfig) -> Option<String> {
    let (party, folder) = (config.party, config.state.display());
    let error = try_state(&config.state).err()?;
    Some(format!("{party} cannot write to the state folder {folder}: {error}"))
}

/// For the operator: they name paths.
pub fn data_problems(config: &OwnerConfig) -> Vec<String> {
    let problem = |(name, dataset): (&String, &Dataset)| {
        let (party, path, error) =
            (config.party, dataset.path.display(), try_dataset(dataset).err()?);
        Some(format!("{party} cannot read data set `{name}` from {path}: {error}"))
    };
    config.rules.datasets.iter().filter_map(problem).collect()
}
