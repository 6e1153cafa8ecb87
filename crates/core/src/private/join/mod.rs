//! The hidden join: a table of public size whose cells are disguised, and in which each row has a
//! secret presence bit. `docs/protocol.md` has the argument.
//!
//! `places` and `picking` pair the rows, and `table` zeroes those that are absent. `coding` then
//! makes of the columns what an owner would make of them in the clear, `limits` holds them to the
//! owners' policies, and `report` is what the client is told. `cells` and `withholding` keep small
//! counts out of a result.

mod categories;
pub mod cells;
pub mod coding;
pub mod columns;
pub mod limits;
pub mod moments;
pub mod picking;
mod places;
pub mod report;
pub mod rows;
pub mod table;
mod terms;
pub mod weighting;
pub mod withholding;
