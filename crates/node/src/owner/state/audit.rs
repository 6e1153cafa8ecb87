//! An owner's append-only record of who ran what, and what was released.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use eva_core::Party;
use eva_data::KEY_SEPARATOR;
use serde_json::{Value, json};

use super::approvals::{Approval, name_of_plan};
use super::store::create_private_folder;
use crate::common::failure::{Result, role_of};
use crate::common::messages::Order;
use crate::common::refusal::Outage;
use crate::common::request::ModelName;
use crate::config::nodes::OwnerConfig;
use crate::config::policy::ClientGrant;

pub const FILE: &str = "audit.jsonl";
/// Apart from the record, which holds no ID.
const APPLICANTS_FILE: &str = "applicants.jsonl";

/// The lines of one job. Each is a JSON object that stands alone.
pub struct Record {
    party: Party,
    state: Option<PathBuf>,
    job: Value,
}

impl Record {
    pub fn new(owner: &OwnerConfig, client: &ClientGrant, order: &Order) -> Record {
        let fitting = order.request.action.fitting();
        let job = json!({
            "version": 1,
            "job": order.id().to_string(),
            "client": client.name,
            "fingerprint": client.peer.fingerprint,
            "action": order.request.action.name(),
            "datasets": { "alice": order.request.datasets[0], "bob": order.request.datasets[1] },
            "model": order.request.action.model(),
            "formula": fitting.and_then(|fitting| fitting.formula.as_ref()),
            "where": fitting.and_then(|fitting| fitting.condition.as_ref()),
            "plan": order.request.action.plan().map(name_of_plan),
        });
        Record::about(owner, job)
    }

    /// With no client, the owner's operator deletes.
    pub fn of_deletion(
        owner: &OwnerConfig,
        client: Option<&ClientGrant>,
        model: &ModelName,
    ) -> Record {
        let deletion = json!({
            "version": 1,
            "job": null,
            "client": client.map(|client| &client.name),
            "fingerprint": client.map(|client| client.peer.fingerprint),
            "action": "delete",
            "datasets": { "alice": [], "bob": [] },
            "model": model,
        });
        Record::about(owner, deletion)
    }

    /// The owner's operator accepts a new version of a data set.
    pub fn of_renewal(owner: &OwnerConfig, dataset: &str) -> Record {
        let [alices, bobs] = owner.party.ordered(vec![dataset], Vec::new());
        let renewal = json!({
            "version": 1,
            "job": null,
            "client": null,
            "fingerprint": null,
            "action": "renew",
            "datasets": { "alice": alices, "bob": bobs },
            "model": null,
        });
        Record::about(owner, renewal)
    }

    /// The owner's operator gives an approval, or withdraws one, whose file may be past reading.
    pub fn of_approval(owner: &OwnerConfig, id: &str, approval: Option<&Approval>) -> Record {
        let plan = approval.map(|own| &own.plan);
        let [alices, bobs] =
            [plan.map(|own| &own.alice), plan.map(|own| &own.bob)].map(Vec::from_iter);
        let approval = json!({
            "version": 1,
            "job": null,
            "client": approval.map(|own| &own.client),
            "fingerprint": approval.map(|own| own.fingerprint),
            "action": "approve",
            "datasets": { "alice": alices, "bob": bobs },
            "model": null,
            "plan": plan.map(name_of_plan),
            "approval": id,
        });
        Record::about(owner, approval)
    }

    fn about(owner: &OwnerConfig, job: Value) -> Record {
        Record { party: owner.party, state: owner.keeps_record.then(|| owner.state.clone()), job }
    }

    /// The line is on disk when this returns. A job that cannot be recorded does not go on.
    pub fn write(&self, event: &str, details: Value) -> Result<()> {
        self.write_to(FILE, event, details)
    }

    /// The IDs of the rows that a batch of scores has used, if there are any.
    pub fn write_applicants(&self, ids: &[&str]) -> Result<()> {
        let parts = |id: &&str| match id.contains(KEY_SEPARATOR) {
            true => Value::from_iter(id.split(KEY_SEPARATOR)),
            false => Value::from(*id),
        };
        if ids.is_empty() {
            return Ok(());
        }
        self.write_to(
            APPLICANTS_FILE,
            "scored",
            json!({ "ids": Value::from_iter(ids.iter().map(parts)) }),
        )
    }

    fn write_to(&self, file: &str, event: &str, details: Value) -> Result<()> {
        let Some(state) = &self.state else { return Ok(()) };
        let mut line = self.job.clone();
        line["time"] = humantime::format_rfc3339_millis(SystemTime::now()).to_string().into();
        line["event"] = event.into();
        line["details"] = details;
        append(state, file, &line.to_string())
            .map_err(|error| Outage::AuditRecord(role_of(self.party), error).into())
    }
}

fn open(state: &Path, name: &str) -> io::Result<File> {
    create_private_folder(state)?;
    let path = state.join(name);
    let file = OpenOptions::new().read(true).append(true).create(true).mode(0o600).open(path)?;
    // The service must still be able to write to it if root has made it. Others cannot give files away.
    if let (Ok(folder), 0) = (state.metadata(), file.metadata()?.len()) {
        let _ = fchown(&file, Some(folder.uid()), Some(folder.gid()));
    }
    Ok(file)
}

/// A line is written whole or taken back. One that a crash has torn is left on a line of its own.
fn append(state: &Path, name: &str, line: &str) -> io::Result<()> {
    let mut file = open(state, name)?;
    file.lock()?;
    let (length, mut last) = (file.metadata()?.len(), [b'\n']);
    if length > 0 {
        file.read_exact_at(&mut last, length - 1)?;
    }
    let start = if last == [b'\n'] { "" } else { "\n" };
    if let Err(error) = file.write_all(format!("{start}{line}\n").as_bytes()) {
        // This fails on a file that is marked as append-only, and then the next line starts afresh.
        let _ = file.set_len(length);
        return Err(error);
    }
    file.unlock()?;
    file.sync_data()
}
