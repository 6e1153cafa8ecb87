//! Which client made a model, and what that lets each client do with it.

use std::time::SystemTime;

use eva_wire::Fingerprint;
use serde::{Deserialize, Serialize};

use crate::common::request::Request;
use crate::config::policy::{ClientGrant, Permission};

/// Stored with a share since format version 2.
#[derive(Clone, Serialize, Deserialize)]
pub struct Origin {
    pub client: String,
    pub fingerprint: Fingerprint,
    pub time: String,
    pub action: String,
    pub datasets: [String; 2],
}

impl Origin {
    pub fn now(client: &ClientGrant, request: &Request) -> Origin {
        Origin {
            client: client.name.clone(),
            fingerprint: client.peer.fingerprint,
            time: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            action: request.action.name().into(),
            datasets: request.datasets.each_ref().map(|names| names.concat()),
        }
    }

    /// By name or by key, so that a client keeps its models when either changes.
    pub fn is(&self, client: &ClientGrant) -> bool {
        self.client == client.name || self.fingerprint == client.peer.fingerprint
    }
}

/// A model with no recorded maker is everyone's, as it was in the release that stored it.
pub fn is_in_charge(client: &ClientGrant, origin: Option<&Origin>) -> bool {
    client.allow.contains(&Permission::ManageModels)
        || origin.is_none_or(|origin| origin.is(client))
}
