//! Finding the IDs that both owners have.

pub mod curve;
