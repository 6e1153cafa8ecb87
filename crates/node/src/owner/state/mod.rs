//! The files in an owner's state folder.

pub mod audit;
pub mod ledger;
pub mod origin;
pub mod sketch;
pub mod store;
