//! A service as its jobs see it, and the threads that they run on.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use eva_wire::{Endpoint, Failure, FailureKind, Link, Peer};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;
use tracing::{Instrument, Span};

use super::rendezvous::Rendezvous;
use super::sessions::Sessions;
use super::slots::Slots;
use super::spares::Spares;
use super::tally::Tally;
use super::verdicts::Verdicts;
use crate::common::failure::Result;
use crate::config::limits::Limits;
use crate::config::nodes::{Duties, OwnerConfig, ServiceConfig};

/// A job is one large future, which a debug build copies more often than the usual 2 MiB allow.
const JOB_STACK_BYTES: usize = 32 << 20;

/// A service under one config. What is behind an `Arc` carries over to the next.
pub(crate) struct Node {
    pub endpoint: Endpoint,
    pub limits: Limits,
    pub duties: Duties,
    pub shares_cores: bool,
    pub slots: Arc<Slots>,
    pub sessions: Arc<Sessions>,
    pub rendezvous: Arc<Rendezvous>,
    pub tally: Arc<Tally>,
    pub stopping: CancellationToken,
    /// These do not, since the next config may pin other keys, and read files in other ways.
    pub spares: Arc<Spares>,
    pub verdicts: Verdicts,
    /// For the jobs that last too long to keep their config: the next one, and whom a config that could
    /// not be used has shut out.
    pub successor: OnceLock<Arc<Node>>,
    pub shut_out: Mutex<Vec<Peer>>,
}

impl Node {
    pub fn new(
        ServiceConfig { endpoint, limits, duties, shares_cores, .. }: ServiceConfig,
    ) -> Node {
        let slots = Arc::new(Slots::new(endpoint.role, limits.max_jobs));
        let tally = Arc::new(Tally::new(endpoint.role));
        let (sessions, rendezvous, stopping, spares, verdicts, successor, shut_out) =
            Default::default();
        Node {
            endpoint,
            limits,
            duties,
            shares_cores,
            slots,
            sessions,
            rendezvous,
            tally,
            stopping,
            spares,
            verdicts,
            successor,
            shut_out,
        }
    }

    pub fn with_config(&self, config: ServiceConfig) -> Node {
        self.slots.resize(config.limits.max_jobs);
        Node {
            slots: Arc::clone(&self.slots),
            sessions: Arc::clone(&self.sessions),
            rendezvous: Arc::clone(&self.rendezvous),
            tally: Arc::clone(&self.tally),
            stopping: self.stopping.clone(),
            ..Node::new(config)
        }
    }

    /// This service under the config that is in force now.
    pub fn newest(&self) -> &Node {
        let later = std::iter::successors(Some(self), |node| Some(&**node.successor.get()?));
        later.last().unwrap_or(self)
    }

    pub fn owner(&self) -> Option<&OwnerConfig> {
        match &self.duties {
            Duties::Owner(config) => Some(config),
            Duties::Cs { .. } => None,
        }
    }

    /// Whether this config has the key, and it has not been shut out since.
    pub fn trusts(&self, peer: Peer) -> bool {
        let shut_out = self.shut_out.lock().unwrap_or_else(PoisonError::into_inner);
        self.duties.peers().contains(&peer) && !shut_out.contains(&peer)
    }

    /// Three nodes keep a few cores busy as it is, and handing work over would only cost time.
    pub fn has_spare_cores(&self) -> bool {
        !self.shares_cores || rayon::current_num_threads() > 3
    }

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
        .stack_size(JOB_STACK_BYTES)
        .spawn(move || drop(sender.send(runtime.block_on(job().instrument(span)))))
        .map_err(|error| lost(format!("a node cannot start a thread: {error}")))?;
    outcome.await.unwrap_or_else(|_| Err(lost("a node's job crashed".into())))
}
