//! What nodes say to each other around the protocols, in the order of a job.
//!
//! 1. The client dials both owners, and sends the [`Order`] with the [`Nonce`] of each link.
//! 2. Alice dials Bob and both dial the CS. These links begin with the [`JobId`].
//! 3. The owners agree on the order, and on the public [`Job`], which they send the CS as a [`Deal`].
//! 4. After the protocol, each owner gives the client a [`Delivery`].
//! 5. After a training the client accepts the result, the owners store it, and they confirm.

use std::fmt;

use eva_core::serving::Serving;
use eva_core::{Job, Share, Traffic};
use eva_data::Scale;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::failure::{Result, refused};
use super::fitting::FitFacts;
use super::hidden::JoinFacts;
use super::inquiry::Inquiry;
use super::meter::Times;
use super::request::{Request, Split};
use super::study::StudyFacts;

/// The limit for a message that holds a little for each column, data set or model.
pub const FOR_EACH_COLUMN: usize = 16 << 20;

/// Fresh for each connection, so that a recorded order cannot be used again.
pub type Nonce = [u8; 16];

pub fn fresh_nonce() -> Result<Nonce> {
    let mut nonce = Nonce::default();
    getrandom::fill(&mut nonce).map_err(|error| refused(format!("no randomness: {error}")))?;
    Ok(nonce)
}

/// The client's first message.
#[derive(Serialize, Deserialize)]
pub enum Errand {
    Job(Box<Order>),
    Inquiry(Inquiry),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    pub nonces: [Nonce; 2],
    pub request: Request,
}

/// Made from both owners' nonces, so no one node can choose it or bring it about twice.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct JobId(u128);

impl Order {
    pub fn id(&self) -> JobId {
        let hash = blake3::hash(self.nonces.as_flattened());
        JobId(u128::from_be_bytes(hash.as_bytes().as_chunks().0[0]))
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

/// What both owners ask of the CS next. It ends each protocol's bundles with its [`Effort`].
#[derive(PartialEq, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "a job has only a few, one at a time")]
pub enum Deal {
    /// For this owner's number of IDs.
    Matching(usize),
    Protocol(Job),
    NothingMore,
    /// A scoring session, which lasts for the rest of the job.
    Serving(Serving),
}

/// What one node put into a job.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Effort {
    pub traffic: Traffic,
    pub times: Times,
}

impl Effort {
    pub fn then(self, next: Effort) -> Effort {
        Effort { traffic: self.traffic.then(next.traffic), times: self.times.plus(next.times) }
    }
}

/// From an owner to the client.
#[derive(Serialize, Deserialize)]
pub enum Event {
    Progress {
        done: u64,
        total: u64,
    },
    Delivery(Box<Delivery>),
    /// One of the delivery's notes, which is of use only before the wait.
    Warning(String),
}

/// All that an owner releases.
#[derive(Serialize, Deserialize)]
pub struct Delivery {
    pub job: Job,
    /// Absent if the model stays in shares.
    pub share: Option<Share>,
    pub table: Option<TableFacts>,
    /// Warnings for the user. They hold counts and column names.
    pub notes: Vec<String>,
    pub effort: Effort,
    pub cs_effort: Effort,
    pub total_seconds: f64,
}

/// What goes along with a share in a job on tables.
#[derive(Serialize, Deserialize)]
pub struct TableFacts {
    pub split: Split,
    pub scale: Scale,
    /// Rows in this owner's file.
    pub rows: usize,
    pub matched_by_id: bool,
    /// For a prediction without IDs: the places of the rows that were left out, in rising order.
    pub unscored: Vec<usize>,
    /// This owner's features, if the client gets the coefficients.
    pub feature_names: Vec<String>,
    /// For a fit.
    pub fit: Option<FitFacts>,
    /// For a study whose rows kept to the limits.
    pub study: Option<StudyFacts>,
    /// For a hidden join.
    pub join: Option<JoinFacts>,
    /// For an evaluation of a paper model that asked for the coefficients: the stored share.
    pub weights: Option<Zeroizing<Vec<u128>>>,
    /// Whether an evaluation gives the coefficients. The private suite's are in the share.
    pub has_coefficients: bool,
    /// For a prediction: the ID column's name, and the IDs of the rows.
    pub ids: Option<(String, Vec<String>)>,
    /// Where Alice lists the IDs that both have: Bob's [`digest_of_ids`].
    pub ids_digest: Option<[u8; 32]>,
    /// For an evaluation: the labels, in an order that only the owners know.
    pub labels: Vec<bool>,
}

pub fn digest_of_ids(ids: &[String]) -> [u8; 32] {
    let mut bytes = Vec::new();
    for id in ids {
        bytes.extend((id.len() as u64).to_le_bytes());
        bytes.extend(id.as_bytes());
    }
    blake3::derive_key("EVA-S2PLoR scored IDs 2", &bytes)
}
