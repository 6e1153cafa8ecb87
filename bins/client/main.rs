//! `eva-client`

mod arguments;
mod jobs;
mod output_file;
mod summary;

use std::process::ExitCode;

use anyhow::{Result, bail};
use arguments::{Arguments, Command, Inspect};
use clap::{CommandFactory, Parser};
use eva_cli::{Interrupted, LogFormat, print, run, start_logging, stop_signal};
use eva_core::Party;
use eva_data::Table;
use eva_node::Role;

fn main() -> ExitCode {
    let Arguments { command, json, verbose } = Arguments::parse();
    if verbose {
        start_logging(LogFormat::Text, tracing::Level::INFO);
    }
    run(async {
        match command {
            Command::Demo(demo) => until_stopped(jobs::demo(demo, json)).await,
            Command::Train(train) => until_stopped(jobs::train(*train, json)).await,
            Command::Predict(predict) => until_stopped(jobs::predict(predict, json)).await,
            Command::Evaluate(evaluate) => until_stopped(jobs::evaluate(evaluate, json)).await,
            Command::Op(op) => until_stopped(jobs::operate(op, json)).await,
            Command::Inspect(file) => inspect(file, json),
            Command::Init(init) => init.run(Role::Client),
            Command::Completions(completions) => completions.run(Arguments::command()),
        }
    })
}

/// Dropping a job closes its links, which ends it at every node.
async fn until_stopped(job: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::select! {
        () = stop_signal()? => Err(Interrupted.into()),
        outcome = job => outcome,
    }
}

/// The file's owner runs this, so here errors may show cell values.
fn inspect(arguments: Inspect, json: bool) -> Result<()> {
    let Inspect { file, id, label, positive, columns, reading } = arguments;
    let table = match Table::read(&file, &reading.options(Party::Alice)?) {
        Ok(table) => table,
        Err(error) => bail!("{}: {error}\n{}", file.display(), error.detail().unwrap_or_default()),
    };
    let found = eva_data::inspect(
        &table,
        &columns.choices(),
        id.as_deref(),
        label.as_deref(),
        positive.as_deref(),
    );
    print(&if json { serde_json::to_string(&found)? } else { found.to_string() })?;
    if !found.is_usable() {
        bail!("{} cannot be used as it is", file.display());
    }
    Ok(())
}
