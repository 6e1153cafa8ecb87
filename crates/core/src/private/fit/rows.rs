//! Some rows of a table whose vectors share their flights: the first so many of a few batches.

use std::ops::Range;

use super::plan::Plan;
use crate::job::layout::{Batch, Layout};
use crate::private::arithmetic::field::Fp;

/// A vector for them has each batch's entries in turn.
pub struct Rows(pub Vec<Batch>);

impl Rows {
    /// All rows, run by run.
    pub fn runs(plan: &Plan, layout: &Layout) -> Vec<Rows> {
        let (count, length) = (layout.batch_count(), plan.run_length());
        let run =
            |first| Rows((first..count.min(first + length)).map(|own| layout.batch(own)).collect());
        (0..count).step_by(length).map(run).collect()
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|own| own.rows).sum()
    }

    /// One row in `sampling`: the head of every batch, so that a sorted table is sampled from end to end.
    pub fn sample(&self, sampling: usize) -> Rows {
        Rows(self.0.iter().map(|own| own.head(own.rows.div_ceil(sampling))).collect())
    }

    /// Each batch, with the places of its entries.
    pub fn each(&self) -> impl Iterator<Item = (&Batch, Range<usize>)> {
        self.0.iter().scan(0, |end, batch| {
            *end += batch.rows;
            Some((batch, *end - batch.rows..*end))
        })
    }

    /// Their entries of a `column` of the whole table.
    pub fn of_table(&self, column: &[Fp]) -> Vec<Fp> {
        Vec::from_iter(self.0.iter().map(|own| &column[own.first_row..][..own.rows])).concat()
    }

    /// Their entries of a `vector` for the rows that they are a sample of.
    pub fn of(&self, all: &Rows, vector: &[Fp]) -> Vec<Fp> {
        let heads =
            self.0.iter().zip(all.each()).map(|(own, (_, places))| &vector[places][..own.rows]);
        Vec::from_iter(heads).concat()
    }
}
