//! Every option that picks rows or columns of local files, or reads their values. With `--config`
//! these belong to the owners, because a client could probe cells with them.

use anyhow::Result;
use clap::Args;
use eva_core::Party;
use eva_data::DataOptions;

use super::columns::Columns;
use super::frames::Frames;
use super::reading::Reading;
use super::values::Values;

#[derive(Args, Default, PartialEq)]
pub struct DataArguments {
    #[command(flatten)]
    rows: Rows,
    #[command(flatten)]
    columns: Columns,
    #[command(flatten)]
    values: Values,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    frames: Frames,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Rows of local files")]
struct Rows {
    /// The label's negative class
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    negative: Option<String>,
    /// Leave out rows whose label is missing, or is neither --positive nor --negative
    #[arg(long)]
    skip_unlabelled: bool,
    /// Pair rows by position, whatever columns suggest that their order differs
    #[arg(long, conflicts_with = "id")]
    by_position: bool,
}

impl DataArguments {
    /// Lists are still as they were typed: see [`DataOptions::split_lists`].
    pub fn options(&self, party: Party) -> Result<DataOptions> {
        let options = DataOptions {
            read: self.reading.options(party)?,
            values: self.values.options(party)?,
            choices: self.columns.choices(party),
            negative: self.rows.negative.clone(),
            skip_unlabelled: self.rows.skip_unlabelled,
            by_position: self.rows.by_position,
        };
        Ok(self.frames.apply(party, options))
    }
}
