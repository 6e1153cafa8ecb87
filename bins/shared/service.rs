//! The command line of the three services.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use eva_node::{Role, Service, ServiceConfig, check_health};
use tokio::signal::unix::{SignalKind, signal};

use crate::network::SimulatedNetwork;
use crate::owner::{self, OwnerCommand};
use crate::setup::{Init, TrustCards};
use crate::{Completions, LogFormat, print, run, start_logging, stop_signal, warn};

const SIGXFSZ: i32 = 25;

#[derive(Parser)]
#[command(
    version,
    after_help = "With no command, serves jobs until SIGTERM or Ctrl-C. SIGHUP reloads the config."
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// This node's TOML file
    #[arg(long, global = true, value_name = "FILE", default_value = "")]
    config: PathBuf,
    /// How to write the log, which goes to standard error
    #[arg(long, value_enum, default_value = "text")]
    log_format: LogFormat,
    /// The least that is logged: error, warn, info or debug
    #[arg(long, default_value = "info", value_name = "LEVEL")]
    log_level: tracing::Level,
    #[command(flatten)]
    network: SimulatedNetwork,
}

#[derive(Subcommand)]
enum Command {
    Init(Init),
    Trust(TrustCards),
    #[command(flatten)]
    Owner(OwnerCommand),
    /// Check the config, the state folder and the data sets, and exit with 2 if any has a problem
    Check {
        /// Only see whether the service would start: it opens the data sets, and does not read them
        #[arg(long)]
        quick: bool,
    },
    /// Exit with 0 if the service of this config could run jobs, 4 if it is down, and 2 if its state folder or data would fail them
    Health,
    /// Give a config of an earlier release today's safeguards against a curious client
    Upgrade,
    Completions(Completions),
}

/// The whole of a service's program.
pub fn main(role: Role, name: &'static str, about: &'static str) -> ExitCode {
    let default_config = format!("{}.toml", name.trim_start_matches("eva-"));
    let command = Arguments::command().name(name).about(about);
    let command = command.mut_arg("config", |config| config.default_value(default_config));
    let hide = |command: clap::Command, name| {
        command.mut_subcommand(name, |own| own.hide(role == Role::Cs))
    };
    let command = owner::COMMANDS.into_iter().fold(command, hide);
    let arguments = Arguments::from_arg_matches(&command.clone().get_matches());
    let arguments = arguments.unwrap_or_else(|error| error.exit());
    run(async {
        match arguments.command {
            Some(Command::Init(init)) => init.run(role),
            Some(Command::Trust(cards)) => cards.run(role, &arguments.config),
            Some(Command::Owner(_)) if role == Role::Cs => bail!("the CS holds no data or models"),
            Some(Command::Owner(command)) => command.run(role, &arguments.config).await,
            Some(Command::Check { quick }) => check(role, &arguments.config, quick).await,
            Some(Command::Completions(completions)) => completions.run(command),
            Some(Command::Health) => {
                check_health(&ServiceConfig::load(&arguments.config, role)?).await?;
                print("healthy")
            }
            Some(Command::Upgrade) => upgrade(role, &arguments.config),
            None => serve(role, arguments).await,
        }
    })
}

async fn check(role: Role, config: &Path, quick: bool) -> Result<()> {
    let findings = eva_node::check(config, role, quick).await?;
    findings.warnings.iter().for_each(|warning| warn("warning", warning));
    findings.problems.iter().for_each(|problem| warn("problem", problem));
    let count = findings.problems.len();
    ensure!(count == 0, "found {count} problem{}", if count == 1 { "" } else { "s" });
    let but = if findings.warnings.is_empty() { "" } else { ", but see the warnings" };
    print(&format!("{}: no problems{but}", config.display()))
}

fn upgrade(role: Role, config: &Path) -> Result<()> {
    let (upgrade, config) = (eva_node::upgrade(role, config)?, config.display());
    let Some(backup) = upgrade.backup else {
        return print(&format!("{config} is of version 2 already, with every safeguard set."));
    };
    print(&format!(
        "{config} is now of version 2, with every safeguard set. The old file is {}.",
        backup.display()
    ))?;
    upgrade.notes.iter().try_for_each(|note| print(&format!("- {}", crate::printable(note))))?;
    print("Restart the service, or send it SIGHUP.")
}

async fn serve(role: Role, arguments: Arguments) -> Result<()> {
    let Arguments { config, log_format, log_level, network, .. } = arguments;
    let (stop, mut hangups) = (stop_signal()?, signal(SignalKind::hangup())?);
    // With a handler, a limit on the size of files fails the write and not the whole service.
    let _file_too_large = signal(SignalKind::from_raw(SIGXFSZ))?;
    start_logging(log_format, log_level);

    let first = ServiceConfig::load(&config, role)?;
    first.cautions().iter().for_each(|caution| tracing::warn!("{caution}"));
    let service = Service::start(first.with_network(network.into())).await?;
    let controls = service.controls();
    let reloading = async {
        while hangups.recv().await.is_some() {
            controls.reload(&config).await;
        }
    };
    tokio::select! { () = service.run(stop) => {}, () = reloading => {} }
    Ok(())
}
