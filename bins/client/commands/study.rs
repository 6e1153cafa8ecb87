//! `study`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use eva_cli::print;
use eva_node::report::Scored;
use eva_node::study::Export;
use eva_node::{Action, Cause, Failure, Outcome, StudyPlan};
use serde_json::json;

use crate::jobs::Jobs;
use crate::options::data::DataArguments;
use crate::options::for_party;
use crate::options::nodes::Nodes;
use crate::output_file::OutputFile;
use crate::results::{report_file, show, write_report};

#[derive(Args)]
#[command(
    mut_arg("alice", |own| own.required(false).help("Alice's data [default: the plan's, or with --local NAME.csv beside the plan]")),
    mut_arg("bob", |own| own.required(false).help("Bob's data, likewise"))
)]
pub struct Study {
    /// The plan's TOML file
    plan: PathBuf,
    /// Also write a report page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Also write each table as a CSV file in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// With --local: the column that identifies rows [default: the plan's `id`]
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// Let a model that the plan stores replace another of its name
    #[arg(long)]
    replace: bool,
    /// Only check the plan against the owners' codebooks. It needs no approval
    #[arg(long, conflicts_with_all = ["local", "report", "out"])]
    check: bool,
    #[command(flatten)]
    nodes: Nodes,
    #[command(flatten)]
    data: DataArguments,
}

pub async fn run(mut study: Study, json: bool) -> Result<()> {
    let mut plan = StudyPlan::load(&study.plan)?;
    study.take_data_from(&plan)?;
    let inputs = [study.nodes.inputs(), vec![&study.plan]].concat();
    let page = report_file(study.report.as_deref(), &inputs)?;
    let tables = study.out.as_deref().map(|folder| table_files(folder, &inputs)).transpose()?;

    let jobs = Jobs::start(&study.nodes, &study.data).await?;
    [plan.alice, plan.bob] = jobs.first_datasets();
    plan.id = for_party::key(&study.id).or(plan.id);
    if study.check {
        plan.check_against(&jobs.offers().await?)?;
        let verdict = "The plan fits the owners' codebooks. Send them its file to approve.";
        return print(&if json { json!({ "ok": true }).to_string() } else { verdict.into() });
    }
    let outcome = run_plan(&jobs, &plan, study.replace).await?;
    show(&outcome, json)?;
    let exports = outcome.study.iter().flat_map(|found| found.exports());
    for (file, table) in tables.into_iter().flatten().zip(exports) {
        file.write(|to| table.write_csv(to))?;
    }
    write_report(page, &outcome, Scored::TrainingRows)
}

impl Study {
    fn take_data_from(&mut self, plan: &StudyPlan) -> Result<()> {
        let folder = self.plan.parent().filter(|_| self.nodes.config().is_none());
        for (given, name, owner) in
            [(&mut self.nodes.alice, &plan.alice, "alice"), (&mut self.nodes.bob, &plan.bob, "bob")]
        {
            if given.is_empty() {
                ensure!(
                    !name.is_empty(),
                    "the plan has no `{owner}`: name the data there, or give --{owner}"
                );
                let file = folder.map(|folder| folder.join(format!("{name}.csv")));
                ensure!(
                    file.as_ref().is_none_or(|own| own.exists()),
                    "there is no {name}.csv beside the plan: give --{owner} FILE"
                );
                given.push(file.map_or(name.into(), Into::into));
            }
        }
        Ok(())
    }
}

fn table_files(folder: &Path, inputs: &[&Path]) -> Result<Vec<OutputFile>> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    Export::NAMES
        .iter()
        .map(|name| OutputFile::open(&folder.join(format!("{name}.csv")), inputs))
        .collect()
}

/// A plan that awaits approval is checked first, so that no one is sent to the owners with a mistake.
async fn run_plan(jobs: &Jobs, plan: &StudyPlan, replace: bool) -> Result<Outcome, Failure> {
    match jobs.run(Action::Study { plan: plan.clone().into(), replace }).await {
        Err(refusal) if refusal.grounds.key.as_deref() == Some("approvals") => {
            let mistake =
                jobs.offers().await.ok().and_then(|offers| plan.check_against(&offers).err());
            Err(mistake.filter(|own| own.grounds.cause == Cause::Request).map_or(refusal, |own| {
                Failure {
                    message: format!(
                        "{own}\nMend that before you ask the owners to approve the plan."
                    ),
                    ..own
                }
            }))
        }
        outcome => outcome,
    }
}
