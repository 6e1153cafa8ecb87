//! The task that reads a link: it queues messages up to a budget, and notices how the link ends.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use tokio::io::ReadHalf;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_util::codec::FramedRead;

use crate::frame::{Frame, FrameDecoder, Kind};
use crate::tls::Stream;
use crate::{Failure, Role, message};

/// Bytes that may wait to be received. After that the sender has to wait.
pub const QUEUE_BYTES: usize = 3 << 20;
/// What even an empty frame counts as.
const FRAME_OVERHEAD: usize = 1024;
/// How often, in each timeout, a frame that is still arriving is checked for progress.
const CHECKS: u32 = 4;

pub type Frames = FramedRead<ReadHalf<Stream>, FrameDecoder>;
pub type Queued = (Frame, OwnedSemaphorePermit);

pub struct Reader {
    pub frames: Frames,
    pub peer: Role,
    pub timeout: Duration,
    pub queue: mpsc::UnboundedSender<Queued>,
    pub budget: Arc<Semaphore>,
}

impl Reader {
    /// Returns when the peer closes the link in order, or why else it ended.
    pub async fn run(&mut self) -> Result<(), Failure> {
        let peer = self.peer;
        loop {
            let frame = self.next_frame().await.map_err(|cause| Failure::lost(peer, cause))?;
            match frame.kind {
                Kind::Heartbeat => {}
                Kind::Close => return Ok(()),
                Kind::Abort => return Err(reason_of(&frame, peer)),
                Kind::Hello => return Err(Failure::lost(peer, "it said hello twice")),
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
    async fn next_frame(&mut self) -> Result<Frame, String> {
        let mut silent_checks = 0;
        while silent_checks < CHECKS {
            let partial = self.frames.read_buffer().len();
            match tokio::time::timeout(self.timeout / CHECKS, self.frames.next()).await {
                Ok(Some(Ok(frame))) => return Ok(frame),
                Ok(Some(Err(error))) if error.kind() != io::ErrorKind::UnexpectedEof => {
                    return Err(error.to_string());
                }
                Ok(_) => return Err("the connection ended".into()),
                Err(_) if self.frames.read_buffer().len() > partial => silent_checks = 0,
                Err(_) => silent_checks += 1,
            }
        }
        Err(format!("silent for {} s", self.timeout.as_secs_f64()))
    }
}

pub fn reason_of(abort: &Frame, peer: Role) -> Failure {
    let reason = message::decode::<Failure>(&abort.payload);
    reason.map_or_else(|breach| Failure::lost(peer, breach), |reason| reason.tamed())
}
