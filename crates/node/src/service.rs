//! The loop that the CS and both owners run: accept links, start jobs, and stop cleanly.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use eva_wire::{Endpoint, Failure, FailureKind, Link, Listener, Role};
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, oneshot};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::{Instrument, Span, info, info_span, warn};

use crate::config::{Duties, Limits};
use crate::failure::{Result, refused};
use crate::messages::{JobId, SMALL};
use crate::rendezvous::Rendezvous;
use crate::{ServiceConfig, cs, owner};

/// How long jobs get to tell their peers that this node is stopping.
const GRACE: Duration = Duration::from_secs(3);

/// The CS or an owner, listening.
pub struct Service {
    listener: Listener,
    node: Arc<Node>,
}

/// What the jobs of one service share.
pub(crate) struct Node {
    pub endpoint: Endpoint,
    pub limits: Limits,
    pub duties: Duties,
    /// Taken in the order Alice, Bob, CS, so that jobs which queue cannot wait for each other.
    pub slots: Semaphore,
    pub rendezvous: Rendezvous,
    stopping: CancellationToken,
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

impl Node {
    /// Runs `work` until it ends, one of the `links` fails, or this node is stopping.
    pub async fn guard<T>(
        &self,
        links: &[&Link],
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let failures = links.iter().map(|link| link.failed());
        let mut failures = futures::stream::FuturesUnordered::from_iter(failures);
        tokio::select! {
            biased;
            Some(failure) = futures::StreamExt::next(&mut failures) => Err(failure),
            () = self.stopping.cancelled() => {
                Err(Failure::new(FailureKind::Lost, format!("{} is shutting down", self.endpoint.role)))
            }
            outcome = work => outcome,
        }
    }
}

/// Runs a job on a thread of its own, so that its computing never holds up heartbeats or other jobs.
pub(crate) async fn on_own_thread<T: Send + 'static>(
    job: impl AsyncFnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (runtime, span) = (Handle::current(), Span::current());
    let (sender, outcome) = oneshot::channel();
    let lost = |message: String| Failure::new(FailureKind::Lost, message);
    std::thread::Builder::new()
        .spawn(move || drop(sender.send(runtime.block_on(job().instrument(span)))))
        .map_err(|error| lost(format!("a node cannot start a thread: {error}")))?;
    outcome.await.unwrap_or_else(|_| Err(lost("a node's job crashed".into())))
}

/// Closes the links in order, or tells each peer why the job failed.
pub(crate) async fn end_links<T>(links: &[&Link], outcome: &Result<T>) {
    let failure = outcome.as_ref().err();
    let end = async |link: &Link| match failure {
        None => link.close().await,
        Some(failure) => link.abort(failure).await,
    };
    futures::future::join_all(Vec::from_iter(links.iter().map(|link| end(link)))).await;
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
