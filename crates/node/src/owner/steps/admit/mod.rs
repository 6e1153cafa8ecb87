//! The disclosure limits that need the data, or the jobs that came before.
//!
//! A refusal names the owner and the rule, and never the count that broke it. A job that makes a
//! model passes `admit_label`, `admit_design` and then `spend`. One that scores passes `spend`.

pub mod budget;
pub mod cells;
pub mod limits;
mod rare;
pub mod trial;
