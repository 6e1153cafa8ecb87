//! What `predict` and `evaluate` both take.

use clap::Args;
use eva_node::ModelName;

use super::data::DataArguments;
use super::nodes::Nodes;
use super::suite::SuiteName;

#[derive(Args)]
pub struct Scoring {
    /// The stored model
    #[arg(long, value_name = "NAME", default_value = "model")]
    pub model: ModelName,
    /// The ID column, if it is not the one that the model remembers
    #[arg(long, value_name = "COLUMN")]
    pub id: Vec<String>,
    /// Accepted so that scripts can give every command the same suite. The model's is used.
    #[arg(long, value_enum, hide = true)]
    pub suite: Option<SuiteName>,
    #[command(flatten)]
    pub nodes: Nodes,
    #[command(flatten)]
    pub data: DataArguments,
}
