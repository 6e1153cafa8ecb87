//! A byte stream carried by a line to the relay, for a second TLS session to run in.
//!
//! The line is an ordinary link, so that its heartbeats and last words say which leg was lost.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::BytesMut;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream, ReadBuf};
use tokio::time::{sleep, timeout};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::{Failure, FailureKind, Link};

/// The most that a line carries in one message.
pub const CHUNK_BYTES: usize = 128 << 10;

pub struct Tunnel {
    near: DuplexStream,
    /// Set before the stream ends, unless the far node hung up by itself.
    failure: Arc<OnceLock<Failure>>,
    _in_use: DropGuard,
}

impl Tunnel {
    /// For a line that the relay has yet to put through. It can be written to at once.
    pub fn calling(line: Link, patience: Duration, if_unanswered: Failure) -> Tunnel {
        Tunnel::start(line, Some((patience, if_unanswered)))
    }

    /// For a line on which a call has come in.
    pub fn called(line: Link) -> Tunnel {
        Tunnel::start(line, None)
    }

    fn start(line: Link, wait: Option<(Duration, Failure)>) -> Tunnel {
        let ((near, far), dropped) = (tokio::io::duplex(CHUNK_BYTES), CancellationToken::new());
        let tunnel =
            Tunnel { near, failure: Arc::default(), _in_use: dropped.clone().drop_guard() };
        let failure = Arc::clone(&tunnel.failure);
        // The task outlives the tunnel, to deliver the last words that were written to it.
        tokio::spawn(async move {
            let (outgoing, mut incoming) = tokio::io::split(far);
            let receiving = async {
                if let Err(cause) = receive(&line, wait, &mut incoming).await {
                    // The relay has no say in whether a job is refused or verified.
                    let _ = failure.set(Failure { kind: FailureKind::Lost, ..cause });
                }
                let _ = incoming.shutdown().await;
            };
            tokio::select! {
                _ = futures::future::join(send(outgoing, &line), receiving) => {}
                () = async { dropped.cancelled().await; sleep(line.timeout()).await } => {}
            }
        });
        tunnel
    }
}

async fn send(mut outgoing: impl AsyncRead + Unpin, line: &Link) {
    let mut buffer = BytesMut::with_capacity(CHUNK_BYTES);
    while let Ok(1..) = (&mut outgoing).take(CHUNK_BYTES as u64).read_buf(&mut buffer).await {
        // A lost line is reported to the reader, behind whatever arrived before.
        let _ = line.send_bytes(buffer.split().freeze()).await;
        buffer.reserve(CHUNK_BYTES);
    }
    line.close().await;
}

async fn receive(
    line: &Link,
    wait: Option<(Duration, Failure)>,
    incoming: &mut (impl AsyncWrite + Unpin),
) -> Result<(), Failure> {
    if let Some((patience, if_unanswered)) = wait {
        line.accepted().await?;
        timeout(patience, line.recv::<()>()).await.map_err(|_| if_unanswered)??;
    }
    loop {
        match line.recv_bytes(CHUNK_BYTES).await {
            Ok(chunk) if incoming.write_all(&chunk).await.is_ok() => {}
            Err(failure) if !line.was_closed() => return Err(failure),
            _ => return Ok(()),
        }
    }
}

impl AsyncRead for Tunnel {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let room = buffer.remaining();
        ready!(Pin::new(&mut self.near).poll_read(context, buffer))?;
        let has_ended = room > 0 && buffer.remaining() == room;
        Poll::Ready(match self.failure.get().filter(|_| has_ended) {
            Some(failure) => Err(io::Error::other(failure.clone())),
            None => Ok(()),
        })
    }
}

impl AsyncWrite for Tunnel {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.near).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.near).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.near).poll_shutdown(context)
    }
}
