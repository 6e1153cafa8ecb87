//! What the four nodes of EVA-S2PLoR do: configs, policy, jobs and the model store.
//!
//! This crate serves the `eva-*` programs. Scripts should rely on their command line and JSON.
//!
//! Each layer uses only those before it:
//!
//! 1. `common`: requests, messages and failures.
//! 2. `config`: what an operator has set, and an owner's policy.
//! 3. `running`: what the jobs of a running node share.
//! 4. `client`, `owner` and `cs`: one folder for each role. None uses another.
//! 5. `service` and `setup`, then `local`, then `demo`: whole nodes.

mod client;
mod common;
mod config;
mod cs;
pub mod demo;
#[cfg(test)]
mod deviation;
mod local;
mod owner;
mod running;
mod service;
mod setup;
#[cfg(test)]
mod tests;

pub use client::conversation::{Client, Progress};
pub use client::cost::{Cost, Stages};
pub use client::mock::MockData;
pub use client::models::{ModelStatus, StoredModel};
pub use client::outcome::{Coefficient, Disclosure, Model, Outcome, Rows, RuleCount, Scores};
pub use client::performance::{Measures, Performance};
pub use client::status::{LinkStatus, Status};
pub use client::{fitted, report, study};
pub use common::disk::replace_file;
pub use common::failure::{exit_code, whom_to_ask};
pub use common::fitting::Fitting;
pub use common::inquiry::{Budget, CodebookEntry, ModelDetails, Offer, OfferedDataset};
pub use common::key::own_key;
pub use common::plan::StudyPlan;
pub use common::request::{Action, Descent, ModelName, Request, Split, Training};
pub use config::nodes::{ClientConfig, ServiceConfig};
pub use config::upgrade::{Upgrade, upgrade};
pub use eva_wire::{Cause, Failure, FailureKind, Network, Role};
pub use local::{Local, LocalFiles, name_of_file};
pub use owner::approving::{Approval, Review};
pub use owner::renewal::Renewal;
pub use service::Service;
pub use service::health::check_health;
pub use service::reload::Controls;
pub use setup::add_data::{Added, DatasetEdit};
pub use setup::check::{Findings, check};
pub use setup::init::{Setup, init};
pub use setup::offers::Offers;
pub use setup::trust::{Newcomer, Trust};

/// Scoring applicants as they come, and points.
pub mod scoring {
    pub use crate::client::serving::points::Points;
    pub use crate::client::serving::scorecard::{Scorecard, ScorecardLine};
    pub use crate::service::scoring::ScoringService;
}
