//! Gives a running service another config. Each job keeps the one that it began with.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use eva_wire::Door;
use tracing::{error, info, warn};

use super::health::require_ready;
use crate::common::failure::{Result, refused};
use crate::config::nodes::ServiceConfig;
use crate::running::node::Node;

/// The part of a service that outlasts its configs.
pub struct Controls {
    pub(super) door: Door,
    pub(super) last_reload_failed: AtomicBool,
    node: RwLock<Arc<Node>>,
    metrics_address: Option<String>,
}

impl Controls {
    pub(super) fn new(node: Node, door: Door, metrics_address: Option<String>) -> Controls {
        let (node, last_reload_failed) = (Arc::new(node).into(), false.into());
        Controls { door, last_reload_failed, node, metrics_address }
    }

    pub(super) fn node(&self) -> Arc<Node> {
        Arc::clone(&self.node.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Puts `config` in force for new jobs, or logs why the old one stays.
    pub fn reload(&self, config: Result<ServiceConfig>) {
        let outcome = config.and_then(|config| self.adopt(config));
        self.last_reload_failed.store(outcome.is_err(), Ordering::Relaxed);
        match outcome {
            Ok(()) => info!("reloaded"),
            Err(failure) => error!(reason = ?failure.message, "not reloaded: the old config stays"),
        }
    }

    fn adopt(&self, config: ServiceConfig) -> Result<()> {
        require_ready(&config)?;
        // The rest may shut a client out, so it does not wait for that restart.
        if config.metrics != self.metrics_address {
            warn!("a change of [metrics] needs a restart");
        }
        // Locked first, so that a caller whom the new rules let in never meets the old policy.
        let mut node = self.node.write().unwrap_or_else(PoisonError::into_inner);
        let (endpoint, route) = (config.endpoint.clone(), config.listen.clone());
        if !self.door.change(endpoint, route, config.callers()).map_err(refused)? {
            warn!("a change of `listen` needs a restart");
        }
        *node = Arc::new(node.with_config(config));
        Ok(())
    }
}
