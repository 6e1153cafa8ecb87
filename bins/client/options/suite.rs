//! Which protocols to use.

use clap::{Args, ValueEnum};
use eva_cli::warn;
use eva_core::{PaperSettings, Suite};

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
