//! Scored rows, and counting among them.

/// A probability, and whether its row is positive.
pub(super) type Scored = (f64, bool);

pub(super) fn positives(rows: &[Scored]) -> usize {
    rows.iter().filter(|(_, positive)| *positive).count()
}

pub(super) fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// Adds in pairs, which keeps the digits of a sum over millions of rows.
pub(super) fn mean(rows: &[Scored], term: fn(Scored) -> f64) -> f64 {
    fn sum(rows: &[Scored], term: fn(Scored) -> f64) -> f64 {
        if rows.len() <= 64 {
            return rows.iter().copied().map(term).sum();
        }
        let (first, second) = rows.split_at(rows.len() / 2);
        sum(first, term) + sum(second, term)
    }
    sum(rows, term) / rows.len().max(1) as f64
}
