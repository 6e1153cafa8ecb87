//! This node's side of the links that it dials, directly or through a relay.

use std::io;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};

use crate::hello::{PROTOCOL_VERSION, Purpose, hello};
use crate::link::{Connection, Link};
use crate::reader::Terms;
use crate::tls::{self, Socket};
use crate::tunnel::Tunnel;
use crate::{Failure, FailureKind, Identity, Network, Peer, Role};

const REDIAL: Duration = Duration::from_millis(100);
/// A node that is up may need this long to put a new line to the relay in place of a used one.
const LEAST_WAIT_AT_RELAY: Duration = Duration::from_secs(3);

/// A node, as its links see it.
#[derive(Clone, Debug)]
pub struct Endpoint {
    /// Its role.
    pub role: Role,
    /// Its key.
    pub identity: Identity,
    /// How long a peer may be silent, or take over a handshake. At least a second.
    pub timeout: Duration,
    /// What is simulated on the links that it dials.
    pub network: Network,
}

/// A node that puts others through to each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relay {
    /// Where it listens.
    pub address: String,
    /// Who it is.
    pub peer: Peer,
}

/// Where a node takes calls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Route {
    /// On a port of its own, as host:port.
    Direct(String),
    /// On lines that it has opened to a relay.
    Relayed(Relay),
}

impl std::fmt::Display for Route {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Route::Direct(address) => f.write_str(address),
            Route::Relayed(relay) => write!(f, "the relay on {}", relay.address),
        }
    }
}

impl Endpoint {
    /// This node, as others pin it.
    pub fn as_peer(&self) -> Peer {
        Peer { role: self.role, fingerprint: self.identity.fingerprint() }
    }

    /// Dials `peer` at `address`, and waits until it has accepted this node.
    pub async fn connect(
        &self,
        address: &str,
        peer: Peer,
        patience: Duration,
    ) -> Result<Link, Failure> {
        let link = self.open(address, peer, patience, Purpose::Talk).await?;
        link.accepted().await.map(|()| link)
    }

    /// Dials `peer`, and keeps trying for `patience` while it is not there.
    ///
    /// It returns once the peer has proved its key, so that messages can follow the hello at once.
    /// If the peer turns this node away, the link fails with that cause.
    pub async fn dial(
        &self,
        route: &Route,
        peer: Peer,
        patience: Duration,
    ) -> Result<Link, Failure> {
        let relay = match route {
            Route::Direct(address) => {
                return self.open(address, peer, patience, Purpose::Talk).await;
            }
            Route::Relayed(relay) => relay,
        };
        let line =
            self.open(&relay.address, relay.peer, patience, Purpose::Call(peer.role)).await?;
        let patience = patience.max(LEAST_WAIT_AT_RELAY + 6 * self.network.latency);
        let (own, callee) = (self.role, peer.role);
        let absent = format!("{own} cannot reach {callee}, who is not connected to {route}");
        let absent = Failure::new(FailureKind::Lost, absent);
        let (tunnel, through) = (Tunnel::calling(line, patience, absent), self.in_tunnel());
        through.shake_hands(Box::new(tunnel), route, peer, Purpose::Talk, patience).await
    }

    /// This node at the end of a tunnel. It waits longer than the lines beneath do, because they
    /// know which of the two legs fell silent.
    pub(crate) fn in_tunnel(&self) -> Endpoint {
        Endpoint { timeout: self.timeout * 3 / 2, ..self.clone() }
    }

    pub(crate) fn terms(&self, peer: Peer) -> Terms {
        Terms { own: self.as_peer(), peer, timeout: self.timeout }
    }

    pub(crate) async fn open(
        &self,
        address: &str,
        peer: Peer,
        patience: Duration,
        purpose: Purpose,
    ) -> Result<Link, Failure> {
        let route = Route::Direct(address.into());
        let socket = self.reach(address, Instant::now() + patience).await;
        let socket = socket.map_err(|error| self.unreachable(peer.role, &route, error))?;
        self.shake_hands(socket, &route, peer, purpose, Duration::ZERO).await
    }

    async fn reach(&self, address: &str, deadline: Instant) -> io::Result<Box<dyn Socket>> {
        let socket = loop {
            match within(self.timeout, TcpStream::connect(address)).await {
                Err(_) if Instant::now() < deadline => sleep(REDIAL).await,
                outcome => break outcome?,
            }
        };
        socket.set_nodelay(true)?;
        self.network.carry(socket)
    }

    async fn shake_hands(
        &self,
        socket: Box<dyn Socket>,
        route: &Route,
        peer: Peer,
        purpose: Purpose,
        extra_time: Duration,
    ) -> Result<Link, Failure> {
        let knocks = self.role == Role::Client;
        let config = tls::client(tls::provider(), &self.identity, peer.fingerprint);
        let stream = async { tls::connect(socket, config?, knocks).await };
        let connection = within(self.timeout + extra_time, stream).await.and_then(Connection::new);
        let mut connection =
            connection.map_err(|error| self.unreachable(peer.role, route, error))?;
        // If this fails, the reader finds out why: the peer may have said so before it hung up.
        let _ = connection.write(hello(self.role, PROTOCOL_VERSION, purpose)).await;
        Ok(Link::dialled(self.terms(peer), connection))
    }

    fn unreachable(&self, peer: Role, route: &Route, error: io::Error) -> Failure {
        if let Some(of_the_line) = Failure::inside(&error) {
            return of_the_line;
        }
        let cause = match tls::unknown_key(&error) {
            Some(key) => {
                format!("the node there does not have the key that is pinned for {peer}, but {key}")
            }
            None if tls::lacks_key_exchange(&error) => tls::CLASSICAL.into(),
            None => error.to_string(),
        };
        let message = format!("{} cannot reach {peer} at {route}: {cause}", self.role);
        Failure::new(FailureKind::Lost, message)
    }
}

pub(crate) async fn within<T>(
    limit: Duration,
    step: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    let late = |_| Err(io::Error::new(io::ErrorKind::TimedOut, "no answer in time"));
    timeout(limit, step).await.unwrap_or_else(late)
}
