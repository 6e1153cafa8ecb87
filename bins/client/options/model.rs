//! Which class `fit` and `train` are to predict, from which rows, and where the model goes.

use clap::Args;
use eva_core::Suite;
use eva_data::Scale;
use eva_node::{ModelName, Training};

use super::for_party;
use super::partition::PartitionName;

#[derive(Args)]
pub struct ModelArguments {
    /// The label's positive class. Not needed for 0/1, true/false and yes/no
    #[arg(long, value_name = "VALUE")]
    positive: Option<String>,
    /// Match rows privately by this column, and not by position. A,B is a key of two columns, and
    /// bob:COLUMN is for one owner
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// How the table is split between the owners
    #[arg(long, value_enum, default_value = "vertical")]
    partition: PartitionName,
    /// The name to store the model under
    #[arg(long, value_name = "NAME", default_value = "model")]
    model: ModelName,
    /// Replace a model of that name
    #[arg(long)]
    replace: bool,
    /// Keep the model in shares: it predicts, but no one sees its coefficients
    #[arg(long)]
    no_reveal: bool,
}

impl ModelArguments {
    /// The other settings are at their defaults.
    pub fn training(&self, label: String) -> Training {
        Training {
            model: self.model.clone(),
            replace: self.replace,
            reveal: !self.no_reveal,
            suite: Suite::Private,
            split: self.partition.split(),
            label,
            positive: self.positive.clone(),
            id: for_party::key(&self.id),
            scale: Scale::Standard,
            l2: 0.0,
        }
    }
}
