//! `predict`

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use eva_core::Suite;
use eva_node::Action;

use crate::jobs::Jobs;
use crate::options::for_party;
use crate::options::scoring::Scoring;
use crate::output_file::OutputFile;
use crate::results::{show, warn_of_paper};

#[derive(Args)]
pub struct Predict {
    /// Where to write the probabilities
    #[arg(long, value_name = "FILE", default_value = "scores.csv")]
    pub out: PathBuf,
    #[command(flatten)]
    pub scoring: Scoring,
}

pub async fn run(Predict { out, scoring }: Predict, json: bool) -> Result<()> {
    let file = OutputFile::open(&out, &scoring.nodes.inputs())?;
    let jobs = Jobs::start(&scoring.nodes, &scoring.data).await?;
    let outcome =
        jobs.run(Action::Predict { model: scoring.model, id: for_party::key(&scoring.id) }).await?;
    warn_of_paper(outcome.suite != Suite::Private.name());
    let scores = outcome.scores.as_ref().context("the job gave no scores")?;
    let ids = scores.ids.as_ref().map(|(column, ids)| (column.as_str(), &ids[..]));
    file.write(|to| eva_data::write_scores(to, ids, &scores.probabilities))?;
    show(&outcome, json)
}
