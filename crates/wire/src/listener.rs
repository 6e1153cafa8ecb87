//! Accepts links from pinned peers, and turns everyone else away in bounded memory.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc};
use tokio_rustls::TlsAcceptor;
use tokio_util::task::AbortOnDropHandle;
use tracing::warn;

use crate::endpoint::{PROTOCOL_VERSION, first_frame, halves, hello};
use crate::frame::{Frame, Kind};
use crate::{Endpoint, Failure, FailureKind, Link, Peer, message, tls};

/// Beyond this many unfinished handshakes, each new caller takes an old one's place.
pub(crate) const MOST_HANDSHAKES: usize = 128;
const MOST_LINKS_PER_PEER: usize = 256;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(50);
/// A flood of strangers must not flood the log.
const PAUSE_BETWEEN_WARNINGS: Duration = Duration::from_secs(1);

/// Stops listening when it is dropped.
pub struct Listener {
    address: SocketAddr,
    links: mpsc::Receiver<Link>,
    _accepting: AbortOnDropHandle<()>,
}

struct Gate {
    endpoint: Endpoint,
    acceptor: TlsAcceptor,
    /// Each with the number of links that it may still open.
    peers: Vec<(Peer, Arc<Semaphore>)>,
    links: mpsc::Sender<Link>,
    last_warning: Mutex<Option<Instant>>,
}

struct Handshake {
    task: AbortOnDropHandle<()>,
    has_spoken: Arc<AtomicBool>,
}

impl Listener {
    pub(crate) async fn bind(
        endpoint: Endpoint,
        address: &str,
        peers: Vec<Peer>,
    ) -> io::Result<Listener> {
        let socket = TcpListener::bind(address).await?;
        let acceptor =
            tls::acceptor(&endpoint.identity, peers.iter().map(|peer| peer.fingerprint).collect())?;
        let peers = peers
            .into_iter()
            .map(|peer| (peer, Arc::new(Semaphore::new(MOST_LINKS_PER_PEER))))
            .collect();
        let (sender, links) = mpsc::channel(MOST_HANDSHAKES);
        let gate =
            Arc::new(Gate { endpoint, acceptor, peers, links: sender, last_warning: None.into() });
        let address = socket.local_addr()?;
        Ok(Listener {
            address,
            links,
            _accepting: AbortOnDropHandle::new(tokio::spawn(gate.run(socket))),
        })
    }

    /// Where it listens.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// The next authenticated link. Nothing is lost if this is cancelled.
    pub async fn accept(&mut self) -> Link {
        self.links.recv().await.expect("the accepting task runs as long as its listener")
    }
}

impl Gate {
    async fn run(self: Arc<Self>, socket: TcpListener) {
        let mut handshakes = VecDeque::<Handshake>::new();
        loop {
            // Accepting fails while the process is out of descriptors, and that passes.
            let Ok((caller, address)) = socket.accept().await else {
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                continue;
            };
            handshakes.retain(|handshake| !handshake.task.is_finished());
            if handshakes.len() == MOST_HANDSHAKES {
                let silent = handshakes.iter().position(|h| !h.has_spoken.load(Ordering::Relaxed));
                handshakes.remove(silent.unwrap_or(0));
            }
            let (gate, has_spoken) = (Arc::clone(&self), Arc::new(AtomicBool::new(false)));
            let spoke = Arc::clone(&has_spoken);
            let task = AbortOnDropHandle::new(tokio::spawn(async move {
                match gate.endpoint.in_time(gate.greet(caller, &spoke)).await {
                    Ok(link) => drop(gate.links.send(link).await),
                    Err(reason) => gate.warn(address, &reason),
                }
            }));
            handshakes.push_back(Handshake { task, has_spoken });
            tokio::task::yield_now().await;
        }
    }

    async fn greet(&self, caller: TcpStream, has_spoken: &AtomicBool) -> io::Result<Link> {
        // No buffers are set up for a caller that says nothing.
        caller.peek(&mut [0]).await?;
        has_spoken.store(true, Ordering::Relaxed);
        caller.set_nodelay(true)?;
        let (stream, fingerprint) = tls::accept(Box::new(caller), &self.acceptor).await?;
        let known = self.peers.iter().find(|(peer, _)| peer.fingerprint == fingerprint);
        let (peer, places) = known.ok_or(io::ErrorKind::PermissionDenied)?;

        let (mut frames, mut writer) = halves(stream);
        let place =
            self.endpoint.check_hello(&first_frame(&mut frames).await?, peer.role).and_then(|()| {
                let busy = format!("{} has too many links from {}", self.endpoint.role, peer.role);
                Arc::clone(places)
                    .try_acquire_owned()
                    .map_err(|_| Failure::new(FailureKind::Lost, busy))
            });
        match place {
            Ok(place) => {
                writer.write(hello(self.endpoint.role, PROTOCOL_VERSION)).await?;
                Ok(Link::start(*peer, (frames, writer), self.endpoint.timeout, Some(place)))
            }
            Err(refusal) => {
                let payload = message::encode(&refusal).unwrap_or_default();
                writer.write(Frame { kind: Kind::Abort, payload }).await?;
                Err(io::Error::other(refusal))
            }
        }
    }

    fn warn(&self, caller: SocketAddr, reason: &io::Error) {
        if let Ok(mut last) = self.last_warning.lock()
            && last.is_none_or(|last| last.elapsed() >= PAUSE_BETWEEN_WARNINGS)
        {
            *last = Some(Instant::now());
            warn!(%caller, %reason, "turned away");
        }
    }
}
