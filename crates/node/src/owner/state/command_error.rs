//! `STATE/command-error.json`: what a data set's command said when it last failed a job. That may
//! quote cells, so it is not logged.

use std::io;
use std::path::Path;
use std::time::SystemTime;

use serde_json::json;

use super::files::write_json;

const VERSION: u32 = 1;
pub const FILE: &str = "command-error.json";

pub fn keep(state: &Path, dataset: &str, problem: &str, error_output: &str) -> io::Result<()> {
    let contents = json!({
        "version": VERSION,
        "time": humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
        "dataset": dataset,
        "problem": problem,
        "error_output": error_output,
    });
    write_json(state, &state.join(FILE), &contents)
}
