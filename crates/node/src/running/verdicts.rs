//! What was last found in each data set, so that asking again does not read its file again.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// For the operator: it may quote paths and cells.
#[derive(Clone, Default)]
pub(crate) struct Verdict {
    /// Why the file is not what its config says.
    pub faults: Vec<String>,
    /// Whether a model of all its rows would be refused.
    pub refuses_models: bool,
}

/// Changes whenever one of some files does.
pub type Stamp = Vec<Option<[i64; 4]>>;

#[derive(Default)]
pub(crate) struct Verdicts {
    known: Mutex<HashMap<String, (Stamp, Verdict)>>,
    /// One table is in memory at a time, however many ask.
    turn: Mutex<()>,
}

pub fn stamp_of(files: &[impl AsRef<Path>]) -> Stamp {
    let stamp = |file: std::fs::Metadata| {
        [file.ino() as i64, file.size() as i64, file.ctime(), file.ctime_nsec()]
    };
    files.iter().map(|file| file.as_ref().metadata().ok().map(stamp)).collect()
}

impl Verdicts {
    /// The verdict on a data set, unless one of the `files` that it rests on has changed since.
    pub fn known(&self, name: &str, files: &[&Path]) -> Option<Verdict> {
        let stamp = stamp_of(files);
        let known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        known.get(name).filter(|known| known.0 == stamp).map(|known| known.1.clone())
    }

    /// The same, or else a new one from `judge`.
    pub fn get(&self, name: &str, files: &[&Path], judge: impl FnOnce() -> Verdict) -> Verdict {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        self.known(name, files).unwrap_or_else(|| {
            let (stamp, verdict) = (stamp_of(files), judge());
            let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
            known.insert(name.into(), (stamp, verdict.clone()));
            verdict
        })
    }
}
