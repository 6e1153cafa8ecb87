//! Which columns of local files to use, and how.

use clap::Args;
use eva_data::ColumnChoices;

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Columns of local files (lists are separated by commas)")]
pub struct Columns {
    /// Use only these features
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// Leave these out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    drop: Vec<String>,
    /// One-hot encode these, whatever they look like
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    categorical: Vec<String>,
    /// Read these as numbers, even if they look like identifiers
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    numeric: Vec<String>,
}

impl Columns {
    pub fn choices(&self) -> ColumnChoices {
        ColumnChoices {
            columns: self.columns.clone(),
            drop: self.drop.clone(),
            categorical: self.categorical.clone(),
            numeric: self.numeric.clone(),
        }
    }
}
