//! The converged fit: Newton's method, with the loss, gradient, Hessian and inverse kept secret.

mod inverse;
pub mod newton;
pub mod plan;
pub mod results;
mod sampling;
mod step;
mod sweep;
mod units;
mod variances;
