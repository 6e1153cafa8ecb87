//! `--partition`

use clap::ValueEnum;
use eva_node::Split;

#[derive(Clone, Copy, ValueEnum)]
pub enum PartitionName {
    /// The same rows, different columns
    Vertical,
    /// The same columns, different rows
    Horizontal,
    /// Each cell is the sum of the owners' cells
    Additive,
}

impl PartitionName {
    pub fn split(self) -> Split {
        match self {
            PartitionName::Vertical => Split::Vertical,
            PartitionName::Horizontal => Split::Horizontal,
            PartitionName::Additive => Split::Additive,
        }
    }
}
