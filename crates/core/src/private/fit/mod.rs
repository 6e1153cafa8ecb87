//! The converged fit: Newton's method, with the loss, gradient, Hessian and inverse kept secret.

mod aliasing;
pub mod bounds;
mod descent;
mod escape;
pub mod fitted;
mod inverse;
pub mod joined;
pub mod newton;
pub mod plan;
pub mod precision;
mod results;
mod sampling;
mod status;
pub mod step;
mod sweep;
pub mod table;
pub mod units;
mod variances;
pub mod wald;
