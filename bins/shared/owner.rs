//! The commands with which an owner's operator offers data, and looks after models.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, Subcommand};
use eva_core::Party;
use eva_data::settings::{Given, ID, LABEL, POOL_BELOW, POSITIVE, WEIGHTS};
use eva_node::{Added, DatasetEdit, ModelName, Offers, Role, ServiceConfig};

use crate::approvals::{Approvals, Approve};
use crate::data_options::DataFlags;
use crate::setup::RELOAD;
use crate::table::{aligned, or_dash};
use crate::{print, warn};

/// The names of the commands below, which the CS does not show.
pub const COMMANDS: [&str; 7] =
    ["add-data", "renew", "grant", "revoke", "approve", "approvals", "models"];

#[derive(Subcommand)]
pub enum OwnerCommand {
    /// Offer a file or a command's output as a data set, and show how it is read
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
    /// Say what a study's plan would release, and let a client run it
    Approve(Approve),
    /// List the approved plans, or withdraw one
    Approvals(Approvals),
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
    /// Of fit, formula, study, train, predict, evaluate, op, receive-model, delete-model and manage-models, separated
    /// by commas [at a client's first grant: fit,study,receive-model,delete-model]
    #[arg(long, value_name = "PERMISSIONS", value_delimiter = ',')]
    allow: Vec<String>,
}

#[derive(Args)]
#[command(mut_arg("allow", |allow| allow.requires("grant")))]
pub struct AddData {
    /// What clients call it
    name: String,
    /// A CSV, TSV, xlsx or Parquet file. It stays where it is, and is read again for each job
    #[arg(required_unless_present_any = ["replace", "command"])]
    file: Option<PathBuf>,
    /// In place of a file: a program that prints the table, and its arguments. Each job runs it
    #[arg(last = true, conflicts_with = "file")]
    command: Vec<String>,
    /// The column that identifies rows
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The column to predict, if this owner has it
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// The label's positive class. Not needed for 0/1, true/false and yes/no
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    positive: Option<String>,
    /// The column that says how many times each row counts in a fit
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// A fit pools categories of fewer rows [default: 5]
    #[arg(long, value_name = "N")]
    pool_below: Option<u32>,
    /// Any other key of a data set, such as partition=horizontal or frozen=false
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// With --replace: remove a key, such as columns
    #[arg(long, value_name = "KEY", requires = "replace")]
    unset: Vec<String>,
    /// Change a data set of that name. Keys that are not given stay, and so do clients' grants
    #[arg(long)]
    replace: bool,
    /// Also grant it to this client, as `grant` does
    #[arg(long, value_name = "CLIENT")]
    grant: Option<String>,
    #[command(flatten)]
    permissions: Permissions,
    #[command(flatten)]
    data: DataFlags,
}

impl OwnerCommand {
    pub async fn run(self, role: Role, config: &Path) -> Result<()> {
        match self {
            OwnerCommand::AddData(data) => edit(role, config, |offers| data.add_to(offers, role)),
            OwnerCommand::Grant(Rights { client, permissions, datasets }) => {
                edit(role, config, |offers| {
                    Ok((offers.grant(&client, &permissions.allow, &datasets)?, Vec::new()))
                })
            }
            OwnerCommand::Revoke(Rights { client, permissions, datasets }) => {
                edit(role, config, |offers| {
                    Ok((offers.revoke(&client, &permissions.allow, &datasets)?, Vec::new()))
                })
            }
            OwnerCommand::Renew { name, dry_run } => {
                let renewal = ServiceConfig::load(config, role)?.renew(&name, dry_run)?;
                renewal.caution.iter().for_each(|caution| warn("warning", caution));
                print(&crate::printable_lines(&renewal.account))
            }
            OwnerCommand::Approve(plan) => plan.run(&ServiceConfig::load(config, role)?),
            OwnerCommand::Approvals(given) => given.run(&ServiceConfig::load(config, role)?),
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
    fn add_to(self, offers: &mut Offers, role: Role) -> Result<Account> {
        let texts = [
            (ID, self.id),
            (LABEL, self.label),
            (POSITIVE, self.positive),
            (WEIGHTS, self.weights),
        ];
        let texts =
            texts.into_iter().filter_map(|(setting, text)| Some((setting.key, Given::Text(text?))));
        let pooling = self.pool_below.map(|rows| (POOL_BELOW.key, Given::Number(rows as usize)));
        let edit = DatasetEdit {
            file: self.file,
            command: self.command,
            options: self.data.options(if role == Role::Alice {
                Party::Alice
            } else {
                Party::Bob
            })?,
            keys: texts.chain(pooling).collect(),
            settings: self.set,
            unset: self.unset,
            replace: self.replace,
            is_for_training: self.permissions.allow.iter().any(|job| job == "train"),
        };
        let Added { mut account, warnings, .. } = offers.add_data(&self.name, edit)?;
        if let Some(client) = self.grant {
            account =
                account + "\n" + &offers.grant(&client, &self.permissions.allow, &[self.name])?;
        }
        Ok((account, warnings))
    }
}

/// What an edit did, and its warnings.
type Account = (String, Vec<String>);

fn edit(
    role: Role,
    config: &Path,
    change: impl FnOnce(&mut Offers) -> Result<Account>,
) -> Result<()> {
    let mut offers = Offers::open(config, role)?;
    let (account, mut warnings) = change(&mut offers)?;
    // Whatever else is wrong with the config, a right can be taken away.
    warnings.extend(offers.warnings().unwrap_or_default());
    offers.save()?;
    print(&format!("{}\n{RELOAD}", crate::printable_lines(&account)))?;
    warnings.iter().for_each(|warning| warn("warning", warning));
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
