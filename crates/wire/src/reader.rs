//! The task that reads a link: it queues messages up to a budget, and notices how the link ends.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use tokio::io::ReadHalf;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio_util::codec::FramedRead;
use tokio_util::sync::CancellationToken;

use crate::frame::{Frame, FrameDecoder, Kind, LONGEST_PAYLOAD};
use crate::tls::{self, Stream};
use crate::{Failure, FailureKind, Peer, Role, hello, message};

/// What even an empty frame counts as.
const FRAME_OVERHEAD: usize = 1024;
/// How often, in each timeout, a frame that is still arriving is checked for progress.
const CHECKS: u32 = 4;

/// Bytes that may wait to be received. After that the sender has to wait.
pub fn queue_bytes(sender: Role) -> usize {
    match sender {
        // A client says little, and may hold many links that wait their turn.
        Role::Client => LONGEST_PAYLOAD + FRAME_OVERHEAD,
        // About the keys for one batch of a tall fit, so that the CS can work a batch ahead.
        _ => 8 << 20,
    }
}

pub type Frames = FramedRead<ReadHalf<Stream>, FrameDecoder>;
pub type Queued = (Frame, OwnedSemaphorePermit);

/// Who is at the two ends of a link, and how long it may be silent.
#[derive(Clone, Copy)]
pub struct Terms {
    pub own: Peer,
    pub peer: Peer,
    pub timeout: Duration,
}

impl Terms {
    pub fn lost(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::lost(self.own.role, self.peer.role, cause)
    }
}

pub struct Reader {
    pub frames: Frames,
    pub terms: Terms,
    pub queue: mpsc::UnboundedSender<Queued>,
    pub budget: Arc<Semaphore>,
    /// Announced when the peer's hello has passed.
    pub greeted: CancellationToken,
    pub queued_at: watch::Sender<Option<Role>>,
}

impl Reader {
    /// Returns when the peer closes the link in order, or why else it ended.
    pub async fn run(&mut self) -> Result<(), Failure> {
        let terms = self.terms;
        loop {
            let frame = self.next_frame().await?;
            match frame.kind {
                Kind::Abort => {
                    let reason = message::decode::<Failure>(&frame.payload, message::USUAL_LIMIT);
                    let mut reason = reason.map_err(|breach| terms.lost(breach))?.tamed();
                    // Each owner verifies that verdict for itself, and must not pass on another's.
                    if reason.kind == FailureKind::NoFit && terms.own.role != Role::Client {
                        reason.kind = FailureKind::Verification;
                    }
                    return Err(reason);
                }
                _ if !self.greeted.is_cancelled() => {
                    hello::check(&frame, terms.own.role, terms.peer.role)?;
                    self.greeted.cancel();
                }
                Kind::Heartbeat => {}
                Kind::Close => return Ok(()),
                Kind::Hello => return Err(terms.lost("it said hello twice")),
                Kind::Queued => {
                    self.queued_at
                        .send_replace(frame.payload.first().copied().and_then(Role::from_byte));
                }
                Kind::Length | Kind::Typed | Kind::Raw => {
                    let size = (frame.payload.len() + FRAME_OVERHEAD) as u32;
                    // The budget is closed once this end is, and then frames are only drained.
                    if let Ok(room) = Arc::clone(&self.budget).acquire_many_owned(size).await {
                        let _ = self.queue.send((frame, room));
                    }
                }
            }
        }
    }

    /// Silence counts only here, so a receiver that is behind does not blame its peer.
    async fn next_frame(&mut self) -> Result<Frame, Failure> {
        let mut silent_checks = 0;
        while silent_checks < CHECKS {
            let partial = self.frames.read_buffer().len();
            match tokio::time::timeout(self.terms.timeout / CHECKS, self.frames.next()).await {
                Ok(Some(Ok(frame))) => return Ok(frame),
                Ok(Some(Err(error))) if error.kind() != io::ErrorKind::UnexpectedEof => {
                    return Err(self.explain(&error));
                }
                Ok(_) => return Err(self.terms.lost("the connection ended")),
                Err(_) if self.frames.read_buffer().len() > partial => silent_checks = 0,
                Err(_) => silent_checks += 1,
            }
        }
        Err(self.terms.lost(format!("silent for {} s", self.terms.timeout.as_secs_f64())))
    }

    fn explain(&self, error: &io::Error) -> Failure {
        let Terms { own, peer, .. } = self.terms;
        // In TLS 1.3, a caller finishes its handshake before the other side has seen its key.
        if tls::is_alert(error) && !self.greeted.is_cancelled() {
            let (peer, own, key) = (peer.role, own.role, own.fingerprint);
            let message = format!("{peer} did not accept the key of {own}, which is {key}");
            return Failure::new(FailureKind::Lost, message);
        }
        Failure::inside(error).unwrap_or_else(|| self.terms.lost(error))
    }
}
