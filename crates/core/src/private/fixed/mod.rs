//! Secret matrices of fixed-point numbers. A product is `Pending`, then `Exact` once a flight has
//! opened it, and then `Fixed` again once it is rounded.

pub mod floors;
pub mod forms;
mod order;
mod reciprocal;
pub mod steps;
