//! `inspect`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use eva_cli::{events, print};
use eva_core::Party;
use eva_data::{ClassNames, Roles, Table};

use crate::embedded;
use crate::options::data::DataArguments;
use crate::options::for_party;

#[derive(Args)]
pub struct Inspect {
    /// A CSV, TSV, xlsx or Parquet file
    pub file: PathBuf,
    /// Check this column as the ID
    #[arg(long, value_name = "COLUMN")]
    pub id: Vec<String>,
    /// Check this column as the label
    #[arg(long, value_name = "COLUMN")]
    pub label: Option<String>,
    /// The label's positive class
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub positive: Option<String>,
    /// Whose file it is, for options that start with `alice:` or `bob:`
    #[arg(long, value_parser = ["alice", "bob"], default_value = "alice")]
    pub owner: String,
    #[command(flatten)]
    pub data: DataArguments,
}

/// The file's owner runs this, so here errors may show cell values.
pub fn run(arguments: Inspect, json: bool) -> Result<()> {
    let Inspect { file, id, label, positive, owner, data } = arguments;
    let party = if owner == "bob" { Party::Bob } else { Party::Alice };
    let name = eva_node::name_of_file(&file);
    let mut options = data.options(party)?;
    let mut table = match Table::read(&file, &options.read) {
        Ok(table) => table,
        Err(error) => bail!(
            "{name}: {}\n{}",
            error.worded(options.reader),
            error.detail().unwrap_or_default()
        ),
    };
    options.split_lists(|name| table.has_column(name));
    table.interpret(options.values, &options.choices.numeric)?;
    let key = for_party::key(&id).and_then(|id| eva_node::own_key(&id, party));
    let roles = Roles {
        id: key.as_deref(),
        label: label.as_deref(),
        classes: ClassNames { positive, negative: options.negative },
        skip_unlabelled: options.skip_unlabelled,
    };
    let found = eva_data::inspect(&table, &options.choices, &roles).worded(options.reader);
    print(&match json {
        _ if events::are_on() => embedded::of_inspection(&found)?,
        true => serde_json::to_string(&found)?,
        false => found.to_string(),
    })?;
    if !found.is_usable() {
        bail!("{name} cannot be used as it is");
    }
    Ok(())
}
