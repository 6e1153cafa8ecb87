//! `init` and `trust`, which every program has.

use std::io::{BufRead, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use eva_node::{Role, Trust};

use crate::{print, warn};

/// What follows any change to a service's config.
pub const RELOAD: &str =
    "A service that is running takes this up at SIGHUP, or `systemctl reload`.";

/// Make this node's key, card and config, and print the key's fingerprint
#[derive(Args)]
pub struct Init {
    /// Where to put them. A key or config that is already there is kept
    #[arg(long, default_value = ".")]
    dir: PathBuf,
    /// A service's HOST or HOST:PORT, as the others dial it, or `relay` for an owner with no inbound
    /// port [default: a starter config on loopback]
    #[arg(long)]
    address: Option<String>,
    /// A client's name, for the owners' configs and records [default: analyst]
    #[arg(long)]
    name: Option<String>,
    /// Also trust these cards of other nodes, as `trust` does
    #[arg(long, value_name = "CARD", num_args = 1..)]
    trust: Vec<PathBuf>,
    /// With --trust: do not ask, because the fingerprints are confirmed already
    #[arg(long, requires = "trust")]
    yes: bool,
}

impl Init {
    /// The fingerprint alone goes to standard output, for scripts.
    pub fn run(self, role: Role) -> Result<()> {
        let setup = eva_node::init(role, &self.dir, self.address.as_deref(), self.name.as_deref())?;
        let (config, card) = (setup.config.display(), setup.card.display());
        let key = if setup.key_is_new { "made a key" } else { "kept the existing key" };
        let file = setup.fingerprint_file.display();
        warn(
            "init",
            &format!(
                "{key}. The config is {config}. Give the other nodes {card}, or {file}, which holds:"
            ),
        );
        print(&setup.fingerprint.to_string())?;
        if self.trust.is_empty() {
            return Ok(());
        }
        TrustCards { cards: self.trust, yes: self.yes, replace: false, name: None }
            .run(role, &setup.config)
    }
}

/// Trust other nodes' cards, once you have confirmed their fingerprints
#[derive(Args)]
pub struct TrustCards {
    /// The files that their `init` wrote. This node's own is passed over
    #[arg(required = true, value_name = "CARD")]
    cards: Vec<PathBuf>,
    /// Do not ask, because the fingerprints are confirmed already
    #[arg(long)]
    yes: bool,
    /// Let a card take the place of a key that is trusted, and with it a client's grants and models
    #[arg(long)]
    replace: bool,
    /// What to call a client, if not what its card says
    #[arg(long)]
    name: Option<String>,
}

impl TrustCards {
    /// All that it says goes to standard error, which leaves standard output to `init`.
    pub fn run(self, role: Role, config: &Path) -> Result<()> {
        let trust = Trust::propose(config, role, &self.cards, self.name.as_deref())?;
        for node in &trust.newcomers {
            let place = match node.address.as_deref() {
                Some("relay") => ", behind the CS's relay".into(),
                address => address.map_or(String::new(), |address| format!(" at {address}")),
            };
            let replaces =
                node.replaces.map_or(String::new(), |old| format!("\n  in place of {old}"));
            warn("card", &format!("{}{place}\n  {}{replaces}", node.who, node.fingerprint));
            ensure!(
                self.replace || node.replaces.is_none(),
                "{} has another key so far. If it has changed its key, run `trust` with --replace. \
                 If this is a second client, give it a --name",
                node.who
            );
        }
        let question = "A forged card lets a stranger in. Has each node's operator confirmed its fingerprint, by \
            phone or in person?";
        ensure!(
            self.yes || is_confirmed(question),
            "nothing is trusted: the fingerprints were not confirmed (answer `yes`, or pass --yes)"
        );
        trust.confirm()?;
        let reload = if role == Role::Client { "" } else { RELOAD };
        warn("trust", format!("wrote {}. {reload}", config.display()).trim_end());
        Ok(())
    }
}

/// Asks on standard error. No answer is a no.
pub(crate) fn is_confirmed(question: &str) -> bool {
    let _ = write!(std::io::stderr(), "{question} [yes/no] ");
    let mut answer = String::new();
    let _ = std::io::stdin().lock().take(100).read_line(&mut answer);
    matches!(answer.trim().to_lowercase().as_str(), "yes" | "y")
}
