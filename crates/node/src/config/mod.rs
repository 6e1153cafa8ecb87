//! What a node is told by its operator. `docs/configuration.md` describes the files.

mod authorise;
mod cautions;
mod choices;
pub mod contacts;
mod data_keys;
pub mod dataset;
pub mod files;
pub mod limits;
pub mod nodes;
pub mod policy;
pub mod rewrite;
mod schedule;
pub mod supply;
mod texts;
pub mod thresholds;
pub mod upgrade;
pub mod version;
pub mod weighing;
