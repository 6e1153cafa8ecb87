//! A file that is compressed as a whole.

use std::io::{ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;

use super::room::Room;
use crate::error::{Error, refuse};

/// Any other content is returned as it is.
pub(super) fn unpacked(bytes: Vec<u8>, room: &Room) -> Result<Vec<u8>, Error> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let mut content = Vec::new();
    match MultiGzDecoder::new(&bytes[..]).take(room.left() + 1).read_to_end(&mut content) {
        Ok(length) => room.lease(length as u64).map(|_| content),
        Err(error) if error.kind() == ErrorKind::OutOfMemory => {
            refuse!("the file does not fit in memory; use a sample of its rows")
        }
        Err(_) => refuse!("the file is compressed with gzip, and is damaged or cut short"),
    }
}
