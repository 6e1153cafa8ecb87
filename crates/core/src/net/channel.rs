//! What the protocols need from the world around them.

use bytes::Bytes;
use futures::future::LocalBoxFuture;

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
    /// `done` of `total` training steps are finished.
    fn progress(&self, _done: u64, _total: u64) {}
}

impl Observer for () {}
