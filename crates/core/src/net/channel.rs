//! What the protocols need from the world around them.

use bytes::Bytes;
use futures::future::LocalBoxFuture;
use rayon::prelude::*;

use crate::error::ChannelError;

/// An ordered, reliable link to one other node. A send and a receive may be under way at once.
pub trait Channel {
    /// Sends one message, waiting while the receiver is too far behind.
    fn send(&self, message: Bytes) -> LocalBoxFuture<'_, Result<(), ChannelError>>;
    /// Receives the next message, and fails if it is longer than `limit` bytes.
    fn recv(&self, limit: usize) -> LocalBoxFuture<'_, Result<Bytes, ChannelError>>;
}

/// What a node is spending its time on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Work that the result needs.
    Computing,
    /// Work that only verification needs.
    Verifying,
}

/// Hears how a job is going. `()` ignores everything.
pub trait Observer {
    /// The work that follows belongs to `stage`.
    fn enter(&self, _stage: Stage) {}
    /// `done` of `total` training steps are finished, or passes of the most that a fit may take.
    fn progress(&self, _done: u64, _total: u64) {}
    /// Runs each of the `tasks` once, on as many threads as it likes.
    fn run_all(&self, tasks: &mut [&mut (dyn FnMut() + Send)]) {
        tasks.par_iter_mut().for_each(|task| task());
    }
}

impl Observer for () {}

/// `work` of each of the `items`, side by side if they make several tasks of `per_task` items.
pub(crate) fn share_out<T: Sync, R: Send>(
    observer: &dyn Observer,
    (items, per_task): (&[T], usize),
    work: impl Fn(&[T]) -> R + Sync,
) -> Vec<R> {
    if items.len() <= per_task {
        return vec![work(items)];
    }
    let (work, mut results) = (&work, Vec::from_iter(items.chunks(per_task).map(|_| None)));
    let tasks = items.chunks(per_task).zip(&mut results);
    let mut tasks =
        Vec::from_iter(tasks.map(|(items, result)| move || *result = Some(work(items))));
    observer.run_all(&mut Vec::from_iter(tasks.iter_mut().map(|task| task as _)));
    results.into_iter().map(|result| result.expect("the observer ran every task")).collect()
}
