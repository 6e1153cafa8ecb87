//! An authenticated connection to one peer.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncWriteExt, WriteHalf};
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use crate::frame::{Encoded, Frame, Kind};
use crate::message::{self, Joiner};
use crate::reader::{Frames, QUEUE_BYTES, Queued, Reader};
use crate::tls::Stream;
use crate::{Failure, Peer};

const HEARTBEAT: Duration = Duration::from_millis(250);
/// How long a failing link is given to carry its reason across.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// A send and a receive can be under way at once. Dropping the link frees its socket, and the peer
/// sees it as lost.
pub struct Link {
    peer: Peer,
    shared: Arc<Shared>,
    queue: Mutex<mpsc::UnboundedReceiver<Queued>>,
    budget: Arc<Semaphore>,
    _upkeep: AbortOnDropHandle<()>,
    /// Counts against the listener's limit for this peer.
    _place: Option<OwnedSemaphorePermit>,
}

struct Shared {
    /// Callers write on their own thread, which saves a hop in every flight.
    writer: Mutex<Option<Writer>>,
    /// Set, and then announced, when the reader stops.
    end: OnceLock<Result<(), Failure>>,
    ended: CancellationToken,
}

pub(crate) struct Writer {
    stream: WriteHalf<Stream>,
    /// The rest of a frame whose sender was cancelled. It goes first, so the framing holds.
    unsent: Option<Encoded>,
    has_said_last: bool,
}

impl Writer {
    pub fn new(stream: WriteHalf<Stream>) -> Writer {
        Writer { stream, unsent: None, has_said_last: false }
    }

    pub async fn write(&mut self, frame: Frame) -> io::Result<()> {
        if self.has_said_last {
            return Err(io::Error::other("the link is closed"));
        }
        if let Some(unsent) = &mut self.unsent {
            self.stream.write_all_buf(unsent).await?;
        }
        self.has_said_last = matches!(frame.kind, Kind::Abort | Kind::Close);
        self.stream.write_all_buf(self.unsent.insert(frame.encode())).await?;
        self.unsent = None;
        self.stream.flush().await
    }
}

impl Shared {
    async fn write(&self, frames: impl Iterator<Item = Frame>) -> io::Result<()> {
        let writing = async {
            let mut writer = self.writer.lock().await;
            for frame in frames {
                writer.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write(frame).await?;
            }
            Ok(())
        };
        self.ended
            .run_until_cancelled(writing)
            .await
            .unwrap_or(Err(io::ErrorKind::BrokenPipe.into()))
    }

    /// Reads and sends heartbeats until the link ends, and then lets go of the socket, which is how
    /// a peer that closed it knows that everything arrived.
    async fn keep_up(self: Arc<Self>, mut reader: Reader) {
        let heartbeats = async {
            loop {
                sleep(HEARTBEAT).await;
                // The reader finds out what is wrong with a link that cannot be written to.
                let _ = self.write([Frame::empty(Kind::Heartbeat)].into_iter()).await;
            }
        };
        let end = tokio::select! { end = reader.run() => end, end = heartbeats => end };
        let _ = self.end.set(end);
        self.ended.cancel();
        drop(reader);
        self.writer.lock().await.take();
    }
}

impl Link {
    pub(crate) fn start(
        peer: Peer,
        (frames, writer): (Frames, Writer),
        timeout: Duration,
        place: Option<OwnedSemaphorePermit>,
    ) -> Link {
        let (sender, queue) = mpsc::unbounded_channel();
        let budget = Arc::new(Semaphore::new(QUEUE_BYTES));
        let reader =
            Reader { frames, peer: peer.role, timeout, queue: sender, budget: Arc::clone(&budget) };
        let (writer, ended) = (Mutex::new(Some(writer)), CancellationToken::new());
        let shared = Arc::new(Shared { writer, end: OnceLock::new(), ended });
        let _upkeep = AbortOnDropHandle::new(tokio::spawn(Arc::clone(&shared).keep_up(reader)));
        Link { peer, shared, queue: queue.into(), budget, _upkeep, _place: place }
    }

    /// Who is at the other end.
    pub fn peer(&self) -> Peer {
        self.peer
    }

    /// Sends a message in bincode.
    pub async fn send<T: Serialize>(&self, message: &T) -> Result<(), Failure> {
        let bytes = message::encode(message).map_err(|cause| self.lost(cause))?;
        self.send_as(Kind::Typed, bytes).await
    }

    /// Receives a message in bincode of at most `limit` bytes.
    pub async fn recv<T: DeserializeOwned>(&self, limit: usize) -> Result<T, Failure> {
        message::decode(&self.recv_as(Kind::Typed, limit).await?)
            .map_err(|breach| self.lost(breach))
    }

    /// Sends raw bytes of any length, waiting while the peer is too far behind.
    pub async fn send_bytes(&self, bytes: Bytes) -> Result<(), Failure> {
        self.send_as(Kind::Raw, bytes).await
    }

    /// Receives at most `limit` raw bytes.
    pub async fn recv_bytes(&self, limit: usize) -> Result<Bytes, Failure> {
        self.recv_as(Kind::Raw, limit).await
    }

    async fn send_as(&self, kind: Kind, bytes: Bytes) -> Result<(), Failure> {
        let Err(error) = self.shared.write(message::split(kind, bytes)).await else {
            return Ok(());
        };
        // The peer may have said why before it hung up.
        Err(timeout(LAST_WORDS, self.ended()).await.unwrap_or_else(|_| self.lost(error)))
    }

    async fn recv_as(&self, kind: Kind, limit: usize) -> Result<Bytes, Failure> {
        let (mut queue, mut joiner) = (self.queue.lock().await, Joiner::new(kind, limit));
        while let Some((frame, _room)) = queue.recv().await {
            if let Some(message) = joiner.add(frame).map_err(|breach| self.lost(breach))? {
                return Ok(message);
            }
        }
        Err(self.ended().await)
    }

    /// Resolves when the link ends in any way, an orderly close included.
    pub async fn ended(&self) -> Failure {
        self.shared.ended.cancelled().await;
        match self.shared.end.get() {
            Some(Err(failure)) => failure.clone(),
            _ => self.lost("it closed the link"),
        }
    }

    /// Resolves when the peer aborts or is lost, and never after an orderly close.
    pub async fn failed(&self) -> Failure {
        let failure = self.ended().await;
        if let Some(Ok(())) = self.shared.end.get() {
            std::future::pending::<()>().await;
        }
        failure
    }

    /// Tells the peer why the job is over, if that can be done within a second.
    pub async fn abort(&self, failure: &Failure) {
        let payload = message::encode(&failure.tamed()).unwrap_or_default();
        let _ = timeout(LAST_WORDS, self.end_with(Frame { kind: Kind::Abort, payload })).await;
    }

    /// Closes in order. The peer can still receive all that was sent, however late.
    pub async fn close(&self) {
        self.end_with(Frame::empty(Kind::Close)).await;
    }

    /// Waits for the peer to hang up. A socket that is closed with heartbeats unread is reset, and
    /// that would destroy what is still on its way.
    async fn end_with(&self, last: Frame) {
        self.budget.close();
        let _ = self.shared.write([last].into_iter()).await;
        self.shared.ended.cancelled().await;
    }

    fn lost(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::lost(self.peer.role, cause)
    }
}
