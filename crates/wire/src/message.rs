//! Messages: how they are cut into frames and joined again, and their bincode.

use std::marker::PhantomData;

use bincode::config::standard;
use bytes::{Bytes, BytesMut};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio_util::codec::Decoder;

use crate::Failure;
use crate::allowance::Allowance;
use crate::frame::{Frame, FrameDecoder, Kind, LONGEST_PAYLOAD};

/// The bytes that a message may take, on the wire and again in memory, unless the call allows more.
pub const USUAL_LIMIT: usize = 256 << 10;

/// What a peer did wrong.
pub type Breach = &'static str;

pub fn split(kind: Kind, message: Bytes) -> impl Iterator<Item = Frame> {
    let length = message.len();
    let announcement = (length > LONGEST_PAYLOAD).then(|| Frame {
        kind: Kind::Length,
        payload: (length as u64).to_le_bytes().to_vec().into(),
    });
    let starts = (0..length.max(1)).step_by(LONGEST_PAYLOAD);
    let part = move |start: usize| message.slice(start..length.min(start + LONGEST_PAYLOAD));
    announcement.into_iter().chain(starts.map(move |start| Frame { kind, payload: part(start) }))
}

/// Joins the frames of one message of an expected kind.
pub struct Joiner {
    kind: Kind,
    limit: usize,
    announced: Option<usize>,
    joined: Vec<u8>,
}

impl Joiner {
    pub fn new(kind: Kind, limit: usize) -> Joiner {
        Joiner { kind, limit, announced: None, joined: Vec::new() }
    }

    /// Returns the message once it is whole.
    pub fn add(&mut self, Frame { kind, payload }: Frame) -> Result<Option<Bytes>, Breach> {
        const TOO_LONG: Breach = "it sent a longer message than was agreed";
        if kind == Kind::Length && self.announced.is_none() {
            let length = payload[..]
                .try_into()
                .map(u64::from_le_bytes)
                .map_err(|_| "it sent a bad length")?;
            self.announced =
                Some(usize::try_from(length).ok().filter(|&n| n <= self.limit).ok_or(TOO_LONG)?);
            return Ok(None);
        }
        if kind != self.kind {
            return Err("it sent another kind of message than was due");
        }
        if self.joined.len() + payload.len() > self.announced.unwrap_or(self.limit) {
            return Err(TOO_LONG);
        }
        let Some(length) = self.announced else { return Ok(Some(payload)) };
        if self.joined.capacity() - self.joined.len() < payload.len() {
            // An announcement alone must not cost much memory, nor the message more than itself.
            let step = self.joined.len().max(16 * LONGEST_PAYLOAD);
            self.joined.reserve_exact(step.min(length - self.joined.len()));
        }
        self.joined.extend_from_slice(&payload);
        Ok((self.joined.len() == length).then(|| std::mem::take(&mut self.joined).into()))
    }
}

pub fn encode<T: Serialize>(message: &T) -> Result<Bytes, Breach> {
    let bytes = bincode::serde::encode_to_vec(message, standard());
    bytes.map(Bytes::from).map_err(|_| "a message to it cannot be encoded")
}

/// Decodes into at most about `limit` bytes of memory.
pub fn decode<T: DeserializeOwned>(bytes: &[u8], limit: usize) -> Result<T, Breach> {
    let allowance = Allowance::of(limit);
    let seed = allowance.paying_for(PhantomData);
    match bincode::serde::seed_decode_from_slice(seed, bytes, standard()) {
        Ok((message, used)) if used == bytes.len() => Ok(message),
        _ if allowance.is_overdrawn() => Err("it sent a message that would take too much memory"),
        _ => Err("it sent a message that cannot be decoded"),
    }
}

/// Takes any bytes through framing, joining and decoding, in reads of `step` bytes, and returns the
/// messages. For fuzzing.
pub fn decode_arbitrary(stream: &[u8], step: usize, limit: usize) -> Vec<Bytes> {
    let (mut buffer, mut joiner, mut messages) =
        (BytesMut::new(), Joiner::new(Kind::Typed, limit), vec![]);
    for read in stream.chunks(step.max(1)) {
        buffer.extend_from_slice(read);
        while let Some(frame) = FrameDecoder.decode(&mut buffer).transpose() {
            let Ok(Ok(whole)) = frame.map(|frame| joiner.add(frame)) else { return messages };
            if let Some(message) = whole {
                let _ = decode::<Failure>(&message, limit).map(|failure| failure.tamed());
                let _ = decode::<(Vec<String>, Option<Vec<u128>>, Vec<f64>)>(&message, limit);
                messages.push(message);
                joiner = Joiner::new(Kind::Typed, limit);
            }
        }
    }
    messages
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use bytes::Buf;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};
    use serde::Deserialize;

    use super::*;

    fn stream_of(messages: &[Vec<u8>]) -> Vec<u8> {
        let frames = messages.iter().flat_map(|message| split(Kind::Typed, message.clone().into()));
        let encoded = frames.map(Frame::encode).map(|mut all| all.copy_to_bytes(all.remaining()));
        Vec::from_iter(encoded).concat()
    }

    #[test]
    fn messages_around_the_frame_limit_come_back_whole_or_not_at_all() {
        for length in [LONGEST_PAYLOAD, LONGEST_PAYLOAD + 1, 2 * LONGEST_PAYLOAD] {
            let message = [Vec::from_iter((0..length).map(|i| (i % 251) as u8))];
            assert_eq!(decode_arbitrary(&stream_of(&message), 5000, length), message);
            assert!(decode_arbitrary(&stream_of(&message), 5000, length - 1).is_empty());
        }
    }

    #[test]
    fn leftover_bytes_and_false_lengths_are_refused() {
        assert_eq!(decode::<u8>(&[7], 0), Ok(7));
        assert!(decode::<u8>(&[7, 0], 0).is_err());
        let huge = encode(&(1u64 << 50)).unwrap();
        assert!(decode::<String>(&huge, usize::MAX).is_err());
        assert!(decode::<Vec<f64>>(&huge, usize::MAX).is_err());
        assert!(decode::<Vec<()>>(&huge, USUAL_LIMIT).is_err());
    }

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    enum Tree {
        Leaf,
        Text(String),
        Pair(u8, Option<Box<Tree>>),
        Branch { twigs: Vec<Tree>, notes: BTreeMap<u32, String> },
    }

    /// It opens if it may take four times `memory`, and not if it may take less than that memory.
    #[track_caller]
    fn assert_costs<T: Serialize + DeserializeOwned + PartialEq>(message: T, memory: usize) {
        let bytes = encode(&message).unwrap();
        assert!(decode(&bytes, 4 * memory) == Ok(message));
        assert!(decode::<T>(&bytes, memory - 1).is_err_and(|why| why.contains("memory")));
    }

    #[test]
    fn every_container_is_paid_for_at_its_size_in_memory() {
        const MANY: usize = 10_000;
        assert_costs(vec![String::new(); MANY], MANY * size_of::<String>());
        assert_costs(vec![Vec::<u8>::new(); MANY], MANY * size_of::<Vec<u8>>());
        assert_costs(vec![0u128; MANY], MANY * 16);
        assert_costs(Some(vec![None::<[u64; 8]>; MANY]), MANY * 72);
        assert_costs(vec![Box::new([0u64; 32]); MANY], MANY * 256);
        assert_costs(Tree::Text("x".repeat(MANY)), MANY);
        let (twigs, notes) = (vec![Tree::Leaf; MANY], BTreeMap::new());
        let branch = Box::new(Tree::Branch { twigs, notes });
        assert_costs(Tree::Pair(1, Some(branch)), MANY * size_of::<Tree>());
        let notes = (0..MANY as u32).map(|key| (key, String::new())).collect();
        assert_costs(Tree::Branch { twigs: Vec::new(), notes }, MANY * 28);
    }

    #[test]
    fn a_message_cannot_nest_without_end() {
        let nested = |depth| [&[2, 0, 1].repeat(depth)[..], &[0]].concat();
        assert!(decode::<Tree>(&nested(10), usize::MAX).is_ok());
        assert!(decode::<Tree>(&nested(1_000_000), usize::MAX).is_err());
    }

    fn seeded() -> Config {
        Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn reads_of_any_size_give_the_same_messages(
            messages in vec(vec(any::<u8>(), 0..200), 0..8),
            step in 1..300usize,
        ) {
            prop_assert_eq!(decode_arbitrary(&stream_of(&messages), step, 200), messages);
        }

        #[test]
        fn a_damaged_stream_gives_nothing_past_the_limit(
            messages in vec(vec(any::<u8>(), 0..40), 1..8),
            damage in vec(any::<(usize, u8)>(), 1..4),
        ) {
            let mut stream = stream_of(&messages);
            let length = stream.len();
            damage.into_iter().for_each(|(place, byte)| stream[place % length] = byte);
            prop_assert!(decode_arbitrary(&stream, 7, 40).iter().all(|whole| whole.len() <= 40));
        }
    }
}
