//! The format of local files.

use std::str::FromStr;

use anyhow::{Result, anyhow};
use clap::Args;
use eva_core::Party;
use eva_data::ReadOptions;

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
            delimiter: for_party(&self.delimiter, "--delimiter", party)?,
            decimal: for_party(&self.decimal, "--decimal", party)?,
            encoding: for_party(&self.encoding, "--encoding", party)?,
            sheet: for_party(&self.sheet, "--sheet", party)?,
            header_row: for_party(&self.header_row, "--header-row", party)?,
        })
    }
}

/// The last of `values` that is meant for `party`, or for both.
fn for_party<T: FromStr<Err: std::fmt::Display>>(
    values: &[String],
    flag: &str,
    party: Party,
) -> Result<Option<T>> {
    let [own, other] = party.ordered("alice:", "bob:");
    let value = values.iter().rfind(|value| !value.starts_with(other));
    let parsed = value.map(|value| value.strip_prefix(own).unwrap_or(value).parse());
    parsed.transpose().map_err(|why| anyhow!("{flag}: {why}"))
}
