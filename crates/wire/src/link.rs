//! An authenticated connection to one peer.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use futures::StreamExt;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncWriteExt, WriteHalf};
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio::time::{sleep, timeout};
use tokio_util::codec::FramedRead;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use crate::frame::{Encoded, Frame, FrameDecoder, Kind};
use crate::message::{self, Joiner};
use crate::reader::{Frames, Queued, Reader, Terms, queue_bytes};
use crate::tls::{self, Stream};
use crate::{Failure, Peer, Role};

const HEARTBEAT: Duration = Duration::from_millis(250);
/// How long a failing link is given to carry its reason across.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// A send and a receive can be under way at once. Dropping the link frees its socket, and the peer
/// sees it as lost.
pub struct Link {
    terms: Terms,
    nonce: [u8; 16],
    greeted: CancellationToken,
    queued_at: watch::Receiver<Option<Role>>,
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

/// A TLS session cut into frames, for the hellos that come before it is a link.
pub(crate) struct Connection {
    frames: Frames,
    writer: Writer,
    nonce: [u8; 16],
}

impl Connection {
    pub fn new(stream: Stream) -> io::Result<Connection> {
        let (nonce, (reading, stream)) = (tls::nonce(&stream)?, tokio::io::split(stream));
        let writer = Writer { stream, unsent: None, has_said_last: false };
        Ok(Connection { frames: FramedRead::new(reading, FrameDecoder), writer, nonce })
    }

    pub async fn read(&mut self) -> io::Result<Frame> {
        self.frames.next().await.unwrap_or(Err(io::ErrorKind::UnexpectedEof.into()))
    }

    pub async fn write(&mut self, frame: Frame) -> io::Result<()> {
        self.writer.write(frame).await
    }
}

struct Writer {
    stream: WriteHalf<Stream>,
    /// The rest of a frame whose sender was cancelled. It goes first, so the framing holds.
    unsent: Option<Encoded>,
    has_said_last: bool,
}

impl Writer {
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
    /// For a caller, who has yet to read the peer's hello.
    pub(crate) fn dialled(terms: Terms, connection: Connection) -> Link {
        Link::start(terms, connection, CancellationToken::new(), None)
    }

    /// For a listener, who has read it.
    pub(crate) fn answered(
        terms: Terms,
        connection: Connection,
        place: Option<OwnedSemaphorePermit>,
    ) -> Link {
        let greeted = CancellationToken::new();
        greeted.cancel();
        Link::start(terms, connection, greeted, place)
    }

    fn start(
        terms: Terms,
        Connection { frames, writer, nonce }: Connection,
        greeted: CancellationToken,
        _place: Option<OwnedSemaphorePermit>,
    ) -> Link {
        let ((sender, queue), (notices, queued_at)) =
            (mpsc::unbounded_channel(), watch::channel(None));
        let budget = Arc::new(Semaphore::new(queue_bytes(terms.peer.role)));
        let reader = Reader {
            frames,
            terms,
            queue: sender,
            budget: Arc::clone(&budget),
            greeted: greeted.clone(),
            queued_at: notices,
        };
        let (writer, ended) = (Mutex::new(Some(writer)), CancellationToken::new());
        let shared = Arc::new(Shared { writer, end: OnceLock::new(), ended });
        let _upkeep = AbortOnDropHandle::new(tokio::spawn(Arc::clone(&shared).keep_up(reader)));
        Link {
            terms,
            nonce,
            greeted,
            queued_at,
            shared,
            queue: queue.into(),
            budget,
            _upkeep,
            _place,
        }
    }

    /// Who is at the other end.
    pub fn peer(&self) -> Peer {
        self.terms.peer
    }

    /// Bytes from the TLS session that both ends know. Each end's own randomness makes them fresh,
    /// whatever the other does.
    pub fn nonce(&self) -> [u8; 16] {
        self.nonce
    }

    /// Waits until the peer has accepted this node's key, role and version.
    pub async fn accepted(&self) -> Result<(), Failure> {
        tokio::select! {
            biased;
            () = self.greeted.cancelled() => Ok(()),
            failure = self.ended() => Err(failure),
        }
    }

    /// Tells the peer, beside the messages, that the job waits its turn at `node`.
    pub async fn say_queued_at(&self, node: Role) {
        let notice = Frame { kind: Kind::Queued, payload: vec![node as u8].into() };
        // The job finds out what is wrong with a link that cannot be written to.
        let _ = self.shared.write([notice].into_iter()).await;
    }

    /// Calls `hear` for what the peer says with [`Link::say_queued_at`], and never returns.
    pub async fn hear_of_queues<Never>(&self, hear: impl AsyncFn(Role)) -> Never {
        let mut notices = self.queued_at.clone();
        while notices.changed().await.is_ok() {
            let node = *notices.borrow_and_update();
            if let Some(node) = node {
                hear(node).await;
            }
        }
        std::future::pending().await
    }

    /// Sends a message in bincode.
    pub async fn send<T: Serialize>(&self, message: &T) -> Result<(), Failure> {
        let bytes = message::encode(message).map_err(|cause| self.lost(cause))?;
        self.send_as(Kind::Typed, bytes).await
    }

    /// Receives a message of settings and counts, which may take 256 KiB.
    pub async fn recv<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        self.recv_up_to(message::USUAL_LIMIT).await
    }

    /// Receives a message that takes at most `limit` bytes on the wire, and as many in memory.
    pub async fn recv_up_to<T: DeserializeOwned>(&self, limit: usize) -> Result<T, Failure> {
        message::decode(&self.recv_as(Kind::Typed, limit).await?, limit)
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
        if self.was_closed() {
            std::future::pending::<()>().await;
        }
        failure
    }

    /// Whether the link is over, in any way.
    pub fn has_ended(&self) -> bool {
        self.shared.ended.is_cancelled()
    }

    /// Whether the peer has closed the link in order.
    pub fn was_closed(&self) -> bool {
        matches!(self.shared.end.get(), Some(Ok(())))
    }

    /// Tells the peer why the job is over, if that can be done within a second.
    pub async fn abort(&self, failure: &Failure) {
        self.abort_within(failure, LAST_WORDS).await;
    }

    pub(crate) async fn abort_within(&self, failure: &Failure, limit: Duration) {
        let payload = message::encode(&failure.tamed()).unwrap_or_default();
        let _ = timeout(limit, self.end_with(Frame { kind: Kind::Abort, payload })).await;
    }

    pub(crate) fn timeout(&self) -> Duration {
        self.terms.timeout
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
        self.terms.lost(cause)
    }
}

#[cfg(feature = "forgery")]
impl Link {
    /// The next message as it was sent, if it fits one frame, and whether it is typed or raw.
    pub async fn intercept(&self) -> Option<(Bytes, bool)> {
        let (frame, _room) = self.queue.lock().await.recv().await?;
        Some((frame.payload, frame.kind == Kind::Typed))
    }

    /// Sends any bytes as a typed message, or as a raw one.
    pub async fn inject(&self, (bytes, is_typed): (Bytes, bool)) -> Result<(), Failure> {
        self.send_as(if is_typed { Kind::Typed } else { Kind::Raw }, bytes).await
    }
}
