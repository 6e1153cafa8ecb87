//! `serve`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use eva_cli::{LogFormat, stop_signal};
use eva_node::scoring::ScoringService;
use eva_node::{Action, ModelName};
use tokio::signal::unix::{SignalKind, signal};

use crate::jobs::Jobs;
use crate::options::data::DataArguments;
use crate::options::for_party;
use crate::options::nodes::Nodes;
use crate::options::points::PointsArguments;

#[derive(Args)]
#[command(
    mut_arg("alice", |alice| alice.required(false).hide(true)),
    mut_arg("bob", |bob| bob.help("Bob's data. Each request brings Alice's")),
    after_help = "Serves until SIGTERM or Ctrl-C. SIGHUP reads the token and the certificate again, \
                  and has Bob read his data again."
)]
pub struct Serve {
    /// The stored model
    #[arg(long, value_name = "NAME", default_value = "model")]
    model: ModelName,
    /// The ID column, if it is not the one that the model remembers
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// Where to listen. Beyond loopback it needs TLS, or --no-tls
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Holds the token that callers send as `Authorization: Bearer TOKEN`
    #[arg(long, value_name = "FILE")]
    token_file: PathBuf,
    /// Serve HTTPS with this certificate chain, as PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, as PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Serve plain HTTP beyond loopback, where a proxy or the network encrypts it
    #[arg(long, conflicts_with = "tls_cert")]
    no_tls: bool,
    /// The most requests that may wait. More get 429
    #[arg(long, value_name = "N", default_value = "256", value_parser = clap::value_parser!(u16).range(1..))]
    max_waiting: u16,
    /// How to write the log, which goes to standard error
    #[arg(long, value_enum, default_value = "text")]
    pub log_format: LogFormat,
    #[command(flatten)]
    points: PointsArguments,
    #[command(flatten)]
    nodes: Nodes,
    #[command(flatten)]
    data: DataArguments,
}

pub async fn run(serve: Serve) -> Result<()> {
    ensure!(
        serve.nodes.alice.is_empty(),
        "`serve` takes no --alice: each request brings her columns"
    );
    ensure!(serve.nodes.bob.len() == 1, "give --bob once");
    let (stop, mut hangups) = (stop_signal()?, signal(SignalKind::hangup())?);
    let service = ScoringService {
        listen: serve.listen,
        token_file: serve.token_file,
        tls: serve.tls_cert.zip(serve.tls_key).map(Into::into),
        allows_plain_http: serve.no_tls,
        max_waiting: serve.max_waiting.into(),
        points: serve.points.into(),
    };
    let jobs = Jobs::start(&serve.nodes, &serve.data).await?;
    let order = jobs.order(Action::Serve { model: serve.model, id: for_party::key(&serve.id) });
    let reloads = futures::stream::poll_fn(|context| hangups.poll_recv(context));
    Ok(service.run(order, stop, reloads).await?)
}
