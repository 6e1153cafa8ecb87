//! Functions of a secret, through point functions that the CS deals.

pub mod evaluate;
pub mod taylor;
pub mod tree;
