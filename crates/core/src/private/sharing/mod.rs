//! Secret vectors: where their masks come from, how they are opened, and how that is checked.

pub mod check;
pub mod session;
pub mod supply;
pub mod values;
