//! An oblivious key-value store: the random band construction of Bienstock, Patel, Seo and Yeo.
//!
//! A key picks some of 128 neighbouring cells of a table, and its value is their XOR. Encoding
//! solves that linear system, which is quick because it is all but triangular.

const BAND: usize = u128::BITS as usize;

/// Which cells a key picks.
#[derive(Clone, Copy)]
pub struct Band {
    pub start: u32,
    bits: u128,
}

/// With a quarter to spare, up to 20,000,000 keys fail to encode with probability under 2^−41.
/// `docs/protocol.md` has the sum.
pub fn table_length(keys: usize) -> usize {
    keys + keys.div_ceil(4) + BAND
}

impl Band {
    /// From uniform `place` and `bits`.
    pub fn new(place: u64, bits: u128, table_length: usize) -> Band {
        let starts = (table_length - BAND + 1) as u128;
        Band { start: ((u128::from(place) * starts) >> 64) as u32, bits }
    }

    pub fn decode(self, table: &[u128]) -> u128 {
        let mut sum = 0;
        for (half, cells) in
            table[self.start as usize..][..BAND].as_chunks::<64>().0.iter().enumerate()
        {
            let mut bits = (self.bits >> (64 * half)) as u64;
            while bits != 0 {
                sum ^= cells[bits.trailing_zeros() as usize % 64];
                bits &= bits - 1;
            }
        }
        sum
    }
}

/// A table in which each band decodes to its value, unless they contradict each other. It is
/// quickest for bands in the order of their starts.
pub fn encode(pairs: impl Iterator<Item = (Band, u128)>, length: usize) -> Option<Vec<u128>> {
    // Each cell keeps at most one equation that begins there. The last bands overhang with zeros.
    let (mut equations, mut table) = (vec![0u128; length], vec![0u128; length + BAND]);
    for (Band { start, mut bits }, mut value) in pairs {
        let mut cell = start as usize;
        while bits != 0 {
            cell += bits.trailing_zeros() as usize;
            bits >>= bits.trailing_zeros();
            if equations[cell] == 0 {
                (equations[cell], table[cell]) = (bits, value);
            }
            bits ^= equations[cell];
            value ^= table[cell];
        }
        if value != 0 {
            return None;
        }
    }
    for (cell, &bits) in equations.iter().enumerate().rev() {
        table[cell] = Band { start: cell as u32, bits }.decode(&table);
    }
    table.truncate(length);
    Some(table)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Seed;

    fn pairs(count: usize, length: usize) -> Vec<(Band, u128)> {
        let words = Seed::from_public(count as u64).stream("pairs").words(3 * count);
        let pair = |three: &[[u8; 16]; 3]| {
            let [place, bits, value] = three.map(u128::from_le_bytes);
            (Band::new(place as u64, bits, length), value)
        };
        words.as_chunks().0.iter().map(pair).collect()
    }

    #[test]
    fn every_key_decodes_to_its_value() {
        for count in (0..200).chain([50_000]) {
            let pairs = pairs(count, table_length(count));
            let table = encode(pairs.iter().copied(), table_length(count)).unwrap();
            assert!(pairs.iter().all(|(band, value)| band.decode(&table) == *value));
        }
    }

    #[test]
    fn more_keys_than_cells_fail() {
        assert!(encode(pairs(1001, 1000).into_iter(), 1000).is_none());
    }

    /// Keys that cancel span some L cells. With k keys inside those, that has probability at most
    /// min(1, 2^(k − L)) ≤ θ^(k − L), and k is binomial.
    #[test]
    fn the_bound_on_failure_holds_at_the_largest_size() {
        let (keys, theta) = (20_000_000, 1.5f64);
        let length = table_length(keys);
        let density = keys as f64 / (length - BAND + 1) as f64;
        let span = |l: usize| {
            (density * (l - BAND + 1) as f64 * (theta - 1.0) - l as f64 * theta.ln()).exp()
        };
        let failure = length as f64 * (BAND..100_000).map(span).sum::<f64>();
        assert!(failure.log2() < -41.0, "{}", failure.log2());
    }
}
