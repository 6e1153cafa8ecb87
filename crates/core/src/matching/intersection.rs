//! The result of matching.

use rayon::prelude::*;

use crate::net::traffic::Traffic;

/// What one party learns from matching.
#[derive(Debug)]
pub struct Intersection {
    /// Which of its IDs the other party has too, in the IDs' byte order, which both share.
    pub rows: Vec<usize>,
    /// What it sent.
    pub traffic: Traffic,
}

impl Intersection {
    pub(super) fn in_byte_order(
        ids: &[impl AsRef<str> + Sync],
        rows: Vec<usize>,
        traffic: Traffic,
    ) -> Intersection {
        // Most IDs differ within 16 bytes, and then sorting never has to fetch them.
        let with_head = |row: usize| {
            let (id, mut head) = (ids[row].as_ref().as_bytes(), [0; 16]);
            head.iter_mut().zip(id).for_each(|(to, &byte)| *to = byte);
            (u128::from_be_bytes(head), row)
        };
        let mut rows: Vec<_> = rows.into_par_iter().with_min_len(4096).map(with_head).collect();
        rows.par_sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| ids[a.1].as_ref().cmp(ids[b.1].as_ref()))
        });
        Intersection { rows: rows.into_iter().map(|(_, row)| row).collect(), traffic }
    }
}
