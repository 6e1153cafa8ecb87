//! Formulas and conditions, from their text to the joint model matrix.

mod against_r;
mod examples;
mod refusals;
mod support;
