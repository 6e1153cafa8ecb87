//! The disclosure limits that need the data, or the jobs that came before.
//!
//! A refusal names the owner and the rule, and never the count that broke it. A job that makes a
//! model passes `admit_label`, `admit_design` and then `spend`. One that scores passes `spend`.

mod budget;
mod cells;
mod ledger;
pub mod notes;
mod rare;
mod sketch;

pub use budget::Charge;
pub use ledger::Purpose;
