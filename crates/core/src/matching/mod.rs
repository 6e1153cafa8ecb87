//! Finding the IDs that both owners have: with the CS's help, or on a curve without it.

mod band;
pub mod curve;
pub mod dealt;
pub mod intersection;
