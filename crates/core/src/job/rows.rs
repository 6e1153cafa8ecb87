//! What an owner brings to a hidden join beside its features.

use std::fmt;

use crate::job::join::HiddenJoin;
use crate::role::Party;
use crate::wiping::Wiped;

/// A key, hashed. All zeros stand for none.
pub(crate) type Digest = [u8; 32];
pub(crate) const NO_KEY: Digest = [0; 32];

/// Something for each row of an owner's file, in the order of its features.
pub struct OwnRows {
    rows: usize,
    pub(crate) keys: Vec<Wiped<Digest>>,
    pub(crate) left_out: Vec<Option<u8>>,
    pub(crate) payload: Wiped<u8>,
    pub(crate) labels: Option<Vec<f64>>,
    pub(crate) folds: Vec<u8>,
}

impl OwnRows {
    /// That many rows, with no keys yet.
    pub fn new(rows: usize) -> OwnRows {
        OwnRows {
            rows,
            keys: Vec::new(),
            left_out: Vec::new(),
            payload: Wiped::default(),
            labels: None,
            folds: Vec::new(),
        }
    }

    /// Each row's key under the next rule. The keys must differ, and `None` matches nothing.
    pub fn with_rule(
        mut self,
        keys: impl IntoIterator<Item = Option<impl AsRef<[u8]>>>,
    ) -> OwnRows {
        let digest = |key: Option<_>| {
            key.map_or(NO_KEY, |key| *blake3::hash(AsRef::as_ref(&key)).as_bytes())
        };
        self.keys.push(Wiped(keys.into_iter().map(digest).collect()));
        self
    }

    /// For each row that is not to count even if it matches, the number of its reason.
    pub fn with_left_out(self, reasons: Vec<Option<u8>>) -> OwnRows {
        OwnRows { left_out: reasons, ..self }
    }

    /// Row after row, the bytes that the client gets with a score.
    pub fn with_payload(self, bytes: Vec<u8>) -> OwnRows {
        OwnRows { payload: Wiped(bytes), ..self }
    }

    /// The labels that the client gets with the scores. One owner has them all.
    pub fn with_labels(self, labels: Vec<bool>) -> OwnRows {
        OwnRows { labels: Some(labels.into_iter().map(f64::from).collect()), ..self }
    }

    /// Alice's: each row's fold, from 0, for a join [`with_folds`](HiddenJoin::with_folds).
    pub fn with_folds(self, folds: Vec<u8>) -> OwnRows {
        OwnRows { folds, ..self }
    }

    pub(crate) fn fits(&self, join: &HiddenJoin, party: Party) -> bool {
        self.keys.len() == join.rules && self.fits_section(join, party)
    }

    /// The same for a section of a study, which needs no keys.
    pub(crate) fn fits_section(&self, join: &HiddenJoin, party: Party) -> bool {
        let (side, rows, folds) = (join.side(party), self.rows, join.folds_of(party));
        rows == side.rows
            && self.folds.len() == if folds > 0 { rows } else { 0 }
            && self.folds.iter().all(|&fold| usize::from(fold) < folds)
            && self.keys.iter().all(|keys| keys.len() == rows)
            && [0, rows].contains(&self.left_out.len())
            && self.left_out.iter().flatten().all(|&reason| usize::from(reason) < side.reasons)
            && self.payload.len() == rows * side.payload
            && self.labels.as_ref().is_none_or(|labels| labels.len() == rows)
    }
}

impl fmt::Debug for OwnRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OwnRows")
    }
}
