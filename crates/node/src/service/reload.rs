//! Gives a running service another config. Each job keeps the one that it began with, though a
//! scoring session looks out for the next.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use eva_wire::{Door, Peer};
use tracing::{error, info, warn};

use super::health;
use crate::common::failure::{Result, refused};
use crate::config::nodes::{Duties, ServiceConfig};
use crate::owner::readiness::state_problem;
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

    /// Puts the config at `path` in force for new jobs, or logs why the old one stays. The disk is
    /// asked on other threads, so a slow one holds up no caller.
    pub async fn reload(self: &Arc<Self>, path: &Path) {
        let (controls, path) = (Arc::clone(self), path.to_owned());
        let outcome = tokio::task::spawn_blocking(move || controls.read_and_adopt(&path)).await;
        let outcome = outcome.unwrap_or_else(|crash| Err(refused(crash)));
        self.last_reload_failed.store(outcome.is_err(), Ordering::Relaxed);
        match outcome {
            Ok(()) => info!("reloaded"),
            Err(failure) => error!(reason = ?failure.message, "not reloaded: the old config stays"),
        }
        // A missing file or a full disk must not keep a right from being taken away.
        tokio::spawn(health::log_problems(self.node()));
    }

    fn read_and_adopt(&self, path: &Path) -> Result<()> {
        let old = self.node();
        let (config, mut problems) = ServiceConfig::read(path, old.endpoint.role)?;
        if let (Duties::Owner(old), Duties::Owner(new)) = (&old.duties, &config.duties)
            && old.state != new.state
        {
            problems.extend(state_problem(new));
        }
        if !problems.is_empty() {
            self.shut_out_those_who_lose_by(&config);
            return Err(refused(problems.join("\n")));
        }
        config.cautions().iter().for_each(|caution| warn!("{caution}"));
        self.adopt(config.with_network(old.endpoint.network))
    }

    /// A config that cannot be used can still take rights away, though only all of them.
    fn shut_out_those_who_lose_by(&self, config: &ServiceConfig) {
        let (old, known) = (self.node(), config.peers());
        self.door.shut_out(|caller| {
            let loses = caller.role != old.endpoint.role
                && (!known.contains(&caller) || loses_a_grant(caller, &old.duties, &config.duties));
            if loses {
                old.shut_out.lock().unwrap_or_else(PoisonError::into_inner).push(caller);
                let (caller, fingerprint) = (caller.role.name(), caller.fingerprint);
                warn!(caller, %fingerprint, "shut out until the config is mended");
            }
            loses
        });
    }

    fn adopt(&self, config: ServiceConfig) -> Result<()> {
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
        let next = Arc::new(node.with_config(config));
        node.successor.get_or_init(|| Arc::clone(&next));
        *node = next;
        Ok(())
    }
}

fn loses_a_grant(client: Peer, old: &Duties, new: &Duties) -> bool {
    let [old, new] = [old, new].map(|duties| match duties {
        Duties::Owner(owner) => owner.rules.clients.iter().find(|grant| grant.peer == client),
        Duties::Cs { .. } => None,
    });
    old.zip(new).is_some_and(|(old, new)| {
        old.allow.iter().any(|permission| !new.allow.contains(permission))
            || old.datasets.iter().any(|name| !new.datasets.contains(name))
    })
}
