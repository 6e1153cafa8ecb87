//! What the jobs of a running node have in common, whatever its role.

pub mod links;
pub mod node;
pub mod rendezvous;
pub mod sessions;
pub mod slots;
pub mod spares;
pub mod tally;
pub mod verdicts;
