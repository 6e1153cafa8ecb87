//! From a table to a matrix: tally the columns, judge them, fit the encoding and apply it.

mod apply;
pub(crate) mod categories;
mod coding;
mod extremes;
mod hidden;
pub(crate) mod identifiers;
mod levels;
pub(crate) mod notices;
mod outliers;
mod plain;
mod pooling;
mod preparation;
mod profile;
pub(crate) mod spellings;
pub(crate) mod survey;
mod tally;
mod unshared;
mod weights;

pub use apply::Prepared;
pub use coding::{CodedColumn, Coding};
pub use hidden::{Marker, Shape};
pub use plain::ColumnKind;
pub use pooling::POOL;
pub use preparation::Preparation;
pub(crate) use preparation::only_gaps;
pub use profile::Profile;

/// The rows that one thread takes at a time. It is fixed so that sums are added in the same order
/// however many threads there are.
const TASK_ROWS: usize = 2048;
