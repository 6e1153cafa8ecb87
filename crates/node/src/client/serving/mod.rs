//! Scoring applicants as they come: the client's part, and the points that lenders know.
//!
//! An `applicant` is a row of a request. A `session` scores a batch of them, and the `desk` keeps a
//! session open and makes batches of the requests that wait.

pub mod applicant;
pub mod desk;
pub mod points;
pub mod scorecard;
mod session;
