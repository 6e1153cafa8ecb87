//! The commands that run jobs.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use eva_cli::{print, warn};
use eva_core::{Party, Suite};
use eva_node::report::{self, Scored};
use eva_node::{
    Action, Client, ClientConfig, FailureKind, Local, LocalFiles, Outcome, Progress, Request,
};
use indicatif::{ProgressBar, ProgressStyle};

use crate::arguments::{Columns, Demo, Evaluate, Nodes, Op, Predict, Reading, Train};
use crate::output_file::OutputFile;
use crate::summary;

pub async fn demo(demo: Demo, json: bool) -> Result<()> {
    if let Some(folder) = demo.write_data {
        return Ok(eva_node::demo::write_data(&folder)?);
    }
    let (suite, page) = (demo.suite.suite(), report_file(demo.report.as_deref(), &[])?);
    warn_of_paper(suite != Suite::Private);
    let demo =
        with_progress(async |progress| eva_node::demo::run(suite, demo.latency_ms, progress).await)
            .await?;
    print(&if json { serde_json::to_string(&demo)? } else { summary::of_demo(&demo) })?;
    write_report(page, &demo.outcome, Scored::OtherRows)
}

pub async fn train(train: Train, json: bool) -> Result<()> {
    let page = report_file(train.report.as_deref(), &train.nodes.inputs())?;
    let (training, jobs) =
        (train.training(), Jobs::start(&train.nodes, &train.columns, &train.reading).await?);
    let model = training.model.clone();
    warn_of_paper(training.suite != Suite::Private);
    let mut outcome = jobs.run(Action::Train(training)).await?;
    if page.is_some() {
        // The model is stored by now, so it is shown whatever becomes of this second job.
        match jobs.run(Action::Evaluate { model, id: None, with_coefficients: false }).await {
            Ok(evaluated) => outcome.add_evaluation(evaluated),
            Err(why) if why.kind == FailureKind::Refused => {
                outcome.warnings.push(format!("the report has no metrics: {why}"))
            }
            Err(failure) => {
                return show(&outcome, json)
                    .and(Err(failure).context("the report's evaluation failed"));
            }
        }
    }
    show(&outcome, json)?;
    write_report(page, &outcome, Scored::TrainingRows)
}

pub async fn predict(Predict { out, scoring }: Predict, json: bool) -> Result<()> {
    let file = OutputFile::open(&out, &scoring.nodes.inputs())?;
    let jobs = Jobs::start(&scoring.nodes, &Columns::default(), &scoring.reading).await?;
    let outcome = jobs.run(Action::Predict { model: scoring.model, id: scoring.id }).await?;
    warn_of_paper(outcome.suite != Suite::Private.name());
    let scores = outcome.scores.as_ref().context("the job gave no scores")?;
    let ids = scores.ids.as_ref().map(|(column, ids)| (column.as_str(), &ids[..]));
    file.write(|to| eva_data::write_scores(to, ids, &scores.probabilities))?;
    show(&outcome, json)
}

pub async fn evaluate(Evaluate { report, scoring }: Evaluate, json: bool) -> Result<()> {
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

pub async fn operate(op: Op, json: bool) -> Result<()> {
    let suite = op.suite.suite();
    warn_of_paper(suite != Suite::Private);
    let jobs = Jobs::start(&op.nodes, &Columns::default(), &Reading::default()).await?;
    show(&jobs.run(Action::Operate { suite, operator: op.operator }).await?, json)
}

/// A client, and the data that its jobs name.
struct Jobs {
    client: Client,
    datasets: [Vec<String>; 2],
    _local_nodes: Option<Local>,
}

impl Jobs {
    async fn start(nodes: &Nodes, columns: &Columns, reading: &Reading) -> Result<Jobs> {
        let datasets = [nodes.alice.clone(), nodes.bob.clone()];
        if let Some(config) = &nodes.config {
            ensure!(
                *columns == Columns::default() && *reading == Reading::default(),
                "with --config, each owner chooses its columns and file format in its own config"
            );
            let client = Client::new(ClientConfig::load(config)?.with_latency(nodes.latency_ms));
            return Ok(Jobs { client, datasets, _local_nodes: None });
        }
        let files = |party: Party| -> Result<LocalFiles> {
            let paths = datasets[party.index()].clone();
            Ok(LocalFiles { paths, read: reading.options(party)?, choices: columns.choices() })
        };
        let files = [files(Party::Alice)?, files(Party::Bob)?];
        let (local, client) = Local::start(files, &nodes.state, nodes.latency_ms).await?;
        Ok(Jobs { client, datasets, _local_nodes: Some(local) })
    }

    async fn run(&self, action: Action) -> Result<Outcome, eva_node::Failure> {
        let request = Request { action, datasets: self.datasets.clone() };
        with_progress(async |progress| self.client.run(request, progress).await).await
    }
}

impl Nodes {
    /// The files that an output must not overwrite.
    fn inputs(&self) -> Vec<&Path> {
        match &self.config {
            Some(config) => vec![config],
            None => self.alice.iter().chain(&self.bob).map(Path::new).collect(),
        }
    }
}

/// The bar appears with the first report of progress, and only on a terminal.
async fn with_progress<T>(job: impl AsyncFnOnce(Progress<'_>) -> T) -> T {
    let style = ProgressStyle::with_template("training {wide_bar} {pos}/{len} steps, {eta} left");
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    job(&|done, total| {
        bar.set_length(total);
        bar.set_position(done);
    })
    .await
}

fn warn_of_paper(is_paper: bool) {
    if is_paper {
        warn(
            "warning",
            "the paper suite does not keep inputs private: each owner can recover the other's data",
        );
    }
}

fn show(outcome: &Outcome, json: bool) -> Result<()> {
    outcome.warnings.iter().for_each(|warning| warn("warning", warning));
    print(&if json { serde_json::to_string(outcome)? } else { summary::of_outcome(outcome) })
}

fn report_file(path: Option<&Path>, inputs: &[&Path]) -> Result<Option<OutputFile>> {
    path.map(|path| OutputFile::open(path, inputs)).transpose()
}

fn write_report(file: Option<OutputFile>, outcome: &Outcome, scored: Scored) -> Result<()> {
    file.map_or(Ok(()), |file| {
        file.write(|to| to.write_all(report::page(outcome, scored).as_bytes()))
    })
}
