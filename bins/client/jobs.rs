//! Reaches the owners, or starts them, and runs jobs on them.

use anyhow::{Result, ensure};
use eva_cli::{events, warn};
use eva_core::Party;
use eva_node::{
    Action, Client, ClientConfig, Local, LocalFiles, Offer, Outcome, Progress, Request, Role,
    whom_to_ask,
};
use indicatif::{ProgressBar, ProgressStyle};

use crate::embedded;
use crate::options::data::DataArguments;
use crate::options::nodes::Nodes;

/// No one knows how many passes a fit will take, so it has no bar.
pub const PASSES: &str = "fitting: pass {pos} done after {elapsed}; most fits take 5 to 12";
const STUDY: &str = "running the study: {elapsed}";
pub const STEPS: &str = "training {wide_bar} {pos}/{len} steps, {eta} left";

/// A client, and the data that its jobs name.
pub struct Jobs {
    client: Client,
    datasets: [Vec<String>; 2],
    local_nodes: Option<Local>,
}

impl Jobs {
    pub async fn start(nodes: &Nodes, data: &DataArguments) -> Result<Jobs> {
        let files = |party: Party| -> Result<LocalFiles> {
            let paths = [&nodes.alice, &nodes.bob][party.index()].iter().map(Into::into).collect();
            Ok(LocalFiles { paths, options: data.options(party)? })
        };
        let files = [files(Party::Alice)?, files(Party::Bob)?];
        let datasets = files.each_ref().map(LocalFiles::names);
        nodes.check()?;
        if let Some(config) = nodes.config() {
            ensure!(
                data.is_empty(),
                "with --config, each owner chooses its rows, columns, gaps and file format in its \
                 own config"
            );
            let config = ClientConfig::load(config)?.with_network(nodes.network.into());
            let client = Client::new(config).on_queued(say_queued);
            return Ok(Jobs { client: speaking(client), datasets, local_nodes: None });
        }
        let (local, client) = Local::start(files, &nodes.state, nodes.network.into()).await?;
        Ok(Jobs { client: speaking(client), datasets, local_nodes: Some(local) })
    }

    /// The client, and what it is to ask of the owners.
    pub fn order(&self, action: Action) -> (&Client, Request) {
        (&self.client, Request { action, datasets: self.datasets.clone() })
    }

    /// What a request calls Alice's first data set, and Bob's.
    pub fn first_datasets(&self) -> [String; 2] {
        self.datasets.each_ref().map(|own| own[0].clone())
    }

    pub async fn offers(&self) -> Result<[Offer; 2], eva_node::Failure> {
        self.client.offers().await
    }

    pub async fn run(&self, action: Action) -> Result<Outcome, eva_node::Failure> {
        let style = match action {
            Action::Fit(..) => PASSES,
            Action::Study { .. } => STUDY,
            Action::Evaluate { .. } => "evaluating: {elapsed}",
            _ => STEPS,
        };
        let (client, request) = self.order(action);
        let outcome = with_progress(style, async |progress| client.run(request, progress).await);
        outcome.await.map_err(|mut failure| {
            if let Some(advice) = whom_to_ask(&failure).filter(|_| self.local_nodes.is_none()) {
                failure.message += &format!("\n{advice}");
            }
            failure
        })
    }
}

fn speaking(client: Client) -> Client {
    client.on_warning(crate::results::warn_once).read_by(eva_cli::data_options::reader())
}

fn say_queued(node: Role) {
    warn("queued", &format!("waiting for {node}, where other jobs hold every place (max_jobs)"));
}

/// The bar appears with the first report of progress, and only on a terminal.
pub async fn with_progress<T>(style: &str, job: impl AsyncFnOnce(Progress<'_>) -> T) -> T {
    if events::are_on() {
        return job(&embedded::tell_progress).await;
    }
    let style = ProgressStyle::with_template(style);
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    job(&|done, total| {
        bar.set_length(total);
        bar.set_position(done);
    })
    .await
}
