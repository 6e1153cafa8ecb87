//! `evaluate`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use eva_core::Suite;
use eva_node::Action;
use eva_node::report::Scored;

use crate::jobs::Jobs;
use crate::options::columns::Columns;
use crate::options::scoring::Scoring;
use crate::results::{report_file, show, warn_of_paper, write_report};

#[derive(Args)]
pub struct Evaluate {
    /// Also write a report page
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub scoring: Scoring,
}

pub async fn run(Evaluate { report, scoring }: Evaluate, json: bool) -> Result<()> {
    let page = report_file(report.as_deref(), &scoring.nodes.inputs())?;
    let jobs = Jobs::start(&scoring.nodes, &Columns::default(), &scoring.reading).await?;
    let action = Action::Evaluate {
        model: scoring.model,
        id: scoring.id,
        with_coefficients: page.is_some(),
    };
    let outcome = jobs.run(action).await?;
    warn_of_paper(outcome.suite != Suite::Private.name());
    show(&outcome, json)?;
    write_report(page, &outcome, Scored::OtherRows)
}
