//! What an expression is worth in each of one owner's rows, by R's rules.
//!
//! An expression becomes a function of the row, so that it takes no memory however long it is.

mod arguments;
mod categories;
pub mod frame;
mod functions;
mod notation;
mod operators;
pub mod spline;
pub mod value;

pub use categories::places_among;
pub use functions::{Variable, evaluate, variable};
