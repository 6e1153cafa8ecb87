//! Formulas and conditions, from their text to the joint model matrix.

mod against_r;
mod examples;
mod meaning;
mod refusals;
mod support;
