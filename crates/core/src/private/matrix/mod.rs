//! Products with matrices: the owners' data, and matrices that are secret from everyone.

mod cells;
mod columns;
pub mod data;
mod disguised;
pub mod secret;
