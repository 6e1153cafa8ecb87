//! `demo`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use eva_cli::network::SimulatedNetwork;
use eva_cli::print;
use eva_core::Suite;
use eva_node::report::Scored;

use crate::jobs::{PASSES, STEPS, with_progress};
use crate::options::suite::SuiteArguments;
use crate::results::{report_file, warn_of_paper, write_report};
use crate::summary;

#[derive(Args)]
pub struct Demo {
    /// Also write a report page
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Only write the demo's four CSV files to this folder
    #[arg(long, value_name = "DIR", conflicts_with = "report")]
    pub write_data: Option<PathBuf>,
    #[command(flatten)]
    pub network: SimulatedNetwork,
    #[command(flatten)]
    pub suite: SuiteArguments,
}

pub async fn run(demo: Demo, json: bool) -> Result<()> {
    if let Some(folder) = demo.write_data {
        return Ok(eva_node::demo::write_data(&folder)?);
    }
    let (suite, page) = (demo.suite.suite(), report_file(demo.report.as_deref(), &[])?);
    warn_of_paper(suite != Suite::Private);
    let demo =
        with_progress(if suite == Suite::Private { PASSES } else { STEPS }, async |progress| {
            eva_node::demo::run(suite, demo.network.into(), progress).await
        })
        .await?;
    print(&if json { serde_json::to_string(&demo)? } else { summary::of_demo(&demo) })?;
    write_report(page, &demo.outcome, Scored::OtherRows)
}
