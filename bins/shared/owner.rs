//! The commands with which an owner's operator offers data, and looks after models.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, Subcommand};
use eva_node::{DatasetKeys, ModelName, Offers, Role, ServiceConfig};

use crate::setup::RELOAD;
use crate::table::{aligned, or_dash};
use crate::{print, warn};

/// The names of the commands below, which the CS does not show.
pub const COMMANDS: [&str; 5] = ["add-data", "renew", "grant", "revoke", "models"];

#[derive(Subcommand)]
pub enum OwnerCommand {
    /// Offer a file as a data set, and show how it is read
    AddData(Box<AddData>),
    /// Accept a frozen data set's file as it is now, and say how much has changed
    Renew {
        /// The data set
        name: String,
        /// Only say how much has changed
        #[arg(long)]
        dry_run: bool,
    },
    /// Let a trusted client do more, or name more data sets
    Grant(Rights),
    /// Take rights away from a client. With no options, stop trusting its key
    Revoke(Rights),
    /// List this owner's shares of models
    Models {
        /// Delete this owner's share of a model
        #[arg(long, value_name = "NAME")]
        delete: Option<ModelName>,
    },
}

#[derive(Args)]
pub struct Rights {
    /// The client's name, as `trust` showed it
    client: String,
    #[command(flatten)]
    permissions: Permissions,
    /// Data sets, separated by commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    datasets: Vec<String>,
}

#[derive(Args)]
struct Permissions {
    /// Of fit, train, predict, evaluate, op, receive-model, delete-model and manage-models, separated
    /// by commas [at a client's first grant: fit,receive-model,delete-model]
    #[arg(long, value_name = "PERMISSIONS", value_delimiter = ',')]
    allow: Vec<String>,
}

#[derive(Args)]
#[command(mut_arg("allow", |allow| allow.requires("grant")))]
pub struct AddData {
    /// What clients call it
    name: String,
    /// A CSV, TSV or xlsx file. It stays where it is, and is read again for each job
    file: PathBuf,
    /// The column that identifies rows
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The column to predict, if this owner has it
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// The label's positive class. Not needed for 0/1, true/false and yes/no
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    positive: Option<String>,
    /// Use only these features, separated by commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// Leave these out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    drop: Vec<String>,
    /// Read these as categories, whatever they look like
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    categorical: Vec<String>,
    /// Read these as numbers, even if they look like identifiers
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    numeric: Vec<String>,
    /// Any other key of a data set, such as partition=horizontal or header_row=3
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace a data set of that name. Clients that may use it still may
    #[arg(long)]
    replace: bool,
    /// Also grant it to this client, as `grant` does
    #[arg(long, value_name = "CLIENT")]
    grant: Option<String>,
    #[command(flatten)]
    permissions: Permissions,
}

impl OwnerCommand {
    pub async fn run(self, role: Role, config: &Path) -> Result<()> {
        match self {
            OwnerCommand::AddData(data) => edit(role, config, |offers| data.add_to(offers)),
            OwnerCommand::Grant(Rights { client, permissions, datasets }) => {
                edit(role, config, |offers| {
                    Ok(offers.grant(&client, &permissions.allow, &datasets)?)
                })
            }
            OwnerCommand::Revoke(Rights { client, permissions, datasets }) => {
                edit(role, config, |offers| {
                    Ok(offers.revoke(&client, &permissions.allow, &datasets)?)
                })
            }
            OwnerCommand::Renew { name, dry_run } => {
                let renewal = ServiceConfig::load(config, role)?.renew(&name, dry_run)?;
                renewal.caution.iter().for_each(|caution| warn("warning", caution));
                print(&crate::printable_lines(&renewal.account))
            }
            OwnerCommand::Models { delete: None } => {
                list(&ServiceConfig::load(config, role)?).await
            }
            OwnerCommand::Models { delete: Some(name) } => {
                ServiceConfig::load(config, role)?.delete_share(&name).await?;
                print(&format!("Deleted {role}'s share of model `{name}`."))
            }
        }
    }
}

impl AddData {
    fn add_to(self, offers: &mut Offers) -> Result<String> {
        let mut keys = DatasetKeys::default();
        for (key, text) in [("id", self.id), ("label", self.label), ("positive", self.positive)] {
            keys.text(key, text.as_deref());
        }
        keys.list("columns", &self.columns);
        keys.list("drop", &self.drop);
        keys.list("categorical", &self.categorical);
        keys.list("numeric", &self.numeric);
        self.set.iter().try_for_each(|setting| keys.setting(setting))?;
        let reading = offers.add_data(&self.name, &self.file, keys, self.replace)?;
        let added = format!("{}\nAdded data set `{}`.", reading.trim_end(), self.name);
        Ok(match self.grant {
            Some(client) => {
                added + "\n" + &offers.grant(&client, &self.permissions.allow, &[self.name])?
            }
            None => added,
        })
    }
}

fn edit(
    role: Role,
    config: &Path,
    change: impl FnOnce(&mut Offers) -> Result<String>,
) -> Result<()> {
    let mut offers = Offers::open(config, role)?;
    let account = change(&mut offers)?;
    offers.save()?;
    print(&format!("{}\n{RELOAD}", account.trim_start()))?;
    // A config that still lacks some nodes does not load, and the service warns when it does.
    for caution in ServiceConfig::load(config, role).iter().flat_map(ServiceConfig::cautions) {
        warn("warning", &caution);
    }
    Ok(())
}

async fn list(config: &ServiceConfig) -> Result<()> {
    let heading = ["model", "made by", "at", "with", "label", "status"].map(String::from);
    let rows = config.shares().await?.into_iter().map(|(name, share)| {
        let details = share.as_ref().ok();
        [
            name.to_string(),
            or_dash(details.and_then(|details| details.made_by.as_ref())),
            or_dash(details.and_then(|details| details.made_at.as_ref())),
            or_dash(details.and_then(|details| details.method.as_ref())),
            or_dash(details.map(|details| &details.label)),
            share.as_ref().map_or_else(|why| format!("the share {why}"), |_| "ok".into()),
        ]
    });
    print(&aligned([heading].into_iter().chain(rows)))
}
