//! What a client can ask an owner besides a job, and the answers. None holds a rare cell or a count of rows.

use eva_data::Join;
use eva_wire::{Fingerprint, Role};
use serde::{Deserialize, Serialize};

use super::request::{ModelName, Split};

#[derive(Serialize, Deserialize)]
pub enum Inquiry {
    /// Answered with an [`Offer`]. For its codebooks the owner reads its data.
    Offer,
    /// Answered with a [`Condition`].
    Status,
    /// Answered with a [`Holding`] for each model, or for just this one, with its features.
    Models(Option<ModelName>),
    /// The owner says whether it has a share that may go, the client confirms, and so does the owner.
    Delete(ModelName),
}

/// What one owner grants this client.
#[derive(Clone, Serialize, Deserialize)]
pub struct Offer {
    /// The client's name in the owner's config.
    pub client: String,
    /// Its permissions.
    pub allow: Vec<String>,
    /// The data sets that it may name.
    pub datasets: Vec<OfferedDataset>,
}

/// A data set that the client may name.
#[derive(Clone, Serialize, Deserialize)]
pub struct OfferedDataset {
    /// The name for `--alice` or `--bob`.
    pub name: String,
    /// `table` or `numbers`.
    pub kind: String,
    /// The column for `--id`.
    pub id: Option<String>,
    /// The column for `--label`.
    pub label: Option<String>,
    /// Whether the owner can open the file now.
    pub readable: bool,
    /// `open` or `hidden`, if its rows are matched with the other owner's.
    pub join: Option<Join>,
    /// The rules that link its rows, in place of `--id`.
    pub link: Vec<String>,
    /// The values of `--l2` that a fit may have, beside 0. Absent if it may have any.
    pub penalties: Option<Vec<f64>>,
    /// Whether models and metrics come from one version of the file, until the owner renews it.
    pub frozen: bool,
    /// Absent for numbers, or if the owner cannot read its budget.
    pub budget: Option<Budget>,
    /// Its columns, if the owner shows them. A `status` has none.
    pub codebook: Option<Vec<CodebookEntry>>,
}

/// A column that a formula may name.
#[derive(Clone, Serialize, Deserialize)]
pub struct CodebookEntry {
    /// As the file spells it.
    pub name: String,
    /// `number`, `category` or `date`.
    pub kind: String,
    /// The common values in sorted order, of categories or of a few whole numbers.
    pub categories: Vec<String>,
}

/// What this client has drawn from a data set. A limit that is absent is not set.
#[derive(Clone, Serialize, Deserialize)]
pub struct Budget {
    /// Different models that were made from it.
    pub models: usize,
    /// The most there may be.
    pub max_models: Option<usize>,
    /// Different models that have scored it.
    pub scoring_models: usize,
    /// The most there may be.
    pub max_scoring_models: Option<usize>,
    /// Jobs that made one of the models again, since midnight UTC.
    pub repeats_today: usize,
    /// The most there may be.
    pub max_repeats_per_day: Option<usize>,
}

/// How fit an owner is to run a job.
#[derive(Serialize, Deserialize)]
pub struct Condition {
    pub offer: Offer,
    /// Each node that it dials, and why that failed if it did.
    pub links: Vec<(Role, Option<String>)>,
    /// Why the state folder cannot be written, without its path.
    pub state_problem: Option<String>,
    pub budget_problem: Option<String>,
    /// One for each data set of the offer.
    pub prospects: Vec<Prospect>,
    pub would_queue: bool,
    pub cs_key: Fingerprint,
    pub peer_key: Fingerprint,
}

/// What a job on a data set could expect. It says no more than that job's refusal would.
#[derive(Serialize, Deserialize)]
pub struct Prospect {
    /// Whether the file is not what the owner's config says.
    pub is_faulty: bool,
    /// Whether the owner would refuse a model of all its rows.
    pub refuses_models: bool,
    /// The partition that a job must ask for, and whether it must go by IDs, if the owner insists.
    pub pairing: Option<(Split, bool)>,
}

/// What one owner has stored under a model's name.
#[derive(Serialize, Deserialize)]
pub struct Holding {
    pub name: ModelName,
    /// The share, or why its file cannot be used.
    pub current: Option<Result<ShareSummary, String>>,
    pub pending: Option<ShareSummary>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ShareSummary {
    /// The ID of the job that made it.
    pub training: String,
    /// Absent if no maker was recorded.
    pub is_yours: Option<bool>,
    /// Absent for another client's model.
    pub details: Option<ModelDetails>,
}

/// How a model was made.
#[derive(Clone, Serialize, Deserialize)]
pub struct ModelDetails {
    /// The client's name. This and the next three are absent in a share of format version 1.
    pub made_by: Option<String>,
    /// When, in RFC 3339.
    pub made_at: Option<String>,
    /// `fit` or `train`.
    pub method: Option<String>,
    /// Alice's data set and Bob's.
    pub datasets: Option<[String; 2]>,
    /// The protocols.
    pub suite: String,
    /// How the table was split.
    pub partition: Split,
    /// The label's column.
    pub label: String,
    /// The column that identified rows.
    pub id: Option<String>,
    /// Whether rules linked the rows.
    pub linked: bool,
    /// Whether the coefficients went to the client.
    pub revealed: bool,
    /// The features' names, for a client that asked for one model and may know them.
    pub features: Option<Vec<String>>,
}
