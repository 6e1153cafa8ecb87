//! Functions of a secret, through point functions that the CS deals.

pub mod evaluate;
mod histogram;
pub mod sums;
pub mod taylor;
#[cfg(test)]
mod tests;
pub mod tree;
pub mod walk;
