//! One file for each command: its arguments, and what it does with them.

pub mod demo;
pub mod evaluate;
pub mod inspect;
pub mod op;
pub mod predict;
pub mod train;
