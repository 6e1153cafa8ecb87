//! The relay: it holds the lines that owners have opened, and joins each call to one of them.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures::future::join;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing::debug;

use crate::tunnel::CHUNK_BYTES;
use crate::{Failure, FailureKind, Link, Peer, Role};

#[derive(Default)]
pub struct Switchboard {
    /// The newest last.
    lines: Mutex<Vec<Arc<Link>>>,
    line_added: Notify,
    pub closing: CancellationToken,
    tasks: TaskTracker,
    pub bytes: AtomicU64,
}

impl Switchboard {
    /// Keeps an owner's line until a call takes it, or it ends.
    pub fn hold(self: &Arc<Self>, line: Link) {
        let (board, line) = (Arc::clone(self), Arc::new(line));
        self.lines().push(Arc::clone(&line));
        self.line_added.notify_waiters();
        self.tasks.spawn(async move {
            board.closing.run_until_cancelled(line.ended()).await;
            board.lines().retain(|held| !Arc::ptr_eq(held, &line));
        });
    }

    /// Puts `caller` through once `callee` has a line. The caller decides how long to wait.
    pub fn call(self: &Arc<Self>, own: Role, caller: Link, callee: Role) {
        let board = Arc::clone(self);
        self.tasks.spawn(async move {
            let stopping = Failure::new(FailureKind::Lost, format!("{own} is shutting down"));
            let line = tokio::select! {
                biased;
                _ = caller.ended() => return,
                () = board.closing.cancelled() => return caller.abort(&stopping).await,
                line = board.take_line(callee) => line,
            };
            debug!(caller = %caller.peer().role, %callee, "relaying");
            let both_ways = join(board.forward(&caller, &line), board.forward(&line, &caller));
            if board.closing.run_until_cancelled(both_ways).await.is_none() {
                join(caller.abort(&stopping), line.abort(&stopping)).await;
            }
        });
    }

    /// Hangs up on the waiting lines of keys that are no longer `served`.
    pub fn keep_only(&self, served: &[Peer]) {
        for line in self.lines().extract_if(.., |line| !served.contains(&line.peer())) {
            self.tasks.spawn(async move { line.close().await });
        }
    }

    pub fn has_line(&self, owner: Role) -> bool {
        self.lines().iter().any(|line| line.peer().role == owner)
    }

    /// Tells both ends of every call that the relay is stopping.
    pub async fn close(&self) {
        self.closing.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }

    /// The newest, since an owner that was cut off and came back has left dead lines behind.
    async fn take_line(&self, callee: Role) -> Arc<Link> {
        loop {
            let added = self.line_added.notified();
            {
                let mut lines = self.lines();
                if let Some(place) = lines.iter().rposition(|line| line.peer().role == callee) {
                    return lines.remove(place);
                }
            }
            added.await;
        }
    }

    /// Passes on all that `from` sends, and then how it ended. If `to` is lost, the other direction
    /// reports it.
    async fn forward(&self, from: &Link, to: &Link) {
        let _ = to.send(&()).await;
        let end = loop {
            match from.recv_bytes(CHUNK_BYTES).await {
                Ok(chunk) => {
                    self.bytes.fetch_add(chunk.len() as u64, Ordering::Relaxed);
                    let _ = to.send_bytes(chunk).await;
                }
                Err(end) => break end,
            }
        };
        if from.was_closed() {
            to.close().await;
        } else {
            debug!(reason = ?end.message, "a relayed link ended");
            // On a slow line, much may be on its way ahead of the reason.
            to.abort_within(&end, to.timeout()).await;
        }
    }

    fn lines(&self) -> MutexGuard<'_, Vec<Arc<Link>>> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
