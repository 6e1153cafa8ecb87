//! Whether a service could run jobs: before it starts, and when `health` asks it.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use eva_wire::{Link, Route};
use tracing::warn;

use crate::common::failure::{Result, require};
use crate::common::messages::FOR_EACH_COLUMN;
use crate::config::nodes::{Duties, ServiceConfig};
use crate::owner::examination::{Effort, verdict};
use crate::owner::readiness::{
    Obstacles, budget_problem, data_problems, obstacles_to_start, state_problem,
};
use crate::running::node::Node;

pub(super) fn require_ready(config: &ServiceConfig) -> Result<()> {
    let Duties::Owner(owner) = &config.duties else { return Ok(()) };
    let Obstacles { fatal, passing } = obstacles_to_start(owner);
    passing.iter().for_each(|problem| warn!(problem, "unhealthy"));
    require(fatal.is_empty(), || fatal.join("\n"))
}

pub(super) async fn log_problems(node: Arc<Node>) {
    problems(node, Effort::RecallOnly).await.iter().for_each(|problem| warn!(problem, "unhealthy"));
}

/// Asks the disk, which can be slow, on a thread that carries no heartbeats.
pub(super) async fn problems(node: Arc<Node>, effort: Effort) -> Vec<String> {
    let look = move || match &node.duties {
        Duties::Owner(owner) => {
            let faults = owner.rules.datasets.keys().filter_map(|name| {
                let faults = verdict(&node, owner, name, effort)?.faults.join("; ");
                (!faults.is_empty()).then(|| format!("data set `{name}` cannot be used: {faults}"))
            });
            let of_state = state_problem(owner).or_else(|| budget_problem(owner));
            of_state.into_iter().chain(data_problems(owner)).chain(faults).collect()
        }
        Duties::Cs { .. } => Vec::new(),
    };
    tokio::task::spawn_blocking(look).await.unwrap_or_else(|error| vec![error.to_string()])
}

/// The caller holds this node's own key, so it may hear of paths.
pub(super) async fn answer(node: Arc<Node>, link: &Link) {
    let _ = link.send(&problems(node, Effort::ReadIfChanged).await).await;
    link.close().await;
}

/// Succeeds if the service of this config answers where others would call it, and finds that it can
/// write its state and use its data.
pub async fn check_health(config: &ServiceConfig) -> Result<()> {
    let mut route = config.listen.clone();
    if let Route::Direct(text) = &mut route
        && let Ok(mut address) = text.parse::<SocketAddr>()
        && address.ip().is_unspecified()
    {
        let is_v4 = address.is_ipv4();
        address.set_ip(if is_v4 { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        *text = address.to_string();
    }
    let link = config.endpoint.dial(&route, config.endpoint.as_peer(), Duration::ZERO).await?;
    let problems: Vec<String> = link.recv_up_to(FOR_EACH_COLUMN).await?;
    require(problems.is_empty(), || problems.join("\n"))
}
