//! A small stand-in for a set of rows, which shows whether another set is nearly the same.

use serde::{Deserialize, Serialize};

use super::hash_key::HashKey;
use crate::config::thresholds::MOST_CHANGED_ROWS;

const BUCKETS: usize = 4 * MOST_CHANGED_ROWS;

/// Each row's hash is added into one bucket, so a changed row changes one bucket at most.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct RowSketch {
    rows: usize,
    buckets: Vec<u32>,
}

impl RowSketch {
    /// The order of the keys does not matter.
    pub fn of(keys: impl Iterator<Item = impl AsRef<[u8]>>) -> RowSketch {
        let mut sketch = RowSketch { rows: 0, buckets: vec![0; BUCKETS] };
        for key in keys {
            let [place, a, b, c, d, ..] = *blake3::hash(key.as_ref()).as_bytes();
            sketch.buckets[usize::from(place) % BUCKETS] ^= u32::from_le_bytes([a, b, c, d]);
            sketch.rows += 1;
        }
        sketch
    }

    /// As it is stored. Buckets are equal exactly where they were, and test no guess at an ID.
    pub fn keyed(mut self, key: &HashKey) -> RowSketch {
        for (place, sum) in (0u8..).zip(&mut self.buckets) {
            let [a, b, c, d] = sum.to_le_bytes();
            *sum = u32::from_le_bytes(key.hash("sketch", &[place, a, b, c, d]).as_chunks().0[0]);
        }
        self
    }

    /// How many rows are in one set only. Rows that share a bucket may count once, which errs
    /// towards a refusal.
    pub fn changed_rows(&self, other: &RowSketch) -> usize {
        match self.buckets.iter().zip(&other.buckets).filter(|(a, b)| a != b).count() {
            0 => 0,
            buckets => buckets.max(self.rows.abs_diff(other.rows)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(ids: impl Iterator<Item = usize>) -> RowSketch {
        RowSketch::of(ids.map(|id| id.to_string())).keyed(&HashKey::of_byte(1))
    }

    #[test]
    fn counts_small_changes_and_never_overstates_them() {
        let rows = of(0..1000);
        assert_eq!(rows.changed_rows(&of((0..1000).rev())), 0);
        for changed in 1..=MOST_CHANGED_ROWS {
            assert_eq!(rows.changed_rows(&of(changed..1000)), changed);
            let swapped = rows.changed_rows(&of(changed..1000 + changed));
            assert!((changed..=2 * changed).contains(&swapped), "{swapped} for {changed}");
        }
        assert!(rows.changed_rows(&of(1000..2000)) > MOST_CHANGED_ROWS);
    }
}
