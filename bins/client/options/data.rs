//! Every option that picks rows or columns of local files, or reads their values. With `--config`
//! these belong to the owners, because a client could probe cells with them.

use anyhow::Result;
use clap::Args;
use eva_cli::data_options::DataFlags;
use eva_core::Party;
use eva_data::DataOptions;

use super::frames::Frames;

#[derive(Args, Default)]
pub struct DataArguments {
    #[command(flatten)]
    flags: DataFlags,
    #[command(flatten)]
    frames: Frames,
}

impl DataArguments {
    pub fn is_empty(&self) -> bool {
        self.flags.is_empty() && self.frames == Frames::default()
    }

    /// Lists are still as they were typed: see [`DataOptions::split_lists`].
    pub fn options(&self, party: Party) -> Result<DataOptions> {
        Ok(self.frames.apply(party, self.flags.options(party)?))
    }
}
