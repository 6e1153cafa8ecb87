//! The loop that the CS and both owners run: accept links, start jobs, and stop cleanly.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use eva_wire::{Link, Listener, Role};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::{Instrument, Span, info, info_span, warn};

use crate::common::failure::{Result, refused};
use crate::common::messages::{JobId, SMALL};
use crate::config::nodes::ServiceConfig;
use crate::running::links::end_links;
use crate::running::node::{Node, on_own_thread};
use crate::running::rendezvous::Rendezvous;
use crate::{cs, owner};

/// How long jobs get to tell their peers that this node is stopping.
const GRACE: Duration = Duration::from_secs(3);

/// The CS or an owner, listening.
pub struct Service {
    listener: Listener,
    node: Arc<Node>,
}

impl Service {
    /// Starts to listen.
    pub async fn bind(config: ServiceConfig) -> Result<Service> {
        let role = config.endpoint.role;
        let mut callers = config.peers();
        callers.retain(|peer| {
            // Its own key is for the health check.
            peer.role == role
                || matches!(
                    (peer.role, role),
                    (Role::Client, _) | (_, Role::Cs) | (Role::Alice, Role::Bob)
                )
        });
        let ServiceConfig { endpoint, listen, limits, duties } = config;
        let listener = endpoint.listen(&listen, callers).await;
        let listener =
            listener.map_err(|error| refused(format!("cannot listen on {listen}: {error}")))?;
        let (slots, stopping) = (Semaphore::new(limits.max_jobs), CancellationToken::new());
        let node =
            Node { endpoint, limits, duties, slots, rendezvous: Rendezvous::default(), stopping };
        Ok(Service { listener, node: Arc::new(node) })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.listener.local_addr()
    }

    /// Serves job after job until `stop` resolves, and then ends the jobs that are under way.
    pub async fn run(self, stop: impl Future<Output = ()>) {
        let Service { mut listener, node } = self;
        info!(address = %listener.local_addr(), "listening");
        let tasks = TaskTracker::new();
        let accepting = async {
            loop {
                let link = Arc::new(listener.accept().await);
                tasks.spawn(
                    serve(Arc::clone(&node), link)
                        .instrument(info_span!("job", id = tracing::field::Empty)),
                );
            }
        };
        tokio::select! { () = stop => {}, () = accepting => {} }
        drop(listener);
        node.stopping.cancel();
        tasks.close();
        let _ = tokio::time::timeout(GRACE, tasks.wait()).await;
        info!("stopped");
    }
}

async fn serve(node: Arc<Node>, link: Arc<Link>) {
    let outcome = match link.peer().role {
        role if role == node.endpoint.role => return link.close().await,
        Role::Client => owner::serve(&node, &link).await,
        _ => serve_owner(&node, &link).await,
    };
    if let Err(failure) = outcome {
        warn!(reason = ?failure.message, "failed");
        link.abort(&failure).await;
    }
}

/// Alice's link joins the job that Bob's link, or at Bob the client's, has started.
async fn serve_owner(node: &Arc<Node>, link: &Arc<Link>) -> Result<()> {
    let id: JobId = node.guard(&[], link.recv(SMALL)).await?;
    Span::current().record("id", tracing::field::display(id));
    if link.peer().role == Role::Alice {
        return node.guard(&[], node.rendezvous.offer(id, Arc::clone(link))).await;
    }
    let alice = node.guard(&[], node.rendezvous.collect(id, link)).await?;
    let owners = [alice, Arc::clone(link)];
    let (job_node, job_owners) = (Arc::clone(node), owners.clone());
    let outcome = on_own_thread(async move || cs::serve(&job_node, &job_owners).await).await;
    end_links(&[&owners[0], &owners[1]], &outcome).await;
    outcome
}

/// Succeeds if the service of this config is up and completes a handshake with its own key.
pub async fn check_health(config: &ServiceConfig) -> Result<()> {
    let address = match config.listen.parse::<SocketAddr>() {
        Ok(mut address) if address.ip().is_unspecified() => {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
            address.to_string()
        }
        _ => config.listen.clone(),
    };
    config.endpoint.connect(&address, config.peers()[0], Duration::ZERO).await?.close().await;
    Ok(())
}
