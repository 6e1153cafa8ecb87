//! The client's options are wrong, or do not fit the data sets.

use eva_core::Party;
use eva_wire::{Cause, Failure};

use crate::common::failure::role_of;

#[derive(Debug, thiserror::Error)]
pub enum Mistake<'a> {
    #[error(
        "a model's name is up to 100 letters, digits, dots, dashes and underscores, and starts \
             with a letter or digit"
    )]
    ModelName,
    #[error("a fit runs in the private suite, on standardised columns")]
    FitSuite,
    #[error("give --alice and --bob {} each for this job", if *.0 == 1 { "once" } else { "twice" })]
    DatasetCount(usize),
    #[error("--l2 must be from 0 to {0}")]
    PenaltyRange(f64),
    #[error("--weights and --label name the same column")]
    WeightsAreLabel,
    #[error("write each --reference as COLUMN=VALUE, such as smoker=no")]
    ReferenceForm,
    #[error(
        "--reference {0:?} names no category of the model. Give one for each text column, and \
             not a rare one. A column of numeric codes needs --categorical, or its owner's \
             `categorical`"
    )]
    UnknownReference(&'a str),
    #[error("--where needs --formula: for all the columns, write LABEL ~ .")]
    ConditionAlone,
    #[error("--label and --formula name different labels: leave out --label")]
    TwoLabels,
    #[error(
        "a formula says how its categories are coded: leave out --reference and --pool-below, and \
         write relevel(x, ref = \"value\")"
    )]
    CodedTwice,
    #[error(
        "in an additive partition no one holds a whole cell, so a formula can only list plain \
         columns, with no --where"
    )]
    FormulaOnShares,
    #[error("an offset is in log odds, and this one's root mean square is above {0}")]
    LargeOffset(f64),
    #[error("this order was made for another connection, and a job runs only once")]
    Replayed,
    #[error("Alice and Bob did not get the same job from the same client")]
    DifferentOrders,
    #[error("--id names no column of {0}'s: add --id {prefix}:COLUMN", prefix = role_of(*.0).name())]
    NoKeyFor(Party),
    #[error("--id needs as many columns at each owner, but names {} of Alice's and {} of Bob's", .0[0], .0[1])]
    KeyLengths([usize; 2]),
    #[error("a hidden join needs --id, or rules to link rows by")]
    NothingToJoinBy,
    #[error(
        "{0} needs open matching, in which both owners learn which rows they share: leave out \
         --join hidden and --link"
    )]
    NeedsOpenMatching(&'a str),
    #[error("both owners need as many rules to link rows by, each with as many parts, but Alice's rules \
         have {:?} parts and Bob's {:?}", .0[0], .0[1])]
    RuleShapes([Vec<usize>; 2]),
    #[error("neither owner has a column {column:?}{}", unless_named(*key))]
    NoColumn { column: &'a str, key: Option<&'a str> },
    #[error("in a horizontal partition each owner has labels, but {lacking} has no column {column:?}{}", unless_named(*key))]
    NoLabelAt { lacking: Party, column: &'a str, key: Option<&'a str> },
    #[error("{owner}'s config does not name {column:?} as this data set's `{key}`")]
    NotOfferedAs { owner: Party, column: &'a str, key: &'a str },
    #[error("neither file has a column {0}")]
    NoSuchColumns(String),
    #[error(
        "to balance the classes of weighted rows, one owner must have both the label and the \
             weights"
    )]
    BalancedApart,
    #[error("{0}'s --negative is not the model's negative class")]
    OtherNegative(Party),
    #[error("`serve` takes one data set of Bob's, and none of Alice's")]
    ServedDatasets,
    #[error("this model pairs rows by position, and an applicant has none: name the key with --id")]
    NoApplicantKey,
    #[error("a batch of applicants is too large, or does not have the model's fields")]
    Batch,
}

/// Under a config, a column that is not offered under this `key` counts as absent.
fn unless_named(key: Option<&str>) -> String {
    key.map(|key| format!(" that its config names as `{key}`")).unwrap_or_default()
}

impl From<Mistake<'_>> for Failure {
    fn from(mistake: Mistake) -> Failure {
        Failure::refusal(Cause::Request, mistake)
    }
}
