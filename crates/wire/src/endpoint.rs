//! This node's side of its links: dialling, and the hello that follows TLS.

use std::time::Duration;
use std::{fmt, io};

use futures::StreamExt;
use serde::{Deserialize, Serialize};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::codec::FramedRead;

use crate::frame::{Frame, FrameDecoder, Kind};
use crate::link::Writer;
use crate::reader::{Frames, reason_of};
use crate::tls::{self, Socket, Stream};
use crate::{Failure, FailureKind, Fingerprint, Identity, Link, Listener, latency};

/// Raised whenever any message, or any bit that both owners must compute alike, changes.
pub(crate) const PROTOCOL_VERSION: u8 = 1;
const MAGIC: &[u8] = b"EVA-S2PLoR";
const REDIAL: Duration = Duration::from_millis(100);

/// One of the four nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// The commodity server.
    Cs,
    /// The first data owner.
    Alice,
    /// The second data owner.
    Bob,
    /// Whoever asks for jobs.
    Client,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["the CS", "Alice", "Bob", "the client"][*self as usize])
    }
}

/// A key, and the one role in which it is trusted.
#[derive(Clone, Copy, Debug)]
pub struct Peer {
    /// The role.
    pub role: Role,
    /// The key's fingerprint.
    pub fingerprint: Fingerprint,
}

/// A node, as its links see it.
#[derive(Clone, Debug)]
pub struct Endpoint {
    /// Its role.
    pub role: Role,
    /// Its key.
    pub identity: Identity,
    /// How long a peer may be silent, or take over a handshake. At least a second.
    pub timeout: Duration,
    /// A simulated delay, each way, on the links that it dials.
    pub latency: Duration,
}

impl Endpoint {
    /// Listens for the given peers and no one else.
    pub async fn listen(&self, address: &str, peers: Vec<Peer>) -> io::Result<Listener> {
        Listener::bind(self.clone(), address, peers).await
    }

    /// Dials `peer`, and keeps trying for `patience` while nothing listens at `address`.
    pub async fn connect(
        &self,
        address: &str,
        peer: Peer,
        patience: Duration,
    ) -> Result<Link, Failure> {
        let role = peer.role;
        let lost = |message| Failure::new(FailureKind::Lost, message);
        let unreachable =
            |error: io::Error| lost(format!("cannot reach {role} at {address}: {error}"));
        let socket = self.dial(address, Instant::now() + patience).await.map_err(unreachable)?;
        let handshake = async {
            let (mut frames, mut writer) =
                halves(tls::connect(socket, &self.identity, peer.fingerprint).await?);
            writer.write(hello(self.role, PROTOCOL_VERSION)).await?;
            Ok((first_frame(&mut frames).await?, (frames, writer)))
        };
        let (answer, halves) = self.in_time(handshake).await.map_err(|error| {
            match error.get_ref().and_then(|cause| cause.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) => lost(format!(
                    "the node at {address} does not have the key that is pinned for {role}"
                )),
                Some(rustls::Error::AlertReceived(_)) => {
                    lost(format!("{role} did not accept the key of {}", self.role))
                }
                _ => unreachable(error),
            }
        })?;
        if answer.kind == Kind::Abort {
            return Err(reason_of(&answer, role));
        }
        self.check_hello(&answer, role)?;
        Ok(Link::start(peer, halves, self.timeout, None))
    }

    async fn dial(&self, address: &str, deadline: Instant) -> io::Result<Box<dyn Socket>> {
        let socket = loop {
            match self.in_time(TcpStream::connect(address)).await {
                Err(_) if Instant::now() < deadline => sleep(REDIAL).await,
                outcome => break outcome?,
            }
        };
        socket.set_nodelay(true)?;
        Ok(if self.latency.is_zero() {
            Box::new(socket)
        } else {
            Box::new(latency::delayed(socket, self.latency)?)
        })
    }

    pub(crate) async fn in_time<T>(
        &self,
        step: impl Future<Output = io::Result<T>>,
    ) -> io::Result<T> {
        let late = |_| Err(io::Error::new(io::ErrorKind::TimedOut, "no answer in time"));
        timeout(self.timeout, step).await.unwrap_or_else(late)
    }

    /// Holds a hello against this release, and against the role that its key is pinned to.
    pub(crate) fn check_hello(&self, frame: &Frame, pinned: Role) -> Result<(), Failure> {
        let own = self.role;
        let cause = match frame.payload.strip_prefix(MAGIC).filter(|_| frame.kind == Kind::Hello) {
            Some(&[PROTOCOL_VERSION, role]) if role == pinned as u8 => return Ok(()),
            Some(&[PROTOCOL_VERSION, _]) => {
                format!("{own} has pinned this key for {pinned}, and for no other role")
            }
            Some(&[version, ..]) if version != PROTOCOL_VERSION => {
                format!(
                    "{pinned} speaks protocol version {version}, and {own} version {PROTOCOL_VERSION}"
                )
            }
            _ => format!("{pinned} does not speak this protocol"),
        };
        Err(Failure::new(FailureKind::Lost, cause))
    }
}

/// This frame is laid out the same in every version, so that a mismatch can be named.
pub(crate) fn hello(role: Role, version: u8) -> Frame {
    Frame { kind: Kind::Hello, payload: [MAGIC, &[version, role as u8]].concat().into() }
}

pub(crate) fn halves(stream: Stream) -> (Frames, Writer) {
    let (reading, writing) = tokio::io::split(stream);
    (FramedRead::new(reading, FrameDecoder), Writer::new(writing))
}

pub(crate) async fn first_frame(frames: &mut Frames) -> io::Result<Frame> {
    frames.next().await.unwrap_or(Err(io::ErrorKind::UnexpectedEof.into()))
}
