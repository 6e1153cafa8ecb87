//! `fit`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use eva_node::report::Scored;
use eva_node::{Action, Fitting, Training};

use crate::jobs::Jobs;
use crate::options::data::DataArguments;
use crate::options::model::ModelArguments;
use crate::options::nodes::Nodes;
use crate::options::suite::SuiteName;
use crate::output_file::OutputFile;
use crate::reporting::evaluate_for_report;
use crate::results::{report_file, show, write_report};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Fit {
    /// The column to predict, in either owner's file. Every other column is a term
    #[arg(long, value_name = "COLUMN", required_unless_present = "formula")]
    label: Option<String>,
    /// The model in R's notation, such as "y ~ ns(age, 3) + sex * statin + log(cost)"
    #[arg(long, value_name = "FORMULA")]
    formula: Option<String>,
    /// The rows that a formula uses, such as "age >= 18 & sex == 'F'"
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    condition: Option<String>,
    #[command(flatten)]
    model: ModelArguments,
    /// Also write the table as CSV
    #[arg(long, value_name = "FILE.csv", conflicts_with = "no_reveal")]
    out: Option<PathBuf>,
    /// Also write a report page, for which the model is evaluated on the fitted rows
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Give a term's odds ratio for so many of its units, such as age=10; repeat for more terms
    #[arg(long, value_name = "TERM=UNITS", value_parser = units, conflicts_with = "no_reveal")]
    per: Vec<(String, f64)>,
    /// Accepted so that scripts can give every command the same suite
    #[arg(long, value_enum, hide = true)]
    suite: Option<SuiteName>,
    #[command(flatten)]
    estimation: Estimation,
    #[command(flatten)]
    nodes: Nodes,
    #[command(flatten)]
    data: DataArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Estimation")]
struct Estimation {
    /// A text column's reference category; repeat for more columns [default: the commonest]
    #[arg(long, value_name = "COLUMN=VALUE")]
    reference: Vec<String>,
    /// Pool the categories that have fewer rows than this [default: 5]
    #[arg(long, value_name = "N")]
    pool_below: Option<usize>,
    /// The column that says how many times each row counts
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// Weigh the classes. There are then no standard errors
    #[arg(long, value_enum, value_name = "HOW")]
    class_weight: Option<ClassWeight>,
    /// The penalty on the standardised weights. There are then no standard errors
    #[arg(long, value_name = "X", default_value = "0")]
    l2: f64,
}

#[derive(Clone, Copy, ValueEnum)]
enum ClassWeight {
    /// The two classes count equally
    Balanced,
}

fn units(text: &str) -> Result<(String, f64), &'static str> {
    let parts = text
        .rsplit_once('=')
        .and_then(|(term, units)| Some((term.into(), units.trim().parse::<f64>().ok()?)));
    parts
        .filter(|own| own.1.is_finite() && own.1 > 0.0)
        .ok_or("give a term and a number above zero, such as age=10")
}

pub async fn run(fit: Fit, json: bool) -> Result<()> {
    ensure!(
        !matches!(fit.suite, Some(SuiteName::Paper)),
        "the paper suite has no converged fit: use `train --suite paper`"
    );
    ensure!(fit.out.is_none() || fit.out != fit.report, "--out and --report name the same file");
    let inputs = fit.nodes.inputs();
    let table = fit.out.as_deref().map(|path| OutputFile::open(path, &inputs)).transpose()?;
    let page = report_file(fit.report.as_deref(), &inputs)?;

    let Estimation { reference, pool_below, weights, class_weight, l2 } = fit.estimation;
    let (has_condition, balanced) = (fit.condition.is_some(), class_weight.is_some());
    let (formula, condition) = (fit.formula, fit.condition);
    let fitting =
        Fitting { references: reference, weights, balanced, pool_below, formula, condition };
    let label = fit.label.or(fitting.label_in_formula()?).unwrap_or_default();
    let training = Training { l2, ..fit.model.training(label) };
    let model = training.model.clone();
    let jobs = Jobs::start(&fit.nodes, &fit.data).await?;
    let mut outcome = jobs.run(Action::Fit(training, fitting)).await?;
    for (term, units) in &fit.per {
        let estimates = outcome.fit.as_mut().and_then(|own| own.estimates.as_mut());
        if !estimates.is_some_and(|own| own.give_per(term, *units)) {
            outcome.warnings.push(format!("the model has no term `{term}` to give per {units}"));
        }
    }
    if page.is_some() && has_condition {
        let why =
            "the report has no metrics: `evaluate` scores all rows, and not just those of --where";
        outcome.warnings.push(why.into());
    } else if page.is_some() {
        evaluate_for_report(&jobs, model, &mut outcome, json).await?;
    }
    show(&outcome, json)?;
    if let (Some(file), Some(estimates)) = (table, outcome.estimates()) {
        file.write(|to| estimates.write_csv(to))?;
    }
    write_report(page, &outcome, Scored::TrainingRows)
}
