//! Where the other nodes are, and which data they use.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use eva_cli::network::SimulatedNetwork;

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
    /// The files that an output must not overwrite.
    pub fn inputs(&self) -> Vec<&Path> {
        match &self.config {
            Some(config) => vec![config],
            None => self.alice.iter().chain(&self.bob).map(Path::new).collect(),
        }
    }
}
