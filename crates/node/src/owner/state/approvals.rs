//! `STATE/approvals/*.json`: the plans that this owner's operator has approved, and for whom.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use eva_wire::Fingerprint;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::content::Content;
use super::files::{StateLock, read_json, write_json};
use super::hash_key::short_hex;
use super::store::create_private_folder;
use crate::common::plan::StudyPlan;
use crate::config::dataset::Dataset;
use crate::config::policy::ClientGrant;

const VERSION: u32 = 1;
pub const FOLDER: &str = "approvals";
/// Of a plan's name, in hexadecimal digits. It only finds the file, which holds the whole plan.
const NAME_LENGTH: usize = 12;

/// One client's leave to run one plan on one version of a data set.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Approval {
    version: u32,
    /// What the operator withdraws it by.
    pub id: String,
    /// The client's name.
    pub client: String,
    pub(super) fingerprint: Fingerprint,
    /// This owner's data set.
    pub dataset: String,
    data: String,
    /// When it was given, in RFC 3339.
    pub since: String,
    /// As it was written.
    pub plan: StudyPlan,
}

/// The same at both owners, and for plans that mean the same.
pub fn name_of_plan(plan: &StudyPlan) -> String {
    hashed(&json!(plan.essence()))[..NAME_LENGTH].into()
}

/// The cells that a data set offers, and how they are read.
pub fn data_version(content: &Content, dataset: &Dataset) -> String {
    // A study hides a join that is not said to be open, whatever other jobs do.
    let is_open = dataset.data.join == Some(eva_data::Join::Open);
    hashed(&json!([content.version(), dataset.meaning(), dataset.id, dataset.label, is_open]))
}

fn hashed(value: &serde_json::Value) -> String {
    short_hex(*blake3::hash(value.to_string().as_bytes()).as_bytes())
}

fn id_of(plan: &StudyPlan, client: &ClientGrant) -> String {
    format!("{}-{}", name_of_plan(plan), &hashed(&json!(client.name))[..4])
}

fn path(state: &Path, id: &str) -> PathBuf {
    state.join(FOLDER).join(format!("{id}.json"))
}

impl Approval {
    pub(crate) fn now(
        plan: &StudyPlan,
        client: &ClientGrant,
        dataset: &str,
        data: String,
    ) -> Approval {
        Approval {
            version: VERSION,
            id: id_of(plan, client),
            client: client.name.clone(),
            fingerprint: client.peer.fingerprint,
            dataset: dataset.into(),
            data,
            since: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            plan: plan.clone(),
        }
    }

    /// A client's new key needs a new approval.
    pub(crate) fn of(
        state: &Path,
        plan: &StudyPlan,
        client: &ClientGrant,
    ) -> io::Result<Option<Approval>> {
        let found = read_json::<Approval>(&path(state, &id_of(plan, client)), 1..=VERSION)?;
        Ok(found.filter(|own| {
            (&own.client, own.fingerprint) == (&client.name, client.peer.fingerprint)
                && json!(own.plan.essence()) == json!(plan.essence())
        }))
    }

    pub(crate) fn is_for_data(&self, version: &str) -> bool {
        self.data == version
    }

    /// Each file's ID, with its approval or why it cannot be read. The oldest come first.
    pub(crate) fn all(state: &Path) -> io::Result<Vec<(String, io::Result<Approval>)>> {
        let files = match fs::read_dir(state.join(FOLDER)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            files => files?.collect::<io::Result<Vec<_>>>()?,
        };
        let read = |file: &fs::DirEntry| {
            let id = file.file_name().to_str()?.strip_suffix(".json")?.to_owned();
            Some((id, read_json::<Approval>(&file.path(), 1..=VERSION).transpose()?))
        };
        let mut all = Vec::from_iter(files.iter().filter_map(read));
        all.sort_by_cached_key(|(id, own)| {
            (own.as_ref().ok().map(|own| own.since.clone()), id.clone())
        });
        Ok(all)
    }

    pub(crate) fn save(&self, state: &Path, _: &StateLock) -> io::Result<()> {
        create_private_folder(&state.join(FOLDER))?;
        write_json(state, &path(state, &self.id), self)
    }

    /// `id` is one that [`Approval::all`] gave. It is off the disk when this returns.
    pub(crate) fn remove(state: &Path, id: &str) -> io::Result<()> {
        fs::remove_file(path(state, id))?;
        fs::File::open(state.join(FOLDER))?.sync_all()
    }
}
