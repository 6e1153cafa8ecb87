//! Correlated randomness: what the CS makes and the parties receive, behind one set of calls.
//!
//! The CS gives each party a seed. A random value needs no more than that, and of a value that
//! the CS chooses, Alice's share comes from her seed and only Bob's is sent.

use bytes::Bytes;
use zeroize::Zeroize;

use crate::error::Result;
use crate::net::seat::{Net, Seat};
use crate::private::arithmetic::field::{Fp, from_bytes, pairwise, to_bytes};
use crate::random::{Cipher, Seed, Stream, Word};
use crate::role::Party;

/// Something that the CS knows and the parties hold in shares.
pub struct Mask {
    /// A party's share. At the CS, the whole value.
    pub share: Vec<Fp>,
    /// At the CS only: Bob's share.
    pub bobs: Option<Vec<Fp>>,
}

impl Drop for Mask {
    fn drop(&mut self) {
        self.share.zeroize();
        self.bobs.zeroize();
    }
}

/// One value for each party: a party has its own, and the CS has both.
pub type PerParty<T> = [Option<T>; 2];

impl Mask {
    /// Adds up the shares that this node has.
    pub fn from_words(words: PerParty<Vec<Word>>) -> Mask {
        match words.map(|words| words.map(|words| from_bytes(words.as_flattened()))) {
            [Some(alices), Some(bobs)] => {
                Mask { share: pairwise(&alices, &bobs, |a, b| a + b), bobs: Some(bobs) }
            }
            [alices, bobs] => Mask { share: alices.or(bobs).unwrap_or_default(), bobs: None },
        }
    }
}

pub struct Supply<'a, 'n> {
    pub net: &'n mut Net<'a>,
    /// The streams that a party shares with the CS. They advance in step at both ends.
    streams: PerParty<Stream>,
    /// Known to this node alone.
    pub own_stream: Stream,
    /// The public AES key of the job's trees.
    pub tree_key: Word,
}

impl<'a, 'n> Supply<'a, 'n> {
    pub async fn start(net: &'n mut Net<'a>, own_seed: &Seed) -> Result<Self> {
        let (mut streams, mut own_stream) = ([None, None], own_seed.stream("own choices"));
        let tree_key = match &mut net.seat {
            Seat::Cs(outbox) => {
                let tree_key = own_stream.words(1)[0];
                for party in Party::BOTH {
                    let seed = own_seed.derive(&format!("{party}'s seed"));
                    outbox.push(party, &seed.0);
                    outbox.push(party, &tree_key);
                    streams[party.index()] = Some(seed.stream("shares"));
                }
                // The parties can disguise their data while the CS works out the rest.
                outbox.flush().await?;
                tree_key
            }
            Seat::Party { party, inbox, .. } => {
                let seed = Seed(inbox.take(Seed::BYTES).await?.as_chunks().0[0]);
                streams[party.index()] = Some(seed.stream("shares"));
                inbox.take(size_of::<Word>()).await?.as_chunks().0[0]
            }
        };
        Ok(Supply { net, streams, own_stream, tree_key })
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

    /// Shares of uniform values.
    pub fn random(&mut self, count: usize) -> Mask {
        Mask::from_words(self.words(count))
    }

    /// Uniform values that Bob holds whole.
    pub fn random_for_bob(&mut self, count: usize) -> Mask {
        let [alices, bobs] = self.words(count);
        Mask::from_words([alices.map(|_| vec![[0; 16]; count]), bobs])
    }

    /// Shares of the `count` values that `choose` works out. Only the CS calls `choose`.
    pub async fn deal(
        &mut self,
        count: usize,
        choose: impl FnOnce(&mut Stream) -> Vec<Fp>,
    ) -> Result<Mask> {
        let alices = self.streams[0].as_mut().map(|stream| stream.words(count));
        let alices = from_bytes(alices.unwrap_or_default().as_flattened());
        match &mut self.net.seat {
            Seat::Cs(outbox) => {
                let whole = choose(&mut self.own_stream);
                let bobs = pairwise(&whole, &alices, |whole, alices| whole - alices);
                outbox.push(Party::Bob, to_bytes(&bobs));
                outbox.flush_if_full().await?;
                Ok(Mask { share: whole, bobs: Some(bobs) })
            }
            Seat::Party { party: Party::Alice, .. } => Ok(Mask { share: alices, bobs: None }),
            Seat::Party { inbox, .. } => {
                Ok(Mask { share: from_bytes(&inbox.take(16 * count).await?), bobs: None })
            }
        }
    }

    pub async fn deal_one(&mut self, choose: impl FnOnce() -> Fp) -> Result<Fp> {
        Ok(self.deal(1, |_| vec![choose()]).await?.share[0])
    }

    /// The same `count` words for both parties. Only the CS calls `choose`.
    pub async fn publish(
        &mut self,
        count: usize,
        choose: impl FnOnce(&mut Stream) -> Vec<Word>,
    ) -> Result<Bytes> {
        match &mut self.net.seat {
            Seat::Cs(outbox) => {
                let words = choose(&mut self.own_stream).into_flattened();
                Party::BOTH.into_iter().for_each(|party| outbox.push(party, &words));
                outbox.flush_if_full().await?;
                Ok(words.into())
            }
            Seat::Party { inbox, .. } => inbox.take(16 * count).await,
        }
    }
}
