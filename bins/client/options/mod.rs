//! Groups of options that several commands take.

mod columns;
pub mod data;
pub mod for_party;
mod frames;
pub mod model;
pub mod nodes;
pub mod partition;
mod reading;
pub mod scoring;
pub mod suite;
mod values;
