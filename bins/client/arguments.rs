//! The client's command line.

use std::path::PathBuf;

use clap::{Parser, Subcommand};
use eva_cli::Completions;
use eva_cli::setup::{Init, TrustCards};

use crate::commands::demo::Demo;
use crate::commands::evaluate::Evaluate;
use crate::commands::fit::Fit;
use crate::commands::inspect::Inspect;
use crate::commands::mock::Mock;
use crate::commands::models::Models;
use crate::commands::op::Op;
use crate::commands::predict::Predict;
use crate::commands::scorecard::MakeScorecard;
use crate::commands::serve::Serve;
use crate::commands::status::Deployment;
use crate::commands::study::Study;
use crate::commands::train::Train;

/// Fit and use one logistic regression model on data that two owners keep to themselves
#[derive(Parser)]
#[command(
    name = "eva-client",
    version,
    after_help = "Start with `eva-client demo`.\n\n\
    Exit codes: 0 done and verified, 2 wrong arguments, config or data, or refused by an owner, \
    3 verification failed, 4 a node is unreachable or lost, 5 the classes are separated or the \
    fit did not converge."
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
    /// For the Python package: events on standard error, more in the JSON, and a job that ends
    /// with standard input
    #[arg(long, global = true, hide = true)]
    pub embedded: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Fit and evaluate a model on a built-in data set, with four nodes on this machine
    Demo(Demo),
    /// Run a plan: the flow of participants, Table 1, odds ratios and validated performance
    Study(Box<Study>),
    /// Write made-up files with the columns of two data sets, to try a plan on
    Mock(Mock),
    /// Fit the maximum-likelihood model, with standard errors, and store a share at each owner
    Fit(Box<Fit>),
    /// Train a model by gradient descent, as the paper does, or for a very wide table
    Train(Box<Train>),
    /// Write a probability for each row
    Predict(Predict),
    /// Score applicants one at a time, as an HTTP service at Alice's organisation
    Serve(Box<Serve>),
    /// Turn a fit whose terms are categories into a table of points
    Scorecard(MakeScorecard),
    /// Compare a model's predictions with the labels
    Evaluate(Evaluate),
    /// Run one secure operator on files of numbers
    Op(Op),
    /// Show how a file will be read. Nothing is sent anywhere
    Inspect(Inspect),
    /// Try every link that a job needs, and exit with 0 only if one could run
    Status(Deployment),
    /// List the data sets, their columns and the jobs that the owners grant this client
    Datasets(Deployment),
    /// List the stored models, or show or delete one
    Models(Models),
    Init(Init),
    /// Trust other nodes' cards, once you have confirmed their fingerprints
    Trust {
        #[command(flatten)]
        cards: TrustCards,
        /// The client's TOML file
        #[arg(long, value_name = "FILE", default_value = "client.toml")]
        config: PathBuf,
    },
    Completions(Completions),
}
