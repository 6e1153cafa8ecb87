//! Correlated randomness: what the CS makes and the owners receive, behind one set of calls.
//!
//! The CS gives each owner a seed. A random value needs no more than that, and of a value that
//! the CS chooses, Alice's share comes from her seed and only Bob's is sent.

use bytes::Bytes;

use crate::error::Result;
use crate::net::seat::{Net, Seat};
use crate::private::arithmetic::field::{Fp, to_bytes};
use crate::random::{Cipher, Seed, Stream, Word};
use crate::role::Party;
use crate::wiping::Wiped;

/// One value for each owner: an owner has its own, and the CS has both.
pub type PerParty<T> = [Option<T>; 2];

pub struct Supply<'a, 'n> {
    pub net: &'n mut Net<'a>,
    /// The streams that an owner shares with the CS. They advance in step at both ends.
    streams: PerParty<Stream>,
    /// Known to this node alone.
    pub own_stream: Stream,
    /// Known to all three.
    pub public_stream: Stream,
}

/// The streams of a lane, which no other lane draws from.
pub struct Branch {
    streams: PerParty<Stream>,
    own_stream: Stream,
    public_stream: Stream,
}

impl Branch {
    pub fn on<'a, 'n>(self, net: &'n mut Net<'a>) -> Supply<'a, 'n> {
        let Branch { streams, own_stream, public_stream } = self;
        Supply { net, streams, own_stream, public_stream }
    }
}

impl<'a, 'n> Supply<'a, 'n> {
    pub fn branch(&mut self) -> Branch {
        Branch {
            streams: self.streams.each_mut().map(|own| own.as_mut().map(Stream::branch)),
            own_stream: self.own_stream.branch(),
            public_stream: self.public_stream.branch(),
        }
    }

    pub async fn start(net: &'n mut Net<'a>, own_seed: &Seed) -> Result<Self> {
        let mut streams = [None, None];
        let public_seed = match &mut net.seat {
            Seat::Cs(outbox) => {
                let public_seed = own_seed.derive("public seed");
                for party in Party::BOTH {
                    let seed = own_seed.derive(&format!("{party}'s seed"));
                    outbox.push(party, &seed.0);
                    outbox.push(party, &public_seed.0);
                    streams[party.index()] = Some(seed.stream("shares"));
                }
                // The owners can disguise their data while the CS works out the rest.
                outbox.flush().await?;
                public_seed
            }
            Seat::Party { party, inbox, .. } => {
                let seed = Seed(inbox.take(Seed::BYTES).await?.as_chunks().0[0]);
                streams[party.index()] = Some(seed.stream("shares"));
                Seed(inbox.take(Seed::BYTES).await?.as_chunks().0[0])
            }
        };
        let (own_stream, public_stream) =
            (own_seed.stream("own choices"), public_seed.stream("public keys"));
        Ok(Supply { net, streams, own_stream, public_stream })
    }

    pub fn words(&mut self, count: usize) -> PerParty<Vec<Word>> {
        self.streams.each_mut().map(|stream| stream.as_mut().map(|stream| stream.words(count)))
    }

    /// Fresh keys, for masks that are too large to keep and are expanded when needed.
    pub fn keys(&mut self) -> PerParty<Word> {
        self.words(1).map(|words| words.map(|words| words[0]))
    }

    pub fn ciphers(&mut self) -> PerParty<Cipher> {
        self.keys().map(|key| key.map(Cipher::new))
    }

    /// Uniform elements that only `party` and the CS know. The other owner gets zeros.
    pub fn random(&mut self, party: Party, count: usize) -> Vec<Fp> {
        let mut elements = Vec::with_capacity(count);
        self.each_random(party, count, |_, words| {
            elements.extend(words.iter().copied().map(Fp::from_word))
        });
        elements.resize(count, Fp::ZERO);
        elements
    }

    /// Adds the same to `values`.
    pub fn add_random(&mut self, party: Party, values: &mut [Fp]) {
        self.each_random(party, values.len(), |first, words| {
            values[first..]
                .iter_mut()
                .zip(words)
                .for_each(|(own, &word)| *own += Fp::from_word(word));
        });
    }

    /// In runs that stay in the first-level cache, each with its place.
    fn each_random(&mut self, party: Party, count: usize, mut visit: impl FnMut(usize, &[Word])) {
        let Some(stream) = &mut self.streams[party.index()] else { return };
        let mut run = Wiped(vec![[0; 16]; count.min(Cipher::RUN)]);
        for first in (0..count).step_by(Cipher::RUN) {
            let run = &mut run[..Cipher::RUN.min(count - first)];
            stream.fill(run);
            visit(first, run);
        }
    }

    /// An owner's share of the `count` values that `choose` works out. Only the CS calls `choose`,
    /// and it gets Bob's share.
    pub async fn deal<V: AsRef<[Fp]>>(
        &mut self,
        count: usize,
        choose: impl FnOnce() -> V,
    ) -> Result<Vec<Fp>> {
        match &mut self.net.seat {
            Seat::Party { party: Party::Alice, .. } => Ok(self.random(Party::Alice, count)),
            Seat::Party { inbox, .. } => {
                let mut shares = Vec::with_capacity(count);
                let read = |words: &[Word]| shares.extend(words.iter().copied().map(Fp::from_word));
                inbox.take_each(count, read).await.map(|()| shares)
            }
            Seat::Cs(_) => {
                let (whole, mut shares) = (choose(), Vec::with_capacity(count));
                self.each_random(Party::Alice, count, |first, words| {
                    let pairs = whole.as_ref()[first..].iter().zip(words);
                    shares.extend(pairs.map(|(&all, &word)| all - Fp::from_word(word)));
                });
                self.give(Party::Bob, 16 * count, || to_bytes(&shares)).await?;
                Ok(shares)
            }
        }
    }

    /// `length` bytes for one owner alone. The other nodes get none.
    pub async fn give<B: AsRef<[u8]>>(
        &mut self,
        to: Party,
        length: usize,
        choose: impl FnOnce() -> B,
    ) -> Result<Bytes> {
        match &mut self.net.seat {
            Seat::Cs(outbox) => {
                outbox.push(to, choose().as_ref());
                outbox.flush_if_full().await.map(|()| Bytes::new())
            }
            Seat::Party { party, inbox, .. } if *party == to => inbox.take(length).await,
            Seat::Party { .. } => Ok(Bytes::new()),
        }
    }

    /// The same `count` words for both owners. Only the CS calls `choose`.
    pub async fn publish(
        &mut self,
        count: usize,
        choose: impl FnOnce() -> Vec<Word>,
    ) -> Result<Bytes> {
        match &mut self.net.seat {
            Seat::Cs(outbox) => {
                let words = choose();
                Party::BOTH.into_iter().for_each(|party| outbox.push(party, words.as_flattened()));
                outbox.flush_if_full().await.map(|()| Bytes::new())
            }
            Seat::Party { inbox, .. } => inbox.take(16 * count).await,
        }
    }
}
