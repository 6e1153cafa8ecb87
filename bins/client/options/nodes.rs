//! Where the other nodes are, and which data they use.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use eva_cli::network::SimulatedNetwork;

const USUAL_CONFIG: &str = "client.toml";

#[derive(Args)]
#[command(next_help_heading = "Nodes and data")]
pub struct Nodes {
    /// Start the other three nodes on this machine. --alice and --bob are then paths
    #[arg(long, conflicts_with = "config")]
    local: bool,
    /// Talk to running nodes. --alice and --bob then name data sets in their owners' configs
    /// [default: client.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Alice's data. Twice for s2phm
    #[arg(long, required = true, value_name = "DATA")]
    pub alice: Vec<OsString>,
    /// Bob's data. Twice for s2phm
    #[arg(long, required = true, value_name = "DATA")]
    pub bob: Vec<OsString>,
    /// With --local: the owners keep their models under DIR/alice and DIR/bob
    #[arg(long, value_name = "DIR", default_value = "eva-state")]
    pub state: PathBuf,
    #[command(flatten)]
    pub network: SimulatedNetwork,
}

impl Nodes {
    /// The client's config, unless the nodes are local.
    pub fn config(&self) -> Option<&Path> {
        (!self.local).then(|| self.config.as_deref().unwrap_or(Path::new(USUAL_CONFIG)))
    }

    pub fn check(&self) -> Result<()> {
        ensure!(
            self.local || self.config.is_some() || Path::new(USUAL_CONFIG).exists(),
            "there is no {USUAL_CONFIG} here: give --local to use files on this machine, or --config FILE for running nodes"
        );
        Ok(())
    }

    /// The files that an output must not overwrite.
    pub fn inputs(&self) -> Vec<&Path> {
        match self.config() {
            Some(config) => vec![config],
            None => self.alice.iter().chain(&self.bob).map(Path::new).collect(),
        }
    }
}
