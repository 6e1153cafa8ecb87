//! The private suite: fixed point in the field of 2^127 − 1. `docs/protocol.md` describes it.
//!
//! Each folder uses only those before it: `arithmetic`, `sharing`, then `lookup` and `matrix`, then
//! `fixed`, `join`, `jobs` and `fit`, and last `serving`, `assess` and `study`. On top, `compute` runs a job at a node and `output` reads its result.

pub(crate) mod arithmetic;
pub(crate) mod assess;
pub mod benchmarks;
pub(crate) mod compute;
pub(crate) mod fit;
mod fixed;
pub(crate) mod jobs;
pub(crate) mod join;
mod lookup;
mod matrix;
pub(crate) mod output;
pub mod serving;
pub(crate) mod sharing;
pub(crate) mod study;
