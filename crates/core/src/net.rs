//! A node's place in a running protocol: its links, and the counts of what crosses them.

use std::cell::Cell;

use bytes::Bytes;
use futures::future::try_join;
use serde::{Deserialize, Serialize};

use crate::bundles::{Inbox, Outbox};
use crate::error::{Error, Result};
use crate::role::Role;
use crate::{Channel, Observer, Party, PartyLinks, Stage};

/// What one node sent, or several together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// Bytes of protocol messages, without the transport's framing.
    pub bytes: u64,
    /// How many messages.
    pub messages: u64,
    /// The longest chain of Alice–Bob messages in which each waits for the one before.
    pub flights: u64,
}

impl Traffic {
    /// The total with another node's part of the same protocol.
    pub fn beside(self, other: Traffic) -> Traffic {
        Traffic { flights: self.flights.max(other.flights), ..self.then(other) }
    }

    /// The total with a protocol that runs afterwards.
    pub fn then(self, next: Traffic) -> Traffic {
        Traffic {
            bytes: self.bytes.saturating_add(next.bytes),
            messages: self.messages.saturating_add(next.messages),
            flights: self.flights.saturating_add(next.flights),
        }
    }

    pub(crate) fn count(&mut self, bytes: usize) {
        self.bytes += bytes as u64;
        self.messages += 1;
    }
}

/// The links of one node.
pub(crate) struct Net<'a> {
    pub seat: Seat<'a>,
    pub observer: &'a dyn Observer,
}

pub(crate) enum Seat<'a> {
    Cs(Outbox<'a>),
    Party { party: Party, peer: PeerLink<'a>, inbox: Inbox<'a> },
}

impl<'a> Net<'a> {
    pub fn for_cs(channels: [&'a dyn Channel; 2], observer: &'a dyn Observer) -> Self {
        Net { seat: Seat::Cs(Outbox::new(channels)), observer }
    }

    pub fn for_party(links: PartyLinks<'a>, observer: &'a dyn Observer) -> Self {
        let (peer, inbox) = (PeerLink::new(links.peer), Inbox::new(links.cs));
        Net { seat: Seat::Party { party: links.party, peer, inbox }, observer }
    }

    pub fn role(&self) -> Role {
        match self.seat {
            Seat::Cs(_) => Role::Cs,
            Seat::Party { party, .. } => Role::Party(party),
        }
    }

    /// Books the time until the guard is dropped to verification.
    pub fn verifying(&self) -> Verifying<'a> {
        Verifying::start(self.observer)
    }

    /// Sends what is left, or checks that nothing is, and returns what this node sent.
    pub async fn finish(self) -> Result<Traffic> {
        match self.seat {
            Seat::Cs(mut outbox) => outbox.flush().await.map(|()| outbox.traffic),
            Seat::Party { peer, inbox, .. } if inbox.is_used_up() => Ok(peer.traffic()),
            Seat::Party { .. } => Err(Error::Verification("the CS sent more than the job needs")),
        }
    }
}

pub(crate) struct Verifying<'a>(&'a dyn Observer);

impl<'a> Verifying<'a> {
    pub fn start(observer: &'a dyn Observer) -> Self {
        observer.enter(Stage::Verifying);
        Verifying(observer)
    }
}

impl Drop for Verifying<'_> {
    fn drop(&mut self) {
        self.0.enter(Stage::Computing);
    }
}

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
