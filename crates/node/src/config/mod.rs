//! What a node is told by its operator. `docs/configuration.md` describes the files.

pub mod dataset;
mod files;
pub mod limits;
pub mod nodes;
pub mod policy;
