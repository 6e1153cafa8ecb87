//! `STATE/hash.key`: without it, the hashes in the other stored files test no guess at an ID or a cell.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::files::{StateLock, read_json, write_json};

const VERSION: u32 = 1;
pub const KEY_FILE: &str = "hash.key";

#[derive(Serialize, Deserialize)]
pub struct HashKey {
    version: u32,
    key: Zeroizing<[u8; 32]>,
}

impl HashKey {
    pub fn read(state: &Path) -> io::Result<Option<HashKey>> {
        read_json(&state.join(KEY_FILE), 1..=VERSION)
    }

    pub fn read_or_make(state: &Path) -> io::Result<HashKey> {
        if let Some(key) = HashKey::read(state)? {
            return Ok(key);
        }
        let _lock = StateLock::take(state)?;
        if let Some(key) = HashKey::read(state)? {
            return Ok(key);
        }
        let mut made = HashKey { version: VERSION, key: Zeroizing::default() };
        getrandom::fill(&mut *made.key).map_err(|error| io::Error::other(error.to_string()))?;
        write_json(state, &state.join(KEY_FILE), &made).map(|()| made)
    }

    /// Hashes for different purposes have nothing to do with each other.
    pub fn hash(&self, purpose: &str, bytes: &[u8]) -> [u8; 32] {
        let mut hasher = blake3::Hasher::new_keyed(&self.key);
        *hasher.update(purpose.as_bytes()).update(&[0]).update(bytes).finalize().as_bytes()
    }

    /// Tells which key a file was written under.
    pub fn name(&self) -> String {
        short_hex(self.hash("name", &[]))
    }

    #[cfg(test)]
    pub fn of_byte(byte: u8) -> HashKey {
        HashKey { version: VERSION, key: [byte; 32].into() }
    }
}

/// 128 bits of a hash.
pub fn short_hex(hash: [u8; 32]) -> String {
    blake3::Hash::from_bytes(hash).to_hex()[..32].to_owned()
}
