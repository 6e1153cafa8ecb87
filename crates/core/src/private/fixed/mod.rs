//! Secret matrices of fixed-point numbers.

pub mod forms;
