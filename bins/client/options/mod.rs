//! Groups of options that several commands take.

pub mod columns;
pub mod model;
pub mod nodes;
pub mod partition;
pub mod reading;
pub mod scoring;
pub mod suite;
