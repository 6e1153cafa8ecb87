//! An owner's append-only record of who ran what, and what was released.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde_json::{Value, json};

use super::store::create_private_folder;
use crate::common::failure::{Result, refused};
use crate::common::messages::Order;
use crate::config::policy::ClientGrant;

/// The lines of one job. Each is a JSON object that stands alone.
pub struct Record {
    state: Option<PathBuf>,
    job: Value,
}

impl Record {
    pub fn new(state: Option<&Path>, client: &ClientGrant, order: &Order) -> Record {
        let job = json!({
            "version": 1,
            "job": order.id().to_string(),
            "client": client.name,
            "fingerprint": client.peer.fingerprint,
            "action": order.request.action.name(),
            "datasets": { "alice": order.request.datasets[0], "bob": order.request.datasets[1] },
            "model": order.request.action.model(),
        });
        Record { state: state.map(Path::to_owned), job }
    }

    /// The line is on disk when this returns. A job that cannot be recorded does not go on.
    pub fn write(&self, event: &str, details: Value) -> Result<()> {
        let Some(state) = &self.state else { return Ok(()) };
        let mut line = self.job.clone();
        line["time"] = humantime::format_rfc3339_millis(SystemTime::now()).to_string().into();
        line["event"] = event.into();
        line["details"] = details;
        let append = || {
            create_private_folder(state)?;
            let path = state.join("audit.jsonl");
            let mut file = OpenOptions::new().append(true).create(true).mode(0o600).open(path)?;
            // One write, so that the lines of jobs that run side by side do not mix.
            file.write_all(format!("{line}\n").as_bytes())?;
            file.sync_data()
        };
        append()
            .map_err(|error| refused(format!("an owner cannot write its audit record: {error}")))
    }
}
