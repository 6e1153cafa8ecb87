//! `eva-client`

mod arguments;
mod commands;
mod embedded;
mod fit_table;
mod interruption;
mod jobs;
mod options;
mod output_file;
mod performance;
mod reporting;
mod results;
mod study_tables;
mod summary;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use commands::{
    demo, evaluate, fit, inspect, mock, models, op, predict, scorecard, serve, status, study, train,
};
use eva_cli::{LogFormat, run, start_logging};
use eva_node::Role;
use interruption::until_stopped;

fn main() -> ExitCode {
    let Arguments { command, json, verbose, embedded } = Arguments::parse();
    if embedded {
        eva_cli::events::turn_on();
    }
    if json {
        eva_cli::errors::add_json();
    }
    if let Command::Serve(service) = &command {
        start_logging(service.log_format, tracing::Level::INFO);
    } else if verbose {
        start_logging(LogFormat::Text, tracing::Level::INFO);
    }
    run(async {
        match command {
            Command::Demo(demo) => until_stopped(demo::run(demo, json)).await,
            Command::Study(plan) => until_stopped(study::run(*plan, json)).await,
            Command::Mock(data) => until_stopped(mock::run(data, json)).await,
            Command::Fit(fit) => until_stopped(fit::run(*fit, json)).await,
            Command::Train(train) => until_stopped(train::run(*train, json)).await,
            Command::Predict(predict) => until_stopped(predict::run(predict, json)).await,
            Command::Serve(service) => serve::run(*service).await,
            Command::Scorecard(card) => scorecard::run(card, json),
            Command::Evaluate(evaluate) => until_stopped(evaluate::run(evaluate, json)).await,
            Command::Op(op) => until_stopped(op::run(op, json)).await,
            Command::Inspect(file) => inspect::run(file, json),
            Command::Status(nodes) => until_stopped(status::status(nodes, json)).await,
            Command::Datasets(nodes) => until_stopped(status::datasets(nodes, json)).await,
            Command::Models(stored) => until_stopped(models::run(stored, json)).await,
            Command::Init(init) => init.run(Role::Client),
            Command::Trust { cards, config } => cards.run(Role::Client, &config),
            Command::Completions(completions) => completions.run(Arguments::command()),
        }
    })
}
