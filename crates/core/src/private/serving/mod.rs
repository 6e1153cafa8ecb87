//! Scoring applicants as they come, against a file of Bob's that is sent once.
//! `docs/scoring-protocol.md` has the argument.
//!
//! `job` is what all nodes know. `directory` turns an applicant's key into a place, and `table` takes
//! the row at that place. `scorer` runs both and the model, and `answer` is what the client reads.

mod answer;
mod directory;
mod job;
mod scorer;
mod table;

pub use answer::BatchShare;
pub use job::Serving;
pub use scorer::{Links, Scored, Scorer};
