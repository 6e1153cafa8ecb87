//! Which version of its data a job has read: for frozen data, and to know the same job again.

use std::io;

use eva_data::Table;
use eva_wire::Failure;
use serde_json::json;

use super::Source;
use crate::common::failure::{Result, role_of};
use crate::common::refusal::{Forbidden, Outage};
use crate::common::request::Action;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::owner::context::Context;
use crate::owner::state::approvals::data_version;
use crate::owner::state::content::Content;
use crate::owner::state::files::StateLock;
use crate::owner::state::frozen::{FOLDER, Freezer};
use crate::owner::state::hash_key::{HashKey, KEY_FILE, short_hex};

/// A file of `--local` has none, since nothing is limited there.
pub struct Stamp {
    pub key: HashKey,
    /// Only for a job that makes a model, or evaluates one on frozen data.
    content: Option<Content>,
}

impl Stamp {
    /// As an approval names it.
    pub fn data_version(&self, dataset: &Dataset) -> Option<String> {
        self.content.as_ref().map(|content| data_version(content, dataset))
    }
}

/// Refuses a frozen data set that has changed. `table` is not interpreted yet.
pub fn take_stamp(cx: &Context<'_>, source: Source, table: &Table) -> Result<Option<Stamp>> {
    let dataset = source.dataset;
    if dataset.kind == DatasetKind::Local {
        return Ok(None);
    }
    let key =
        HashKey::read_or_make(&cx.config.state).map_err(|error| unusable(cx, KEY_FILE, error))?;
    let action = &cx.order.request.action;
    let is_needed = action.training().is_some()
        || action.plan().is_some()
        || (dataset.is_frozen() && matches!(action, Action::Evaluate { .. }));
    let content = is_needed.then(|| Content::of(&key, dataset, table));
    if let Some(content) = content.as_ref().filter(|_| dataset.is_frozen()) {
        let frozen =
            freezer(cx, source).in_force(content).map_err(|error| unusable(cx, FOLDER, error))?;
        let is_same = frozen.is_none_or(|frozen| content.change_since(&frozen.content).is_none());
        changed(cx, source).unless(is_same, cx.party)?;
    }
    Ok(Some(Stamp { key, content }))
}

/// The first job that is charged freezes the data, so an operator can mend what a refusal names.
pub fn freeze(cx: &Context<'_>, source: Source, stamp: &Stamp, lock: &StateLock) -> Result<()> {
    let Some(content) = stamp.content.as_ref().filter(|_| source.dataset.is_frozen()) else {
        return Ok(());
    };
    let is_held =
        freezer(cx, source).hold(content, lock).map_err(|error| unusable(cx, FOLDER, error))?;
    changed(cx, source).unless(is_held, cx.party)
}

/// This owner's half of what makes a model the same as an earlier one: the job, the cells, and how
/// they are read. The other owner sees only whether it has met this tag before.
pub fn job_tag(cx: &Context<'_>, source: Source, stamp: Option<&Stamp>) -> [u8; 32] {
    let Some(Stamp { key, content: Some(content) }) = stamp else { return [0; 32] };
    let (action, least) = (cx.order.request.action.essence(), cx.policy().min_cell_rows);
    let job = json!([
        action,
        content.version(),
        source.dataset.meaning(),
        least,
        cx.policy().min_batch_size
    ]);
    key.hash("job", job.to_string().as_bytes())
}

/// What a model is known by in the budget: both owners' tags.
pub fn recipe_of(tags: [[u8; 32]; 2]) -> String {
    short_hex(*blake3::hash(tags.as_flattened()).as_bytes())
}

fn freezer<'a>(cx: &'a Context<'_>, Source { name, dataset, .. }: Source<'a>) -> Freezer<'a> {
    Freezer { state: &cx.config.state, name, dataset }
}

fn changed(cx: &Context<'_>, source: Source) -> Forbidden {
    Forbidden::Changed { dataset: source.name.into(), program: role_of(cx.party).name() }
}

fn unusable(cx: &Context<'_>, file: &'static str, error: io::Error) -> Failure {
    Outage::StateFile { node: role_of(cx.party), file, error }.into()
}
