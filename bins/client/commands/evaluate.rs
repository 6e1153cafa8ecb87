//! `evaluate`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use eva_core::Suite;
use eva_node::Action;
use eva_node::report::Scored;

use crate::jobs::Jobs;
use crate::options::for_party;
use crate::options::scoring::Scoring;
use crate::results::{report_file, show, warn_of_paper, write_report};

#[derive(Args)]
pub struct Evaluate {
    /// Also write a report page
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// The probability from which a row counts as predicted positive
    #[arg(long, value_name = "P", default_value = "0.5", value_parser = probability, allow_negative_numbers = true)]
    pub threshold: f64,
    #[command(flatten)]
    pub scoring: Scoring,
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|p| (0.0..=1.0).contains(p)).ok_or("give a number from 0 to 1")
}

pub async fn run(Evaluate { report, threshold, scoring }: Evaluate, json: bool) -> Result<()> {
    let page = report_file(report.as_deref(), &scoring.nodes.inputs())?;
    let jobs = Jobs::start(&scoring.nodes, &scoring.data).await?;
    let action = Action::Evaluate {
        model: scoring.model,
        id: for_party::key(&scoring.id),
        with_coefficients: page.is_some(),
    };
    let mut outcome = jobs.run(action).await?;
    outcome.evaluation.iter_mut().for_each(|evaluation| evaluation.set_threshold(threshold));
    if outcome.performance.as_ref().is_some_and(|found| found.metrics.usual.threshold != threshold)
    {
        let why = "the owners give only totals, which count from a probability of 0.5, so --threshold is not used";
        outcome.warnings.push(why.into());
    }
    warn_of_paper(outcome.suite != Suite::Private.name());
    show(&outcome, json)?;
    write_report(page, &outcome, Scored::OtherRows)
}
