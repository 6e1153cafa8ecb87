//! What the four nodes of EVA-S2PLoR do: configs, policy, jobs and the model store.
//!
//! This crate serves the `eva-*` programs. Scripts should rely on their command line and JSON.

mod audit;
mod channel;
mod client;
mod config;
mod cs;
pub mod demo;
mod disclosure;
mod failure;
mod local;
mod messages;
mod meter;
mod outcome;
mod owner;
mod policy;
mod rendezvous;
pub mod report;
mod request;
mod service;
mod setup;
mod store;

pub use client::{Client, Progress};
pub use config::{ClientConfig, ServiceConfig};
pub use eva_wire::{Failure, FailureKind, Role};
pub use failure::exit_code;
pub use local::{Local, LocalFiles};
pub use outcome::{Coefficient, Cost, Disclosure, Model, Outcome, Rows, Scores, Stages};
pub use request::{Action, ModelName, Request, Split, Training};
pub use service::{Service, check_health};
pub use setup::{Setup, init};
