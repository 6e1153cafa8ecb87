//! The format of local files.

use anyhow::Result;
use clap::Args;
use eva_core::Party;
use eva_data::ReadOptions;

use super::for_party;

#[derive(Args, Default, PartialEq)]
#[command(
    next_help_heading = "Format of local files (detected unless set; `bob:comma` sets it for one owner)"
)]
pub struct Reading {
    /// comma, semicolon or tab
    #[arg(long)]
    delimiter: Vec<String>,
    /// point or comma
    #[arg(long)]
    decimal: Vec<String>,
    /// Such as utf-8 or windows-1252
    #[arg(long)]
    encoding: Vec<String>,
    /// The sheet of an xlsx file
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// The row that holds the column names, counted from 1
    #[arg(long, value_name = "N")]
    header_row: Vec<String>,
}

impl Reading {
    pub fn options(&self, party: Party) -> Result<ReadOptions> {
        Ok(ReadOptions {
            delimiter: for_party::last(&self.delimiter, "--delimiter", party)?,
            decimal: for_party::last(&self.decimal, "--decimal", party)?,
            encoding: for_party::last(&self.encoding, "--encoding", party)?,
            sheet: for_party::last(&self.sheet, "--sheet", party)?,
            header_row: for_party::last(&self.header_row, "--header-row", party)?,
            ..ReadOptions::default()
        })
    }
}
