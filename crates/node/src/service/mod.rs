//! The loop that the CS and both owners run: accept links, start jobs, and stop cleanly.

mod calls;
pub mod health;
mod http;
mod metrics;
pub mod reload;
pub mod scoring;

use std::sync::Arc;
use std::time::Duration;

use eva_wire::Listener;
use futures::future::join;
use tokio::net::TcpListener;
use tokio_util::task::TaskTracker;
use tracing::{Instrument, info, info_span};

use crate::common::failure::{Result, refused};
use crate::config::nodes::{Duties, ServiceConfig};
use crate::owner;
use crate::running::node::Node;
use reload::Controls;

/// How long jobs get to tell their peers that this node is stopping.
const GRACE: Duration = Duration::from_secs(3);

/// The CS or an owner, listening.
pub struct Service {
    listener: Listener,
    metrics: Option<TcpListener>,
    controls: Arc<Controls>,
}

impl Service {
    /// Starts to listen, unless the state folder or the data would fail the jobs.
    pub async fn start(config: ServiceConfig) -> Result<Service> {
        health::require_ready(&config)?;
        Service::bind(config).await
    }

    pub(crate) async fn bind(config: ServiceConfig) -> Result<Service> {
        let (route, metrics_address) = (config.listen.clone(), config.metrics.clone());
        let listener =
            Listener::start(config.endpoint.clone(), route.clone(), config.callers()).await;
        let listener =
            listener.map_err(|error| refused(format!("cannot listen on {route}: {error}")))?;
        let metrics = match &metrics_address {
            Some(address) => Some(metrics::bind(address).await?),
            None => None,
        };
        let controls = Controls::new(Node::new(config), listener.door(), metrics_address);
        Ok(Service { listener, metrics, controls: Arc::new(controls) })
    }

    /// Where it listens.
    pub fn address(&self) -> &str {
        self.listener.address()
    }

    /// The means to give it another config while it runs.
    pub fn controls(&self) -> Arc<Controls> {
        Arc::clone(&self.controls)
    }

    /// Serves job after job until `stop` resolves, and then ends the jobs that are under way.
    pub async fn run(self, stop: impl Future<Output = ()>) {
        let Service { mut listener, metrics, controls } = self;
        info!(address = %listener.address(), "listening");
        let tasks = TaskTracker::new();
        let accepting = async {
            loop {
                let link = Arc::new(listener.accept().await);
                let span = info_span!("job", id = tracing::field::Empty);
                tasks.spawn(calls::serve(controls.node(), link).instrument(span));
            }
        };
        tokio::select! {
            () = stop => {}
            () = accepting => {}
            () = answer_knocks(&controls) => {}
            () = metrics::serve(metrics, &controls) => {}
        }
        controls.node().stopping.cancel();
        tasks.close();
        let _ = tokio::time::timeout(GRACE, join(listener.close(), tasks.wait())).await;
        info!("stopped");
    }
}

async fn answer_knocks(controls: &Controls) {
    loop {
        controls.door.knock().await;
        let node = controls.node();
        if let Duties::Owner(config) = &node.duties {
            owner::expect_job(&node, config);
        }
    }
}
