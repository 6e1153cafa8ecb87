//! A node's place in a running protocol, and its links.

use std::rc::Rc;

use bytes::Bytes;

use crate::error::{Error, Result};
use crate::net::bundles::{Inbox, Outbox};
use crate::net::channel::{Channel, Observer, Stage};
use crate::net::peer::PeerLink;
use crate::net::traffic::Traffic;
use crate::net::turns::{Lane, Turn, Wait, take_turns};
use crate::role::{Party, Role};
use crate::wiping::Wiped;

/// An owner's two links.
#[derive(Clone, Copy)]
pub struct PartyLinks<'a> {
    /// Which owner this is.
    pub party: Party,
    /// To the other owner.
    pub peer: &'a dyn Channel,
    /// From the CS. The owner sends it one byte after each status of a fit, and its
    /// pseudonyms in a hidden join.
    pub cs: &'a dyn Channel,
}

/// The links of one node.
pub(crate) struct Net<'a> {
    pub seat: Seat<'a>,
    pub observer: &'a dyn Observer,
    /// Present in one of several lanes.
    turn: Option<Rc<Turn>>,
}

pub(crate) enum Seat<'a> {
    Cs(Outbox<'a>),
    Party { party: Party, peer: Rc<PeerLink<'a>>, inbox: Inbox<'a> },
}

impl<'a> Net<'a> {
    pub fn for_cs(channels: [&'a dyn Channel; 2], observer: &'a dyn Observer) -> Self {
        Net { seat: Seat::Cs(Outbox::new(channels)), observer, turn: None }
    }

    pub fn for_party(links: PartyLinks<'a>, observer: &'a dyn Observer) -> Self {
        let (peer, inbox) = (Rc::new(PeerLink::new(links.peer)), Inbox::new(links.cs));
        Net { seat: Seat::Party { party: links.party, peer, inbox }, observer, turn: None }
    }

    /// The same links, for one of the lanes of [`Net::run_lanes`].
    pub fn for_lane(&self) -> (Net<'a>, Rc<Turn>) {
        let seat = match &self.seat {
            Seat::Cs(outbox) => Seat::Cs(Outbox::new(outbox.channels)),
            Seat::Party { party, peer, inbox } => Seat::Party {
                party: *party,
                peer: Rc::clone(peer),
                inbox: Inbox::new(inbox.channel),
            },
        };
        let turn = Rc::<Turn>::default();
        (Net { seat, observer: self.observer, turn: Some(Rc::clone(&turn)) }, turn)
    }

    /// Each lane gives its result, and what [`Net::finish`] gave it.
    pub async fn run_lanes<T>(&mut self, lanes: Vec<Lane<'_, (T, Traffic)>>) -> Result<Vec<T>> {
        if let Seat::Cs(outbox) = &mut self.seat {
            outbox.flush().await?;
        }
        let wait = async |wait| match wait {
            Wait::Exchange(message, expected) => self.exchange(message, expected).await,
            Wait::Others => self.end_turn(Wait::Others).await,
        };
        let ends = take_turns(lanes, wait).await?;
        if let Seat::Cs(outbox) = &mut self.seat {
            outbox.traffic = ends.iter().fold(outbox.traffic, |all, own| all.beside(own.1));
        }
        Ok(ends.into_iter().map(|own| own.0).collect())
    }

    /// One flight between the owners. The CS gets nothing, but in a lane it too ends its turn.
    pub async fn exchange(&mut self, message: Vec<u8>, expected: usize) -> Result<Bytes> {
        match &self.seat {
            Seat::Party { peer, .. } if self.turn.is_none() => {
                peer.exchange(message, expected).await
            }
            _ => self.end_turn(Wait::Exchange(message, expected)).await,
        }
    }

    /// In a lane: waits until all the others wait here too, or have ended.
    pub async fn wait_for_lanes(&mut self) -> Result<()> {
        self.end_turn(Wait::Others).await.map(drop)
    }

    async fn end_turn(&mut self, wait: Wait) -> Result<Bytes> {
        let Some(turn) = &self.turn else { return Ok(Bytes::new()) };
        if let Seat::Cs(outbox) = &mut self.seat {
            // A bundle is for one lane, whose turn it is at the owners when they get to it.
            outbox.flush().await?;
        }
        Ok(turn.end(wait).await)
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

    /// At the CS: the byte that both owners send with [`Net::tell_cs`].
    pub async fn hear_owners(&mut self) -> Result<u8> {
        match &mut self.seat {
            Seat::Cs(outbox) => outbox.hear().await,
            Seat::Party { .. } => unreachable!("only the CS hears from both owners"),
        }
    }

    /// At the CS: so many bytes from each owner.
    pub async fn hear_each(&mut self, lengths: [usize; 2]) -> Result<[Wiped<u8>; 2]> {
        match &mut self.seat {
            Seat::Cs(outbox) => outbox.hear_each(lengths).await,
            Seat::Party { .. } => unreachable!("only the CS hears from both owners"),
        }
    }

    pub async fn tell_cs(&self, message: Vec<u8>) -> Result<()> {
        match &self.seat {
            Seat::Party { inbox, .. } => inbox.tell(message).await,
            Seat::Cs(_) => unreachable!("only an owner tells the CS anything"),
        }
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
