//! A fitted model as statisticians know it: the table, its statistics, and what is wrong with it.

mod combine;
mod diagnosis;
mod formula;
mod layout;
pub(super) mod table;
mod tails;
pub(super) mod text;

pub(crate) use diagnosis::diagnose;
pub(crate) use table::Remarks;
pub use table::{Estimates, FitSummary, JointTest, LikelihoodRatio, Reference, Status, Term};
pub(crate) use tails::Z_95;
pub use text::significant;
