//! Finding the IDs that both owners have: with the CS's help, on a curve without it, or at the CS
//! alone for a hidden join.

mod band;
pub mod curve;
pub mod dealt;
pub mod intersection;
pub mod pseudonyms;
