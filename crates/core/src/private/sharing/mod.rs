//! Secret vectors: where their masks come from, how they are opened, and how that is checked.

pub mod challenge;
pub mod input;
mod lanes;
pub mod opening;
mod products;
pub mod release;
pub mod seal;
pub mod session;
pub mod supply;
pub mod transcript;
pub mod values;
pub mod verify;
