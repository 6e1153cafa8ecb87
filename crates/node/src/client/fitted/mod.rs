//! A fitted model as statisticians know it: the table, its statistics, and what is wrong with it.

mod combine;
mod diagnosis;
mod formula;
mod layout;
pub(super) mod table;
mod tails;
pub(super) mod text;

pub(crate) use diagnosis::diagnose;
pub use table::{Estimates, FitSummary, JointTest, LikelihoodRatio, Reference, Status, Term};
pub use text::significant;
