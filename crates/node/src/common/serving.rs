//! What the nodes say to each other in a scoring session, which is a job that stays open.
//!
//! 1. Each owner gives the client [`Notice::Ready`].
//! 2. The client sends Alice an [`Ask`]. She gives Bob and the CS the [`Turn`], and Bob gives the CS his [`Leave`].
//! 3. After the protocol, each owner gives the client a [`Notice::Answer`].

use eva_core::serving::BatchShare;
use serde::{Deserialize, Serialize};

/// The most that one request may take as JSON, and the requests of one batch together.
pub const LONGEST_REQUEST: usize = 1 << 20;
/// The most that such a batch, or its answer, may take once it is decoded.
pub const LONGEST_BATCH: usize = 32 << 20;

/// From the client to Alice.
#[derive(Serialize, Deserialize)]
pub enum Ask {
    /// Each applicant's cells, in the order of [`Fields::columns`]. A gap is empty.
    Score(Vec<Vec<String>>),
    End,
}

/// How many applicants come next. Nothing ends the session.
pub type Turn = Option<usize>;

/// Bob's word to the CS on a turn.
#[derive(Serialize, Deserialize)]
pub struct Leave {
    pub turn: Turn,
    /// Further rows that he has charged to his cap already. The CS can deal for those without waiting.
    pub credit: usize,
}

/// From an owner to the client.
#[derive(Serialize, Deserialize)]
pub enum Notice {
    Ready(Ready),
    Answer(Answer),
    /// From Bob: how many rows his cap still allows today.
    RowsLeft(usize),
    /// The model, the file or the config has changed. The session goes on while another is opened.
    Stale,
}

#[derive(Serialize, Deserialize)]
pub struct Ready {
    /// The ID of the job that made the model.
    pub training: String,
    /// From Alice.
    pub fields: Option<Fields>,
    /// Whether Bob records whose rows are used.
    pub is_recorded: bool,
    /// Warnings about Bob's whole file. They hold counts and column names.
    pub notes: Vec<String>,
}

/// What a request must bring.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fields {
    /// The columns that name an applicant. If rules link the rows, they only label the answer.
    pub key: Vec<String>,
    /// All that Alice reads.
    pub columns: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Answer {
    /// From Alice, for each applicant: her warnings, or why the row takes no part.
    pub rows: Vec<Result<Vec<String>, RowFault>>,
    /// Absent if no row took part, or if a mask may have wrapped.
    pub share: Option<BatchShare>,
}

/// Why an applicant cannot be scored. It holds no cell.
#[derive(Clone, Serialize, Deserialize)]
pub struct RowFault {
    pub field: Option<String>,
    pub message: String,
}
