//! `train`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use eva_core::Suite;
use eva_data::Scale;
use eva_node::report::Scored;
use eva_node::{Action, Descent, Training};

use crate::jobs::Jobs;
use crate::options::data::DataArguments;
use crate::options::model::ModelArguments;
use crate::options::nodes::Nodes;
use crate::options::suite::SuiteArguments;
use crate::reporting::evaluate_for_report;
use crate::results::{report_file, show, warn_of_paper, write_report};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Train {
    /// The column to predict, in either owner's file
    #[arg(long, value_name = "COLUMN")]
    label: String,
    #[command(flatten)]
    model: ModelArguments,
    /// How to scale features: standard, minmax or none
    #[arg(long, default_value = "standard")]
    scale: Scale,
    /// Also write a report page, for which the model is evaluated on the training rows
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    descent: DescentArguments,
    #[command(flatten)]
    pub nodes: Nodes,
    #[command(flatten)]
    pub suite: SuiteArguments,
    #[command(flatten)]
    pub data: DataArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Gradient descent")]
struct DescentArguments {
    /// Passes over the data [default: enough for about 500 steps]
    #[arg(long, value_name = "N")]
    epochs: Option<u32>,
    /// Rows in a step [default: a quarter of the rows, from 32 to about 1024]
    #[arg(long, value_name = "N")]
    batch_size: Option<usize>,
    /// The step size [default: 2.5/√columns, at most 1]
    #[arg(long, value_name = "X")]
    learning_rate: Option<f64>,
    /// The penalty on every weight but the intercept
    #[arg(long, value_name = "X", default_value = "0")]
    l2: f64,
    /// Train in file order, or with --id in the IDs' byte order
    #[arg(long)]
    no_shuffle: bool,
    /// The public seed by which rows are shuffled once
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
}

impl Train {
    fn settings(&self) -> (Training, Descent) {
        let DescentArguments { epochs, batch_size, learning_rate, l2, no_shuffle, seed } =
            self.descent;
        (
            Training {
                suite: self.suite.suite(),
                scale: self.scale,
                l2,
                ..self.model.training(self.label.clone())
            },
            Descent { epochs, batch_size, learning_rate, shuffle: (!no_shuffle).then_some(seed) },
        )
    }
}

pub async fn run(train: Train, json: bool) -> Result<()> {
    let page = report_file(train.report.as_deref(), &train.nodes.inputs())?;
    let (training, descent) = train.settings();
    let jobs = Jobs::start(&train.nodes, &train.data).await?;
    let model = training.model.clone();
    warn_of_paper(training.suite != Suite::Private);
    let mut outcome = jobs.run(Action::Train(training, descent)).await?;
    if page.is_some() {
        evaluate_for_report(&jobs, model, &mut outcome, json).await?;
    }
    show(&outcome, json)?;
    write_report(page, &outcome, Scored::TrainingRows)
}
