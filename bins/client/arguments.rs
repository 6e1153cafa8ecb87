//! The client's command line.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use eva_cli::{Completions, Init, milliseconds, warn};
use eva_core::{Operator, PaperSettings, Party, Suite};
use eva_data::{ColumnChoices, ReadOptions, Scale};
use eva_node::{ModelName, Split, Training};

/// Train and use one logistic regression model on data that two owners keep to themselves
#[derive(Parser)]
#[command(
    name = "eva-client",
    version,
    after_help = "Start with `eva-client demo`.\n\n\
    Exit codes: 0 done and verified, 2 wrong arguments, config or data, or refused by an owner, \
    3 verification failed, 4 a node is unreachable or lost."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Show the nodes' logs
    #[arg(long, short, global = true)]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Train and evaluate on a built-in data set, with four nodes on this machine
    Demo(Demo),
    /// Train a model, and store a share of it at each owner
    Train(Box<Train>),
    /// Write a probability for each row
    Predict(Predict),
    /// Compare a model's predictions with the labels
    Evaluate(Evaluate),
    /// Run one secure operator on files of numbers
    Op(Op),
    /// Show how a file will be read. Nothing is sent anywhere
    Inspect(Inspect),
    Init(Init),
    Completions(Completions),
}

#[derive(Args)]
pub struct Demo {
    /// Also write a report page
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Only write the demo's four CSV files to this folder
    #[arg(long, value_name = "DIR", conflicts_with = "report")]
    pub write_data: Option<PathBuf>,
    /// Delay every link by N ms each way
    #[arg(long, value_name = "N", default_value = "0", value_parser = milliseconds)]
    pub latency_ms: Duration,
    #[command(flatten)]
    pub suite: SuiteArguments,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Train {
    /// The column to predict, in either owner's file
    #[arg(long, value_name = "COLUMN")]
    label: String,
    /// The label's positive class. Not needed for 0/1, true/false and yes/no
    #[arg(long, value_name = "VALUE")]
    positive: Option<String>,
    /// Match rows privately by this column, and not by position
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// How the table is split between the owners
    #[arg(long, value_enum, default_value = "vertical")]
    partition: PartitionName,
    /// How to scale features: standard, minmax or none
    #[arg(long, default_value = "standard")]
    scale: Scale,
    /// The name to store the model under
    #[arg(long, value_name = "NAME", default_value = "model")]
    model: ModelName,
    /// Replace a model of that name
    #[arg(long)]
    replace: bool,
    /// Keep the model in shares: it predicts, but no one sees its coefficients
    #[arg(long)]
    no_reveal: bool,
    /// Also write a report page, for which the model is evaluated on the training rows
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    descent: Descent,
    #[command(flatten)]
    pub nodes: Nodes,
    #[command(flatten)]
    pub suite: SuiteArguments,
    #[command(flatten)]
    pub columns: Columns,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
#[command(next_help_heading = "Gradient descent")]
struct Descent {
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

#[derive(Clone, Copy, ValueEnum)]
enum PartitionName {
    /// The same rows, different columns
    Vertical,
    /// The same columns, different rows
    Horizontal,
    /// Each cell is the sum of the owners' cells
    Additive,
}

impl Train {
    pub fn training(&self) -> Training {
        let Descent { epochs, batch_size, learning_rate, l2, no_shuffle, seed } = self.descent;
        Training {
            model: self.model.clone(),
            replace: self.replace,
            reveal: !self.no_reveal,
            suite: self.suite.suite(),
            split: match self.partition {
                PartitionName::Vertical => Split::Vertical,
                PartitionName::Horizontal => Split::Horizontal,
                PartitionName::Additive => Split::Additive,
            },
            label: self.label.clone(),
            positive: self.positive.clone(),
            id: self.id.clone(),
            scale: self.scale,
            epochs,
            batch_size,
            learning_rate,
            l2,
            shuffle: (!no_shuffle).then_some(seed),
        }
    }
}

#[derive(Args)]
pub struct Predict {
    /// Where to write the probabilities
    #[arg(long, value_name = "FILE", default_value = "scores.csv")]
    pub out: PathBuf,
    #[command(flatten)]
    pub scoring: Scoring,
}

#[derive(Args)]
pub struct Evaluate {
    /// Also write a report page
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub scoring: Scoring,
}

#[derive(Args)]
pub struct Scoring {
    /// The stored model
    #[arg(long, value_name = "NAME", default_value = "model")]
    pub model: ModelName,
    /// The ID column, if it is not the one that the model remembers
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Accepted so that scripts can give every command the same suite. The model's is used.
    #[arg(long, value_enum, hide = true)]
    pub suite: Option<SuiteName>,
    #[command(flatten)]
    pub nodes: Nodes,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Op {
    /// s2pm (A×B), s2phm ((A₁+B₁)×(A₂+B₂)), s2php (a⊙b), s2patp (a+b as two factors),
    /// s2pr (1/(a+b)) or s2ps (σ(a+b))
    pub operator: Operator,
    #[command(flatten)]
    pub nodes: Nodes,
    #[command(flatten)]
    pub suite: SuiteArguments,
}

#[derive(Args)]
pub struct Inspect {
    /// A CSV, TSV or xlsx file
    pub file: PathBuf,
    /// Check this column as the ID
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// Check this column as the label
    #[arg(long, value_name = "COLUMN")]
    pub label: Option<String>,
    /// The label's positive class
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub positive: Option<String>,
    #[command(flatten)]
    pub columns: Columns,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
#[command(next_help_heading = "Nodes and data", group(ArgGroup::new("where").required(true)))]
pub struct Nodes {
    /// Start the other three nodes on this machine. --alice and --bob are then paths
    #[arg(long, group = "where")]
    local: bool,
    /// Talk to running nodes. --alice and --bob then name data sets in their owners' configs
    #[arg(long, group = "where", value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Alice's data. Twice for s2phm
    #[arg(long, required = true, value_name = "DATA")]
    pub alice: Vec<String>,
    /// Bob's data. Twice for s2phm
    #[arg(long, required = true, value_name = "DATA")]
    pub bob: Vec<String>,
    /// With --local: the owners keep their models under DIR/alice and DIR/bob
    #[arg(long, value_name = "DIR", default_value = "eva-state")]
    pub state: PathBuf,
    /// Delay every link by N ms each way. With --config, only the client's own
    #[arg(long, value_name = "N", default_value = "0", value_parser = milliseconds)]
    pub latency_ms: Duration,
}

#[derive(Args)]
#[command(next_help_heading = "Protocols")]
pub struct SuiteArguments {
    /// Which protocols to use
    #[arg(long, value_enum, default_value = "private")]
    suite: SuiteName,
    /// The paper suite's ρ, from 2 to 8 [default: 2]
    #[arg(long, value_name = "N")]
    rho: Option<usize>,
    /// The paper suite's θ [default: 1]
    #[arg(long, value_name = "X")]
    theta: Option<f64>,
    /// The paper suite's l [default: 20]
    #[arg(long, value_name = "N")]
    verify_rounds: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SuiteName {
    /// Hides each owner's data from the other
    Private,
    /// The protocols as published, which do not
    Paper,
}

impl SuiteArguments {
    pub fn suite(&self) -> Suite {
        let defaults = PaperSettings::default();
        let settings = PaperSettings {
            rho: self.rho.unwrap_or(defaults.rho),
            theta: self.theta.unwrap_or(defaults.theta),
            verify_rounds: self.verify_rounds.unwrap_or(defaults.verify_rounds),
        };
        match self.suite {
            SuiteName::Paper => Suite::Paper(settings),
            SuiteName::Private => {
                if settings != defaults {
                    warn(
                        "warning",
                        "--rho, --theta and --verify-rounds apply only to --suite paper",
                    );
                }
                Suite::Private
            }
        }
    }
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Columns of local files (lists are separated by commas)")]
pub struct Columns {
    /// Use only these features
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// Leave these out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    drop: Vec<String>,
    /// One-hot encode these, whatever they look like
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    categorical: Vec<String>,
    /// Read these as numbers, even if they look like identifiers
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    numeric: Vec<String>,
}

impl Columns {
    pub fn choices(&self) -> ColumnChoices {
        ColumnChoices {
            columns: self.columns.clone(),
            drop: self.drop.clone(),
            categorical: self.categorical.clone(),
            numeric: self.numeric.clone(),
        }
    }
}

#[derive(Args, Default, PartialEq)]
#[command(
    next_help_heading = "Format of local files (detected unless set; `bob:comma` sets it for one owner)"
)]
pub struct Reading {
    /// comma, semicolon or tab
    #[arg(long)]
    delimiter: Vec<String>,
    /// point or comma
    #[arg(long)]
    decimal: Vec<String>,
    /// Such as utf-8 or windows-1252
    #[arg(long)]
    encoding: Vec<String>,
    /// The sheet of an xlsx file
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// The row that holds the column names, counted from 1
    #[arg(long, value_name = "N")]
    header_row: Vec<String>,
}

impl Reading {
    pub fn options(&self, party: Party) -> Result<ReadOptions> {
        Ok(ReadOptions {
            delimiter: for_party(&self.delimiter, "--delimiter", party)?,
            decimal: for_party(&self.decimal, "--decimal", party)?,
            encoding: for_party(&self.encoding, "--encoding", party)?,
            sheet: for_party(&self.sheet, "--sheet", party)?,
            header_row: for_party(&self.header_row, "--header-row", party)?,
        })
    }
}

/// The last of `values` that is meant for `party`, or for both.
fn for_party<T: FromStr<Err: std::fmt::Display>>(
    values: &[String],
    flag: &str,
    party: Party,
) -> Result<Option<T>> {
    let [own, other] = party.ordered("alice:", "bob:");
    let value = values.iter().rfind(|value| !value.starts_with(other));
    let parsed = value.map(|value| value.strip_prefix(own).unwrap_or(value).parse());
    parsed.transpose().map_err(|why| anyhow!("{flag}: {why}"))
}
