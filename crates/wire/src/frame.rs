//! Frames: one byte for the kind, four for the length (little-endian), and the payload.

use std::io;

use bytes::buf::Chain;
use bytes::{Buf, Bytes, BytesMut};
use tokio_util::codec::Decoder;

/// A longer message goes as several frames.
pub const LONGEST_PAYLOAD: usize = 1 << 20;
const HEADER_BYTES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The first frame each way.
    Hello,
    Heartbeat,
    /// The length of a message that takes several frames.
    Length,
    /// All or part of a message in bincode.
    Typed,
    /// All or part of a message of raw bytes.
    Raw,
    /// The last frame, with the reason for giving up.
    Abort,
    /// The last frame, when all is well.
    Close,
    /// Beside the messages: the role of a node at which the job is queued.
    Queued,
}

pub struct Frame {
    pub kind: Kind,
    pub payload: Bytes,
}

pub type Encoded = Chain<io::Cursor<[u8; HEADER_BYTES]>, Bytes>;

impl Frame {
    pub fn empty(kind: Kind) -> Frame {
        Frame { kind, payload: Bytes::new() }
    }

    /// The header and the payload, which is not copied.
    pub fn encode(self) -> Encoded {
        let [a, b, c, d] = (self.payload.len() as u32).to_le_bytes();
        io::Cursor::new([self.kind as u8, a, b, c, d]).chain(self.payload)
    }
}

pub struct FrameDecoder;

impl Decoder for FrameDecoder {
    type Item = Frame;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        use Kind::*;
        let Some(&[kind, a, b, c, d]) = buffer.first_chunk() else { return Ok(None) };
        let kind = [Hello, Heartbeat, Length, Typed, Raw, Abort, Close, Queued]
            .get(usize::from(kind))
            .copied();
        let kind = kind.ok_or_else(|| io::Error::other("it sent a frame of an unknown kind"))?;
        let length = u32::from_le_bytes([a, b, c, d]) as usize;
        if length > LONGEST_PAYLOAD {
            return Err(io::Error::other("it sent a frame above the size limit"));
        }
        if buffer.len() < HEADER_BYTES + length {
            if buffer.capacity() < HEADER_BYTES + length {
                // A buffer of just this size: receivers keep large payloads for a whole job, and
                // each must pin no more than itself.
                let mut room = BytesMut::with_capacity(HEADER_BYTES + length);
                room.extend_from_slice(buffer);
                *buffer = room;
            }
            return Ok(None);
        }
        buffer.advance(HEADER_BYTES);
        Ok(Some(Frame { kind, payload: buffer.split_to(length).freeze() }))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        match self.decode(buffer)? {
            None if !buffer.is_empty() => Err(io::Error::other("a frame was cut off")),
            frame => Ok(frame),
        }
    }
}
