//! A study: one join, and then all its analyses side by side.
//!
//! Each analysis is a section of the joined table. `cohort` comes first, and can refuse the whole.
//! `describe` and `models` work out their columns of the release, and `findings` reads them.

pub mod cohort;
pub mod describe;
pub mod findings;
pub mod models;
pub mod run;
