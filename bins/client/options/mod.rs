//! Groups of options that several commands take.

pub mod data;
pub mod for_party;
mod frames;
pub mod model;
pub mod nodes;
pub mod partition;
pub mod points;
pub mod scoring;
pub mod suite;
