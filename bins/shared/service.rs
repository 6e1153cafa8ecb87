//! The command line of the three services.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use eva_node::{Role, Service, ServiceConfig, check_health};

use crate::{Completions, Init, LogFormat, milliseconds, print, run, start_logging, stop_signal};

#[derive(Parser)]
#[command(version, after_help = "With no command, serves jobs until SIGTERM or Ctrl-C.")]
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
    /// Simulate a network: delay the links that this node dials by N ms each way
    #[arg(long, value_name = "N", default_value = "0", value_parser = milliseconds)]
    latency_ms: Duration,
}

#[derive(Subcommand)]
enum Command {
    Init(Init),
    /// Exit with 0 if the service of this config is up, and with 4 if not
    Health,
    Completions(Completions),
}

/// The whole of a service's program.
pub fn main(role: Role, name: &'static str, about: &'static str) -> ExitCode {
    let default_config = format!("{}.toml", name.trim_start_matches("eva-"));
    let command = Arguments::command().name(name).about(about);
    let command = command.mut_arg("config", |config| config.default_value(default_config));
    let arguments = Arguments::from_arg_matches(&command.clone().get_matches());
    let arguments = arguments.unwrap_or_else(|error| error.exit());
    run(async {
        match arguments.command {
            Some(Command::Init(init)) => init.run(role),
            Some(Command::Completions(completions)) => completions.run(command),
            Some(Command::Health) => {
                check_health(&ServiceConfig::load(&arguments.config, role)?).await?;
                print("healthy")
            }
            None => {
                start_logging(arguments.log_format, arguments.log_level);
                let config = ServiceConfig::load(&arguments.config, role)?;
                config.cautions().iter().for_each(|caution| tracing::warn!("{caution}"));
                let stop = stop_signal()?;
                Service::bind(config.with_latency(arguments.latency_ms)).await?.run(stop).await;
                Ok(())
            }
        }
    })
}
