//! The CS's preprocessing on its way to the parties: one stream of bytes each, cut into bundles.

use bytes::{Bytes, BytesMut};
use futures::future::try_join;

use crate::error::{Error, Result};
use crate::net::channel::Channel;
use crate::net::traffic::Traffic;
use crate::role::Party;
use crate::wiping::Wiped;

/// The longest bundle. It holds all that a paper operator needs for one block.
pub(crate) const LONGEST_BUNDLE: usize = 16 << 20;

/// The longest message of an owner's.
pub(crate) const LONGEST_TO_CS: usize = 1 << 20;

/// The CS's end.
pub(crate) struct Outbox<'a> {
    pub channels: [&'a dyn Channel; 2],
    pending: [Vec<u8>; 2],
    /// The least to gather before sending.
    pub bundle_bytes: usize,
    pub traffic: Traffic,
}

impl<'a> Outbox<'a> {
    pub fn new(channels: [&'a dyn Channel; 2]) -> Self {
        let traffic = Traffic::default();
        Outbox { channels, pending: Default::default(), bundle_bytes: 96 << 10, traffic }
    }

    pub fn push(&mut self, to: Party, bytes: &[u8]) {
        self.pending[to.index()].extend_from_slice(bytes);
    }

    pub async fn flush_if_full(&mut self) -> Result<()> {
        // Short bundles let a small job start at once, and long ones wake a large job's owners less.
        let enough = self.bundle_bytes.max((self.traffic.bytes >> 7).min(400 << 10) as usize);
        let full = self.pending.iter().any(|pending| pending.len() >= enough);
        if full { self.flush().await } else { Ok(()) }
    }

    /// Sends to both at once. Waiting on one party while holding back what the other needs
    /// would deadlock all three.
    pub async fn flush(&mut self) -> Result<()> {
        // A transport may have to cut up a long message and join it again.
        let longest = self.bundle_bytes.clamp(1 << 20, LONGEST_BUNDLE);
        let send = async |channel: &dyn Channel, mut rest: Bytes| {
            let mut traffic = Traffic::default();
            while !rest.is_empty() {
                let bundle = rest.split_to(rest.len().min(longest));
                traffic.count(bundle.len());
                channel.send(bundle).await.map_err(Error::Channel)?;
            }
            Ok(traffic)
        };
        let [for_alice, for_bob] = self.pending.each_mut().map(|pending| {
            let room = Vec::with_capacity(pending.len().min(LONGEST_BUNDLE));
            Bytes::from(std::mem::replace(pending, room))
        });
        let [alice, bob] = self.channels;
        let (to_alice, to_bob) = try_join(send(alice, for_alice), send(bob, for_bob)).await?;
        self.traffic = self.traffic.beside(to_alice).beside(to_bob);
        Ok(())
    }

    /// Sends what is pending, and waits for one byte on which both parties agree.
    pub async fn hear(&mut self) -> Result<u8> {
        self.flush().await?;
        let [alice, bob] = self.channels.map(|channel| channel.recv(1));
        match try_join(alice, bob).await.map_err(Error::Channel)? {
            (alices, bobs) if alices.len() == 1 && alices == bobs => Ok(alices[0]),
            _ => Err(Error::Verification("the owners disagree on how the job goes on")),
        }
    }

    /// Sends what is pending, and waits for so many bytes from each party. They count as traffic.
    pub async fn hear_each(&mut self, lengths: [usize; 2]) -> Result<[Wiped<u8>; 2]> {
        self.flush().await?;
        let hear = async |channel: &dyn Channel, length: usize| {
            let (mut bytes, mut traffic) = (Wiped(Vec::with_capacity(length)), Traffic::default());
            while bytes.len() < length {
                let message = channel
                    .recv(LONGEST_TO_CS.min(length - bytes.len()))
                    .await
                    .map_err(Error::Channel)?;
                if message.is_empty() {
                    return Err(Error::Verification("a message has the wrong length"));
                }
                traffic.count(message.len());
                bytes.extend_from_slice(&message);
            }
            Ok((bytes, traffic))
        };
        let (alices, bobs) =
            try_join(hear(self.channels[0], lengths[0]), hear(self.channels[1], lengths[1]))
                .await?;
        self.traffic = self.traffic.beside(alices.1).beside(bobs.1);
        Ok([alices.0, bobs.0])
    }
}

/// A party's end.
pub(crate) struct Inbox<'a> {
    pub channel: &'a dyn Channel,
    unread: Bytes,
}

impl<'a> Inbox<'a> {
    pub fn new(channel: &'a dyn Channel) -> Self {
        Inbox { channel, unread: Bytes::new() }
    }

    /// The next `length` bytes. They are copied only if they span bundles.
    pub async fn take(&mut self, length: usize) -> Result<Bytes> {
        let mut joined = BytesMut::new();
        while joined.len() + self.unread.len() < length {
            if !self.unread.is_empty() {
                joined.reserve(length - joined.len());
                joined.extend_from_slice(&self.unread);
            }
            self.unread = self.channel.recv(LONGEST_BUNDLE).await.map_err(Error::Channel)?;
        }
        let last_part = self.unread.split_to(length - joined.len());
        if joined.is_empty() {
            return Ok(last_part);
        }
        joined.extend_from_slice(&last_part);
        Ok(joined.freeze())
    }

    /// The same in pieces of whole `N`s, which spares a long run from being joined.
    pub async fn take_each<const N: usize>(
        &mut self,
        mut count: usize,
        mut visit: impl FnMut(&[[u8; N]]),
    ) -> Result<()> {
        while count > 0 {
            let piece = (self.unread.len() / N).clamp(1, count);
            visit(self.take(N * piece).await?.as_chunks().0);
            count -= piece;
        }
        Ok(())
    }

    pub async fn tell(&self, message: Vec<u8>) -> Result<()> {
        self.channel.send(message.into()).await.map_err(Error::Channel)
    }

    pub fn is_used_up(&self) -> bool {
        self.unread.is_empty()
    }
}
