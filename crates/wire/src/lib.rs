//! Framed messages over TLS 1.3, with each peer's key pinned to its role.
//!
//! An [`Endpoint`] dials or listens, and either way yields a [`Link`].

mod endpoint;
mod failure;
mod frame;
mod identity;
mod latency;
mod link;
mod listener;
mod message;
mod reader;
#[cfg(test)]
mod tests;
mod tls;

pub use endpoint::{Endpoint, Peer, Role};
pub use failure::{Failure, FailureKind};
pub use identity::{Fingerprint, Identity, KeyError};
pub use link::Link;
pub use listener::Listener;
#[doc(hidden)]
pub use message::decode_arbitrary;
