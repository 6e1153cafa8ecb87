//! `inspect`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use eva_cli::print;
use eva_core::Party;
use eva_data::{ClassNames, Roles, Table};

use crate::options::columns::Columns;
use crate::options::reading::Reading;

#[derive(Args)]
pub struct Inspect {
    /// A CSV, TSV or xlsx file
    pub file: PathBuf,
    /// Check this column as the ID
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Check this column as the label
    #[arg(long, value_name = "COLUMN")]
    pub label: Option<String>,
    /// The label's positive class
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub positive: Option<String>,
    #[command(flatten)]
    pub columns: Columns,
    #[command(flatten)]
    pub reading: Reading,
}

/// The file's owner runs this, so here errors may show cell values.
pub fn run(arguments: Inspect, json: bool) -> Result<()> {
    let Inspect { file, id, label, positive, columns, reading } = arguments;
    let table = match Table::read(&file, &reading.options(Party::Alice)?) {
        Ok(table) => table,
        Err(error) => bail!("{}: {error}\n{}", file.display(), error.detail().unwrap_or_default()),
    };
    let classes = ClassNames { positive, negative: None };
    let roles =
        Roles { id: id.as_deref(), label: label.as_deref(), classes, skip_unlabelled: false };
    let found = eva_data::inspect(&table, &columns.choices(), &roles);
    print(&if json { serde_json::to_string(&found)? } else { found.to_string() })?;
    if !found.is_usable() {
        bail!("{} cannot be used as it is", file.display());
    }
    Ok(())
}
