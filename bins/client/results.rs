//! Shows a job's outcome, and writes its report page.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use eva_cli::{events, print, warn};
use eva_node::Outcome;
use eva_node::report::{self, Scored};

use crate::output_file::OutputFile;
use crate::{embedded, summary};

pub fn warn_of_paper(is_paper: bool) {
    if is_paper {
        warn(
            "warning",
            "the paper suite does not keep inputs private: each owner can recover the other's data",
        );
    }
}

/// A warning that came while the job ran is not repeated with its result.
pub fn warn_once(warning: &str) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if SAID.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.into()) {
        warn("warning", warning);
    }
}

pub fn show(outcome: &Outcome, json: bool) -> Result<()> {
    outcome.warnings.iter().for_each(|warning| warn_once(warning));
    if events::are_on() {
        return print(&embedded::of_outcome(outcome)?);
    }
    print(&if json { serde_json::to_string(outcome)? } else { summary::of_outcome(outcome) })
}

pub fn report_file(path: Option<&Path>, inputs: &[&Path]) -> Result<Option<OutputFile>> {
    path.map(|path| OutputFile::open(path, inputs)).transpose()
}

pub fn write_report(file: Option<OutputFile>, outcome: &Outcome, scored: Scored) -> Result<()> {
    file.map_or(Ok(()), |file| {
        file.write(|to| to.write_all(report::page(outcome, scored).as_bytes()))
    })
}
