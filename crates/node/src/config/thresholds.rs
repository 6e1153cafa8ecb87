//! An owner's `[policy]`: its consents, and the disclosure limits that its version turns on.

use serde::Deserialize;

use super::dataset::Dataset;
use super::version::Version;
use crate::common::failure::{Result, require};

/// Beyond this, the sketch that stands for a job's rows cannot count how many changed.
pub const MOST_CHANGED_ROWS: usize = 32;

pub struct Policy {
    pub min_rows: usize,
    pub min_predict_rows: Option<usize>,
    pub min_batch_size: usize,
    pub min_cell_rows: usize,
    pub min_class_rows: usize,
    pub min_rows_per_parameter: usize,
    pub min_changed_rows: usize,
    pub max_outlier_share: f64,
    pub max_models: Option<usize>,
    pub max_scoring_models: Option<usize>,
    pub max_repeats_per_day: usize,
    pub max_scores_per_day: Option<usize>,
    pub record_applicants: bool,
    pub show_applicants: bool,
    pub allow_paper_suite: bool,
    pub share_column_totals: bool,
}

/// `[policy]` as it is written.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct PolicyEntry {
    min_rows: Option<usize>,
    min_predict_rows: Option<usize>,
    min_batch_size: Option<usize>,
    min_cell_rows: Option<usize>,
    min_class_rows: Option<usize>,
    min_rows_per_parameter: Option<usize>,
    min_changed_rows: Option<usize>,
    max_outlier_share: Option<f64>,
    max_models: Option<usize>,
    max_scoring_models: Option<usize>,
    max_repeats_per_day: Option<usize>,
    max_scores_per_day: Option<usize>,
    record_applicants: bool,
    show_applicants: bool,
    allow_paper_suite: bool,
    share_column_totals: bool,
}

impl Policy {
    /// For a user who owns both sides.
    pub const OPEN: Policy = Policy {
        min_rows: 1,
        min_predict_rows: None,
        min_batch_size: 1,
        min_cell_rows: 0,
        min_class_rows: 0,
        min_rows_per_parameter: 0,
        min_changed_rows: 0,
        max_outlier_share: 1.0,
        max_models: None,
        max_scoring_models: None,
        max_repeats_per_day: usize::MAX,
        max_scores_per_day: None,
        record_applicants: false,
        show_applicants: false,
        allow_paper_suite: true,
        share_column_totals: true,
    };

    pub fn new(entry: PolicyEntry, version: Version) -> Result<Policy> {
        // A file of version 1 was written when these limits did not exist.
        let default = |limit: usize| (version == Version::Two).then_some(limit);
        let least = |set: Option<usize>, limit| set.or(default(limit)).unwrap_or(0);
        let policy = Policy {
            min_rows: entry.min_rows.unwrap_or(100),
            min_predict_rows: entry.min_predict_rows,
            min_batch_size: entry.min_batch_size.unwrap_or(16),
            min_cell_rows: least(entry.min_cell_rows, 5),
            min_class_rows: least(entry.min_class_rows, 10),
            min_rows_per_parameter: least(entry.min_rows_per_parameter, 10),
            min_changed_rows: least(entry.min_changed_rows, 5),
            max_outlier_share: entry.max_outlier_share.unwrap_or(0.9),
            max_models: entry.max_models.or(default(20)),
            max_scoring_models: entry.max_scoring_models.or(default(3)),
            max_repeats_per_day: entry.max_repeats_per_day.unwrap_or(50),
            max_scores_per_day: entry.max_scores_per_day.or(Some(10_000)),
            record_applicants: entry.record_applicants,
            show_applicants: entry.show_applicants,
            allow_paper_suite: entry.allow_paper_suite,
            share_column_totals: entry.share_column_totals,
        };
        require(policy.min_changed_rows <= MOST_CHANGED_ROWS, || {
            format!("min_changed_rows must be at most {MOST_CHANGED_ROWS}")
        })?;
        require((0.0..=1.0).contains(&policy.max_outlier_share), || {
            "max_outlier_share must be from 0 to 1".into()
        })?;
        Ok(policy)
    }

    /// A hidden join keeps from Bob who applied, whatever else he has set.
    pub fn records_applicants_of(&self, dataset: &Dataset) -> bool {
        self.record_applicants && !dataset.data.is_join_hidden()
    }
}
