//! Whether an owner could run a job now: can it write its state, and read its data?

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

use super::state::audit;
use super::state::ledger::{self, Ledger};
use super::state::store::LockedModel;
use crate::config::dataset::Dataset;
use crate::config::nodes::OwnerConfig;
use crate::config::supply::Supply;
use crate::config::version::Version;

/// About a model of fifty features, and the records of its job.
const ROOM_BYTES: usize = 16 << 10;

/// Tries to write to `folder`, or where it would be made, since permissions alone would miss a full
/// disk. It leaves nothing behind, which a check that root runs would otherwise own.
pub fn try_writing(folder: &Path) -> io::Result<()> {
    let nearest = folder.ancestors().find(|path| path.symlink_metadata().is_ok());
    // Not zeros, which some file systems store for free.
    tempfile::tempfile_in(nearest.unwrap_or(Path::new(".")))?.write_all(&[b'.'; ROOM_BYTES])
}

pub fn try_state(state: &Path) -> io::Result<()> {
    try_writing(state)?;
    try_writing(&LockedModel::folder(state))?;
    match OpenOptions::new().read(true).append(true).open(state.join(audit::FILE)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(error) => Err(io::Error::other(format!("{}: {error}", audit::FILE))),
        // A device says here whether it has room, and a file has just been answered for.
        Ok(mut record) => record.write(&[]).map(drop),
    }
}

/// Only looks at the file or the program, since reading it can take as long as a job.
pub fn try_dataset(dataset: &Dataset) -> io::Result<()> {
    let path = match &dataset.supply {
        Supply::File(path) => path,
        Supply::Command(exporter) => return exporter.locate().map(drop),
    };
    let file = path.metadata()?;
    if file.is_dir() {
        Err(io::Error::other("it is a folder"))
    } else if !file.is_file() {
        // Opening a pipe would wait for its writer.
        Ok(())
    } else if file.len() == 0 {
        Err(io::Error::other("the file is empty"))
    } else {
        File::open(path).map(drop)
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
        let (party, supply, error) = (config.party, &dataset.supply, try_dataset(dataset).err()?);
        Some(format!("{party} cannot read data set `{name}` from {supply}: {error}"))
    };
    config.rules.datasets.iter().filter_map(problem).collect()
}

/// It names no path, so a client may hear it.
pub fn budget_problem(config: &OwnerConfig) -> Option<String> {
    let error = Ledger::read(&config.state).err()?;
    Some(format!("{} cannot use its {}: {error}", config.party, ledger::FILE))
}

/// What is wrong as a service starts.
pub struct Obstacles {
    /// It does not start.
    pub fatal: Vec<String>,
    /// It starts, and is unhealthy.
    pub passing: Vec<String>,
}

pub fn obstacles_to_start(config: &OwnerConfig) -> Obstacles {
    let (state, data) = (Vec::from_iter(state_problem(config)), data_problems(config));
    match config.rules.version {
        // The first release started without its data, and so its configs still do.
        Version::One => Obstacles { fatal: state, passing: data },
        Version::Two => Obstacles { fatal: [state, data].concat(), passing: Vec::new() },
    }
}
