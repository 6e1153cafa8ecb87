//! What a hidden join adds to an owner's delivery. None of it depends on which rows are shared.

use eva_core::{HiddenJoin, Job, Task};
use eva_data::IdForms;
use serde::{Deserialize, Serialize};

/// Why an owner leaves a row out, by the reason's number in the join.
pub const REASONS: [&str; 3] = ["a gap", "no label", "the condition"];
pub const HAS_GAP: u8 = 0;
pub const HAS_NO_LABEL: u8 = 1;
pub const FAILS_CONDITION: u8 = 2;
/// Fills up an ID. No text has this byte.
const PADDING: u8 = 0xff;
/// One word of the protocol.
pub const WORD_BYTES: usize = 15;

/// What the client needs to put the join's verdict and counts into words.
#[derive(Serialize, Deserialize)]
pub struct JoinFacts {
    pub limits: JoinLimits,
    pub cell_rows: usize,
    /// For a fit: the names of the columns in this owner's side, or of a formula's terms.
    pub columns: Vec<String>,
    pub has_weights: bool,
    /// Whether the owners paired the rows themselves, and hide only which of them a formula uses.
    pub are_paired: bool,
    /// As this owner spells them. There are none if rows are joined by ID.
    pub rules: Vec<String>,
    pub id_forms: Option<IdForms>,
    /// For a prediction, from Alice. Without it, her payloads are the rows' places.
    pub id_column: Option<String>,
    /// How many such places there are, blank rows included.
    pub places: usize,
}

/// What one owner's policy asks of the joined rows in this job.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct JoinLimits {
    pub rows: usize,
    pub rows_per_parameter: usize,
    pub class_rows: usize,
}

pub fn join_of(job: &Job) -> Option<&HiddenJoin> {
    match &job.task {
        Task::HiddenFit { join, .. } | Task::HiddenPredict { join, .. } => Some(join),
        Task::Assess(assessment) => assessment.join(),
        Task::Study(study) => Some(study.cohort()),
        _ => None,
    }
}

/// The IDs at one width, and that width. It shows the longest one's length only roughly.
pub fn padded_ids<'a>(ids: impl Iterator<Item = &'a str> + Clone) -> (Vec<u8>, usize) {
    let width = ids.clone().map(str::len).max().unwrap_or(0).max(1).next_multiple_of(WORD_BYTES);
    let padded = |id: &'a str| id.bytes().chain(std::iter::repeat(PADDING)).take(width);
    (ids.flat_map(padded).collect(), width)
}

pub fn unpadded_id(payload: &[u8]) -> Option<String> {
    String::from_utf8(payload.split(|&byte| byte == PADDING).next()?.to_vec()).ok()
}

/// Bob's word that a score belongs to this ID.
pub fn voucher(id: &str) -> [u8; WORD_BYTES] {
    blake3::derive_key("EVA-S2PLoR scored ID 3", id.as_bytes()).as_chunks().0[0]
}
