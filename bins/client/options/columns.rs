//! Which columns of local files to use, and how.

use clap::Args;
use eva_core::Party;
use eva_data::ColumnChoices;

use super::for_party;

#[derive(Args, Default, PartialEq)]
#[command(
    next_help_heading = "Columns of local files (separate names by commas, or repeat the option)"
)]
pub struct Columns {
    /// Use only these features
    #[arg(long, value_name = "NAMES")]
    columns: Vec<String>,
    /// Leave these out. bob:NAMES is for one owner
    #[arg(long, value_name = "NAMES")]
    drop: Vec<String>,
    /// One-hot encode these, whatever they look like
    #[arg(long, value_name = "NAMES")]
    categorical: Vec<String>,
    /// Read these as numbers, even if they look like IDs or dates, or have % or a currency
    #[arg(long, value_name = "NAMES")]
    numeric: Vec<String>,
}

impl Columns {
    pub fn choices(&self, party: Party) -> ColumnChoices {
        ColumnChoices {
            columns: self.columns.clone(),
            drop: for_party::all(&self.drop, party).map(String::from).collect(),
            categorical: self.categorical.clone(),
            numeric: self.numeric.clone(),
        }
    }
}
