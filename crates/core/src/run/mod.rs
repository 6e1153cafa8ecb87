//! What callers use: admitting a job, running each node, and joining the shares.

mod admit;
pub mod nodes;
pub mod share;
pub mod simulation;
