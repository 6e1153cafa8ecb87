//! Framed messages over TLS 1.3, with each peer's key pinned to its role.
//!
//! An [`Endpoint`] dials or listens, and either way yields a [`Link`]. A link can run through a
//! [`Relay`], with its TLS still from end to end.

mod allowance;
mod endpoint;
mod failure;
mod frame;
mod hello;
mod https;
mod identity;
mod link;
mod listen;
mod message;
mod network;
mod reader;
mod role;
#[cfg(test)]
mod tests;
mod tls;
mod tunnel;

pub use endpoint::{Endpoint, Relay, Route};
pub use failure::{Cause, Failure, FailureKind, Grounds};
pub use https::Https;
pub use identity::{Fingerprint, Identity, KeyError};
pub use link::Link;
pub use listen::{Callers, Counts, Door, Listener};
#[doc(hidden)]
pub use message::decode_arbitrary;
pub use network::Network;
pub use role::{Peer, Role};
pub use tls::Socket;
