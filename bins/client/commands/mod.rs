//! One file for each command: its arguments, and what it does with them.

pub mod demo;
pub mod evaluate;
pub mod fit;
pub mod inspect;
pub mod mock;
pub mod models;
pub mod op;
pub mod predict;
pub mod scorecard;
pub mod serve;
pub mod status;
pub mod study;
pub mod train;
