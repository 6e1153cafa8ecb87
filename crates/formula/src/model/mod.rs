//! From a parsed formula to the columns of a model.

mod blind;
pub mod cells;
pub mod columns;
pub mod layout;
pub mod part;
pub mod plan;
mod stacked;
mod terms;
