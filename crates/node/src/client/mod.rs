//! The client's part of a job, and what it makes of the result.

mod breaches;
mod codebooks;
mod combine;
pub mod conversation;
pub mod cost;
mod disclosure;
pub mod fitted;
mod joined;
pub mod mock;
pub mod models;
pub mod outcome;
mod owners;
pub mod performance;
pub mod report;
pub mod serving;
pub mod status;
pub mod study;
mod vouching;
