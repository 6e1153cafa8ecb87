//! The link between Alice and Bob, and the count of its flights.

use std::cell::Cell;

use bytes::Bytes;
use futures::future::try_join;

use crate::error::{Error, Result};
use crate::net::channel::Channel;
use crate::net::traffic::Traffic;

/// Every message ends with the length of the chain that it extends, which is how flights are
/// counted and not assumed.
pub(crate) const STAMP_BYTES: usize = size_of::<u32>();

/// The link between Alice and Bob.
pub(crate) struct PeerLink<'a> {
    channel: &'a dyn Channel,
    longest_chain_received: Cell<u32>,
    sent: Cell<Traffic>,
}

/// A place in the chain, shared by messages that do not wait for an answer in between.
#[derive(Clone, Copy)]
pub(crate) struct Flight(u32);

impl<'a> PeerLink<'a> {
    pub fn new(channel: &'a dyn Channel) -> Self {
        PeerLink { channel, longest_chain_received: Cell::new(0), sent: Cell::default() }
    }

    pub fn traffic(&self) -> Traffic {
        self.sent.get()
    }

    pub fn next_flight(&self) -> Flight {
        Flight(self.longest_chain_received.get().saturating_add(1))
    }

    /// Sends `message` and receives `expected` bytes at the same time. An empty side is skipped.
    pub async fn exchange(&self, message: Vec<u8>, expected: usize) -> Result<Bytes> {
        let flight = self.next_flight();
        Ok(try_join(self.send(flight, message), self.recv(expected)).await?.1)
    }

    pub async fn send(&self, flight: Flight, mut message: Vec<u8>) -> Result<()> {
        if message.is_empty() {
            return Ok(());
        }
        message.reserve_exact(STAMP_BYTES);
        message.extend_from_slice(&flight.0.to_le_bytes());
        let mut sent = Traffic { flights: flight.0.into(), ..self.sent.get() };
        sent.count(message.len());
        self.sent.set(sent);
        self.channel.send(message.into()).await.map_err(Error::Channel)
    }

    pub async fn recv(&self, expected: usize) -> Result<Bytes> {
        if expected == 0 {
            return Ok(Bytes::new());
        }
        let mut message =
            self.channel.recv(expected + STAMP_BYTES).await.map_err(Error::Channel)?;
        match message.split_last_chunk() {
            Some((body, &stamp)) if body.len() == expected => {
                let longest = self.longest_chain_received.get().max(u32::from_le_bytes(stamp));
                self.longest_chain_received.set(longest);
            }
            _ => return Err(Error::Verification("a message has the wrong length")),
        }
        message.truncate(expected);
        Ok(message)
    }
}

/// Lets the futures that are joined with this one run: the receiving half of a long flight, and
/// whatever watches for a cancelled job.
pub(crate) async fn yield_now() {
    let mut yielded = false;
    std::future::poll_fn(|context| {
        if std::mem::replace(&mut yielded, true) {
            return std::task::Poll::Ready(());
        }
        context.waker().wake_by_ref();
        std::task::Poll::Pending
    })
    .await;
}
