//! The files in an owner's state folder.

pub mod approvals;
pub mod audit;
pub mod command_error;
pub mod content;
pub mod files;
pub mod formula;
pub mod frozen;
pub mod hash_key;
pub mod ledger;
pub mod origin;
pub mod quota;
pub mod sketch;
pub mod store;
