//! Taking calls: on a port, or on lines to a relay. A node with a port can be that relay.

mod gate;
mod lines;
mod switchboard;
mod throttle;

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

pub use gate::Callers;
pub(crate) use gate::MOST_HANDSHAKES;
use gate::{Arrival, Gate, Handshakes, Rules};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio_util::sync::DropGuard;
use tokio_util::task::AbortOnDropHandle;
use tracing::error;

use crate::{Endpoint, Link, Peer, Role, Route};

const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// Stops listening, and relaying, when it is dropped.
pub struct Listener {
    address: String,
    links: mpsc::Receiver<Link>,
    door: Door,
    accepting: AbortOnDropHandle<()>,
    _relaying: DropGuard,
}

/// A listener, for those who watch or change it while another task accepts its links.
#[derive(Clone)]
pub struct Door(Arc<Gate>);

/// What has happened at a listener since it started.
pub struct Counts {
    /// Callers whose key is not pinned.
    pub unknown_keys: u64,
    /// Callers that were turned away for any other reason.
    pub turned_away: u64,
    /// Times that the system could not hand over a connection.
    pub accept_errors: u64,
    /// Bytes that the relay has passed on.
    pub relayed_bytes: u64,
}

impl Endpoint {
    /// Listens on a port for the given peers and no one else.
    pub async fn listen(&self, address: &str, peers: Vec<Peer>) -> io::Result<Listener> {
        let callers = Callers { direct: peers, relayed: Vec::new() };
        Listener::start(self.clone(), Route::Direct(address.into()), callers).await
    }
}

impl Listener {
    /// Starts to take calls. A relay that is not up yet is dialled until it is.
    pub async fn start(endpoint: Endpoint, route: Route, callers: Callers) -> io::Result<Listener> {
        let (sender, links) = mpsc::channel(MOST_HANDSHAKES);
        let gate = Arc::new(Gate::new(Rules::new(endpoint, route.clone(), callers)?, sender));
        let (address, accepting) = match &route {
            Route::Direct(address) => {
                let port = TcpListener::bind(address).await?;
                (port.local_addr()?.to_string(), tokio::spawn(on_port(Arc::clone(&gate), port)))
            }
            Route::Relayed(_) => (route.to_string(), tokio::spawn(on_lines(Arc::clone(&gate)))),
        };
        let _relaying = gate.switchboard.closing.clone().drop_guard();
        let accepting = AbortOnDropHandle::new(accepting);
        Ok(Listener { address, links, door: Door(gate), accepting, _relaying })
    }

    /// Where it listens: host:port, or words that name the relay.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// A handle that can be used beside [`Listener::accept`].
    pub fn door(&self) -> Door {
        self.door.clone()
    }

    /// The next authenticated link. Nothing is lost if this is cancelled.
    pub async fn accept(&mut self) -> Link {
        self.links.recv().await.expect("the gate lives as long as its listener")
    }

    /// Stops, and tells both ends of every relayed link why.
    pub async fn close(self) {
        drop(self.accepting);
        self.door.0.switchboard.close().await;
    }
}

impl Door {
    /// Treats new callers by these rules, and leaves open links alone. Returns whether it takes
    /// calls by `route` now: one relay can replace another, but a port stays as it is.
    pub fn change(&self, endpoint: Endpoint, route: Route, callers: Callers) -> io::Result<bool> {
        let (relayed, old) = (callers.relayed.clone(), self.0.rules.borrow().route.clone());
        let follows =
            old == route || matches!((&old, &route), (Route::Relayed(_), Route::Relayed(_)));
        self.0.rules.send_replace(Rules::new(
            endpoint,
            if follows { route } else { old },
            callers,
        )?);
        self.0.switchboard.keep_only(&relayed);
        Ok(follows)
    }

    /// Takes no new calls from the keys that `is_barred` picks, until the rules are changed.
    pub fn shut_out(&self, is_barred: impl Fn(Peer) -> bool) {
        let rules = Arc::clone(&self.0.rules.borrow());
        let mut callers = rules.callers.clone();
        callers.direct.retain(|&caller| !is_barred(caller));
        callers.relayed.retain(|&caller| !is_barred(caller));
        let changed = self.change(rules.endpoint.clone(), rules.route.clone(), callers);
        changed.expect("these rules were made once, with more callers");
    }

    /// Resolves when a caller says that it is a client, two trips before it can prove so.
    pub async fn knock(&self) {
        self.0.knock.notified().await;
    }

    /// Whether a call to this owner would be put through now.
    pub fn has_line(&self, owner: Role) -> bool {
        self.0.switchboard.has_line(owner)
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        Counts {
            unknown_keys: self.0.unknown_keys.total(),
            turned_away: self.0.turned_away.total(),
            accept_errors: self.0.accept_errors.total(),
            relayed_bytes: self.0.switchboard.bytes.load(Ordering::Relaxed),
        }
    }
}

async fn on_port(gate: Arc<Gate>, port: TcpListener) {
    let mut handshakes = Handshakes::default();
    loop {
        match port.accept().await {
            Ok((socket, from)) => {
                handshakes.start(&gate, Arrival::Direct(socket), from.to_string());
                tokio::task::yield_now().await;
            }
            // Accepting fails while the process is out of descriptors, and that passes.
            Err(reason) => {
                if let Some(so_far) = gate.accept_errors.count() {
                    error!(%reason, so_far, "cannot accept a connection");
                }
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

async fn on_lines(gate: Arc<Gate>) {
    let (sender, mut calls) = mpsc::channel(1);
    let answering = async {
        let mut handshakes = Handshakes::default();
        while let Some(tunnel) = calls.recv().await {
            handshakes.start(&gate, Arrival::Relayed(tunnel), "the relay".into());
        }
    };
    tokio::join!(lines::keep(&gate, sender), answering);
}
