//! Lets pinned peers in, and turns everyone else away in bounded memory.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rustls::ServerConfig;
use tokio::net::TcpStream;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio_util::task::AbortOnDropHandle;
use tracing::warn;

use super::switchboard::Switchboard;
use super::throttle::Throttle;
use crate::endpoint::within;
use crate::hello::{self, PROTOCOL_VERSION, Purpose};
use crate::link::Connection;
use crate::tls::{self, Socket};
use crate::tunnel::Tunnel;
use crate::{Endpoint, Failure, FailureKind, Fingerprint, Link, Peer, Role, Route};

/// Beyond this many unfinished handshakes, each new caller takes an old one's place.
pub const MOST_HANDSHAKES: usize = 128;
const MOST_LINKS_PER_PEER: usize = 256;
/// An owner has two for each job, and a few that wait.
const MOST_LINES_PER_PEER: usize = 2 * MOST_LINKS_PER_PEER + 16;

/// The keys that a listener serves.
#[derive(Clone, Default)]
pub struct Callers {
    /// Those that may talk to this node.
    pub direct: Vec<Peer>,
    /// Those that it puts through to each other. With none, it is no relay.
    pub relayed: Vec<Peer>,
}

/// What a reload replaces.
pub struct Rules {
    pub endpoint: Endpoint,
    pub route: Route,
    pub callers: Callers,
    tls: Arc<ServerConfig>,
}

impl Rules {
    pub fn new(endpoint: Endpoint, route: Route, callers: Callers) -> io::Result<Arc<Rules>> {
        let keys = callers.direct.iter().chain(&callers.relayed).map(|peer| peer.fingerprint);
        let tls = tls::server(tls::provider(), &endpoint.identity, keys.collect())?;
        Ok(Arc::new(Rules { endpoint, route, callers, tls }))
    }

    fn permit(&self, caller: Peer, purpose: Purpose) -> Result<(), String> {
        let (own, role) = (self.endpoint.role, caller.role);
        let is_owner = |role| matches!(role, Role::Alice | Role::Bob);
        let is_relayed = self.callers.relayed.contains(&caller);
        match purpose {
            Purpose::Talk if self.callers.direct.contains(&caller) => Ok(()),
            Purpose::Talk => Err(format!("{own} only relays for {role}")),
            _ if self.callers.relayed.is_empty() => {
                Err(format!("{own} does not relay for {role}: its config needs `relay = true`"))
            }
            Purpose::Wait if is_relayed && is_owner(role) => Ok(()),
            Purpose::Call(callee) if is_relayed && is_owner(callee) && role.dials(callee) => Ok(()),
            _ => Err(format!("{own} does not relay such a link for {role}")),
        }
    }
}

/// How a caller got here.
pub enum Arrival {
    Direct(TcpStream),
    Relayed(Tunnel),
}

pub struct Gate {
    pub rules: watch::Sender<Arc<Rules>>,
    pub switchboard: Arc<Switchboard>,
    pub knock: Notify,
    /// Kept apart, so that port scans cannot crowd a peer's wrong key out of the log.
    pub unknown_keys: Throttle,
    pub turned_away: Throttle,
    pub accept_errors: Throttle,
    /// How many more links each key may open, to this node and to its relay.
    places: Mutex<HashMap<(Fingerprint, bool), Arc<Semaphore>>>,
    links: mpsc::Sender<Link>,
}

/// The handshakes that are under way. They end when this is dropped.
#[derive(Default)]
pub struct Handshakes(VecDeque<(AbortOnDropHandle<()>, Arc<AtomicBool>)>);

impl Handshakes {
    pub fn start(&mut self, gate: &Arc<Gate>, arrival: Arrival, from: String) {
        self.0.retain(|(task, _)| !task.is_finished());
        if self.0.len() == MOST_HANDSHAKES {
            let silent = self.0.iter().position(|(_, spoke)| !spoke.load(Ordering::Relaxed));
            self.0.remove(silent.unwrap_or(0));
        }
        let has_spoken = Arc::new(AtomicBool::new(false));
        let task = tokio::spawn(Arc::clone(gate).admit(arrival, from, Arc::clone(&has_spoken)));
        self.0.push_back((AbortOnDropHandle::new(task), has_spoken));
    }
}

impl Gate {
    pub fn new(rules: Arc<Rules>, links: mpsc::Sender<Link>) -> Gate {
        Gate {
            rules: watch::Sender::new(rules),
            switchboard: Arc::default(),
            knock: Notify::new(),
            unknown_keys: Throttle::default(),
            turned_away: Throttle::default(),
            accept_errors: Throttle::default(),
            places: Mutex::default(),
            links,
        }
    }

    async fn admit(self: Arc<Self>, arrival: Arrival, caller: String, has_spoken: Arc<AtomicBool>) {
        let rules = Arc::clone(&self.rules.borrow());
        let endpoint = match arrival {
            Arrival::Direct(_) => rules.endpoint.clone(),
            Arrival::Relayed(_) => rules.endpoint.in_tunnel(),
        };
        let greeting = async {
            let socket: Box<dyn Socket> = match arrival {
                Arrival::Relayed(tunnel) => Box::new(tunnel),
                Arrival::Direct(socket) => {
                    // No buffers are set up for a caller that says nothing.
                    socket.peek(&mut [0]).await?;
                    socket.set_nodelay(true)?;
                    Box::new(socket)
                }
            };
            has_spoken.store(true, Ordering::Relaxed);
            self.greet(socket, &rules, &endpoint).await
        };
        match within(endpoint.timeout, greeting).await {
            Ok((link, Purpose::Talk)) => drop(self.links.send(link).await),
            Ok((line, Purpose::Wait)) => self.switchboard.hold(line),
            Ok((line, Purpose::Call(callee))) => self.switchboard.call(endpoint.role, line, callee),
            Err(reason) => self.log_refusal(&caller, &reason),
        }
    }

    async fn greet(
        &self,
        socket: Box<dyn Socket>,
        rules: &Rules,
        endpoint: &Endpoint,
    ) -> io::Result<(Link, Purpose)> {
        let (stream, key) = tls::accept(socket, &rules.tls, || self.knock.notify_one()).await?;
        let mut known = rules.callers.direct.iter().chain(&rules.callers.relayed);
        let peer = *known.find(|peer| peer.fingerprint == key).ok_or(io::ErrorKind::NotFound)?;

        let (own, mut connection) = (endpoint.role, Connection::new(stream)?);
        let admission =
            hello::check(&connection.read().await?, own, peer.role).and_then(|purpose| {
                let place =
                    rules.permit(peer, purpose).and_then(|()| self.place(own, peer, purpose));
                Ok((purpose, place.map_err(|why| Failure::new(FailureKind::Lost, why))?))
            });
        match admission {
            Ok((purpose, place)) => {
                connection.write(hello::hello(own, PROTOCOL_VERSION, Purpose::Talk)).await?;
                Ok((Link::answered(endpoint.terms(peer), connection, Some(place)), purpose))
            }
            Err(refusal) => {
                Link::answered(endpoint.terms(peer), connection, None).abort(&refusal).await;
                Err(io::Error::other(refusal))
            }
        }
    }

    fn place(
        &self,
        own: Role,
        peer: Peer,
        purpose: Purpose,
    ) -> Result<OwnedSemaphorePermit, String> {
        let is_line = purpose != Purpose::Talk;
        let most = if is_line { MOST_LINES_PER_PEER } else { MOST_LINKS_PER_PEER };
        let mut places = self.places.lock().unwrap_or_else(PoisonError::into_inner);
        let free = places.entry((peer.fingerprint, is_line));
        let place =
            Arc::clone(free.or_insert_with(|| Semaphore::new(most).into())).try_acquire_owned();
        place.map_err(|_| format!("{own} has too many links from {}", peer.role))
    }

    fn log_refusal(&self, caller: &str, reason: &io::Error) {
        if let Some(fingerprint) = tls::unknown_key(reason) {
            if let Some(so_far) = self.unknown_keys.count() {
                warn!(caller, reason = "its key is unknown", %fingerprint, so_far, "turned away");
            }
        } else if let Some(so_far) = self.turned_away.count() {
            let is_classical = tls::lacks_key_exchange(reason);
            let reason = if is_classical { tls::CLASSICAL.into() } else { reason.to_string() };
            warn!(caller, ?reason, so_far, "turned away");
        }
    }
}
