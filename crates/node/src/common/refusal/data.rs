//! The owners' tables cannot be used together. What is wrong with one file alone, `eva_data` says.

use eva_core::Party;
use eva_wire::{Cause, Failure};

#[derive(Debug, thiserror::Error)]
pub enum Unusable<'a> {
    /// What either owner has found in its file, or both in their profiles.
    #[error("{0}")]
    Files(String),
    #[error("a table has too many rows")]
    TooTall,
    #[error(
        "`fit` takes up to {most} features, and these columns make {features}: leave some out, \
             or use `train`"
    )]
    TooWide { features: usize, most: usize },
    #[error(
        "there is nothing to fit: beside the label, every column is constant, or has only \
             categories so rare that they are pooled (--pool-below, or an owner's `pool_below`)"
    )]
    NoFeatures,
    #[error(
        "no row is left that both owners have, with no gap in the formula's columns, and that meets any condition"
    )]
    NoRowForFormula,
    #[error("a column is too large to scale")]
    TooLargeToScale,
    #[error("one owner or the other leaves out every row")]
    AllLeftOut,
    #[error("Alice has {} rows and Bob has {}, so they cannot match by position: name a column \
             that identifies rows with --id{}", rows[0], rows[1], without_blanks(first_blank))]
    UnequalLengths { rows: [usize; 2], first_blank: [Option<usize>; 2] },
    #[error("Alice and Bob have no ID in common. {advice}")]
    NoCommonId { advice: &'a str },
    #[error(
        "no row of Alice's is linked to one of Bob's: `inspect` shows for how many rows each rule is usable"
    )]
    NoLink,
    #[error("the joined rows have only one class")]
    OneClass,
    #[error("the joined rows break a limit of the join")]
    PastLimits,
    #[error("the category that --reference names in {0:?} is too rare among the joined rows")]
    RareReference(&'a str),
    #[error("Alice's and Bob's configs name different classes as `positive`")]
    DifferentPositives,
    #[error(
        "both owners bring the `{key}`, and {owner}'s {column:?} would not count: name it in \
             one owner's data set only"
    )]
    BroughtTwice { key: &'a str, owner: Party, column: &'a str },
    #[error("in a horizontal partition each owner has weights or neither does, but {0} has none")]
    NoWeightsAt(Party),
}

fn without_blanks(first_blank: &[Option<usize>; 2]) -> String {
    let blanks = Party::BOTH.into_iter().zip(first_blank).filter_map(|(party, row)| {
        Some(format!(". {party}'s count is without blank rows, such as row {}", (*row)?))
    });
    blanks.collect()
}

impl From<Unusable<'_>> for Failure {
    fn from(unusable: Unusable) -> Failure {
        Failure::refusal(Cause::Data, unusable)
    }
}
