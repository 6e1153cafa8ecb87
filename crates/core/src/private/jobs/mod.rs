//! Whole jobs, built from the layers below.

pub mod formula;
pub mod hidden_prediction;
pub mod measure;
pub mod operators;
pub mod plan;
mod prediction;
pub mod regression;
