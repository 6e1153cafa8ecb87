//! All randomness: seeds from the operating system, expanded with AES in counter mode.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes::{Aes128Enc, Block};
use ndarray_rand::rand::RngCore;
use ndarray_rand::rand::rand_core::impls::fill_bytes_via_next;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use crate::error::{Error, Result};

/// 128 bits as they travel: little-endian, with no alignment.
pub(crate) type Word = [u8; 16];

/// A secret from which independent streams are derived by name.
#[derive(Serialize, Deserialize)]
pub(crate) struct Seed(pub [u8; Seed::BYTES]);

impl Seed {
    pub const BYTES: usize = 32;

    pub fn from_os() -> Result<Seed> {
        let mut seed = Seed([0; Seed::BYTES]);
        getrandom::fill(&mut seed.0).map_err(|error| Error::Randomness(error.to_string()))?;
        Ok(seed)
    }

    /// For public orders and for tests. Never for masks.
    pub fn from_public(number: u64) -> Seed {
        Seed(*blake3::hash(&number.to_le_bytes()).as_bytes())
    }

    pub fn derive(&self, label: &str) -> Seed {
        Seed(*blake3::keyed_hash(&self.0, label.as_bytes()).as_bytes())
    }

    pub fn cipher(&self, label: &str) -> Cipher {
        Cipher::new(self.derive(label).0.as_chunks().0[0])
    }

    pub fn stream(&self, label: &str) -> Stream {
        Stream { cipher: self.cipher(label), position: 0, spare: [[0; 16]; 64], spare_left: 0 }
    }
}

impl Drop for Seed {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

/// A permutation's output can be told from random words once there are many of them. So a long
/// stream, or a long row of short ones, goes on under further keys, and none gives 2^23 words.
const WORDS_PER_KEY: u64 = 1 << 22;
const STREAMS_PER_KEY: u64 = 64;

/// AES-128 over many words at once, which keeps the CPU's pipelines full.
pub(crate) struct Cipher(Aes128Enc);

impl Cipher {
    /// Words that stay in the first-level cache between two passes. The cipher takes them in
    /// batches of 8, 30 or 64, as the CPU allows.
    pub const RUN: usize = 960;

    pub fn new(key: Word) -> Cipher {
        Cipher(Aes128Enc::new(&key.into()))
    }

    fn encrypt(&self, words: &mut [Word]) {
        self.0.encrypt_blocks(Block::cast_slice_from_core_mut(words));
    }

    pub fn encrypt_into(&self, words: &[Word], out: &mut [Word]) {
        let (words, out) =
            (Block::cast_slice_from_core(words), Block::cast_slice_from_core_mut(out));
        self.0.encrypt_blocks_b2b(words, out).expect("the caller gives equal lengths");
    }

    /// Key stream number `stream`, from word `position` on. Large masks are expanded again this
    /// way, and not stored.
    pub fn expand(&self, stream: u64, mut position: u64, mut out: &mut [Word]) {
        while !out.is_empty() {
            let left = WORDS_PER_KEY - position % WORDS_PER_KEY;
            let words;
            (words, out) = out.split_at_mut(out.len().min(left as usize));
            match (stream / STREAMS_PER_KEY, position / WORDS_PER_KEY) {
                (0, 0) => self.count(stream, position, words),
                (streams, part) => self.subkey(streams, part).count(stream, position, words),
            }
            position += words.len() as u64;
        }
    }

    /// No stream's number has the top bit, so this key is no word of any stream.
    fn subkey(&self, streams: u64, part: u64) -> Cipher {
        let mut key = Zeroizing::new([[0; 16]]);
        self.count(streams | 1 << 63, part, &mut *key);
        Cipher::new(key[0])
    }

    fn count(&self, stream: u64, position: u64, out: &mut [Word]) {
        for (run, first) in out.chunks_mut(Cipher::RUN).zip((position..).step_by(Cipher::RUN)) {
            for (word, counter) in run.iter_mut().zip(first..) {
                *word = bytemuck::cast([counter.to_le(), stream.to_le()]);
            }
            self.encrypt(run);
        }
    }
}

/// A key stream that only moves forward, so nothing in it is used twice.
pub(crate) struct Stream {
    cipher: Cipher,
    position: u64,
    spare: [Word; 64],
    spare_left: usize,
}

impl Stream {
    pub fn words(&mut self, count: usize) -> Vec<Word> {
        let mut words = vec![[0; 16]; count];
        self.fill(&mut words);
        words
    }

    pub fn fill(&mut self, words: &mut [Word]) {
        self.cipher.expand(0, self.position, words);
        self.position += words.len() as u64;
    }

    /// A stream of its own, from this one's next words.
    pub fn branch(&mut self) -> Stream {
        Seed(Zeroizing::new(self.words(2)).as_flattened().as_chunks().0[0]).stream("branch")
    }

    #[cold]
    fn refill(&mut self) {
        self.cipher.expand(0, self.position, &mut self.spare);
        self.position += self.spare.len() as u64;
        self.spare_left = 2 * self.spare.len();
    }

    /// Fisher–Yates, written out so that a seed gives the same order in every release.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u64 + 1) as usize);
        }
    }

    /// Uniform, with no bias (Lemire, 2019).
    fn below(&mut self, end: u64) -> u64 {
        loop {
            let product = u128::from(self.next_u64()) * u128::from(end);
            if product as u64 >= end || product as u64 >= end.wrapping_neg() % end {
                return (product >> 64) as u64;
            }
        }
    }
}

impl RngCore for Stream {
    #[inline]
    fn next_u64(&mut self) -> u64 {
        if self.spare_left == 0 {
            self.refill();
        }
        self.spare_left -= 1;
        u64::from_le_bytes(self.spare.as_flattened().as_chunks().0[self.spare_left])
    }

    fn next_u32(&mut self) -> u32 {
        self.next_u64() as u32
    }

    fn fill_bytes(&mut self, out: &mut [u8]) {
        fill_bytes_via_next(self, out);
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.spare.zeroize();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Without a second draw, every third number below this end would come twice as often.
    #[test]
    fn draws_and_shuffles_have_no_bias() {
        let (mut stream, mut thirds, mut orders) =
            (Seed::from_public(1).stream("test"), [0; 3], [0; 9]);
        for _ in 0..6000 {
            thirds[(stream.below(3 << 62) % 3) as usize] += 1;
            let mut order = [0, 1, 2];
            stream.shuffle(&mut order);
            orders[3 * order[0] + order[1]] += 1;
        }
        assert!(thirds.iter().all(|count| (1850..2150).contains(count)), "{thirds:?}");
        assert_eq!(orders.iter().filter(|count| (880..1120).contains(*count)).count(), 6);
    }

    #[test]
    fn long_streams_go_on_under_new_keys_however_they_are_cut() {
        let cipher = Seed::from_public(1).cipher("test");
        let words = |expand: fn(&Cipher, u64, u64, &mut [Word]), stream, position, count| {
            let mut words = vec![[0; 16]; count];
            expand(&cipher, stream, position, &mut words);
            words
        };
        let start = WORDS_PER_KEY - 2;
        let (across, one_key) =
            (words(Cipher::expand, 0, start, 4), words(Cipher::count, 0, start, 4));
        assert!(across[..2] == one_key[..2] && across[2] != one_key[2] && across[3] != one_key[3]);
        assert_eq!(across[3..], words(Cipher::expand, 0, start + 3, 1));
        let is_first_key =
            |stream| words(Cipher::expand, stream, 0, 1) == words(Cipher::count, stream, 0, 1);
        assert!(is_first_key(STREAMS_PER_KEY - 1) && !is_first_key(STREAMS_PER_KEY));
    }
}
