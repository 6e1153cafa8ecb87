//! The two families of protocols, and their settings.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};

/// A family of protocols.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Suite {
    /// Hides each owner's input from the other, and catches faults.
    Private,
    /// The protocols as published. **They do not keep inputs private.**
    Paper(PaperSettings),
}

impl Suite {
    /// `private` or `paper`.
    pub fn name(&self) -> &'static str {
        match self {
            Suite::Private => "private",
            Suite::Paper(_) => "paper",
        }
    }

    /// Refuses settings that are out of range.
    pub fn check(&self) -> Result<()> {
        match self {
            Suite::Private => Ok(()),
            Suite::Paper(settings) => settings.check(),
        }
    }
}

/// The paper's parameters.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PaperSettings {
    /// ρ: how many parts S2PHP splits a number into.
    pub rho: usize,
    /// θ: how large masks are beside the data.
    pub theta: f64,
    /// l: rounds of the check.
    pub verify_rounds: usize,
}

impl Default for PaperSettings {
    fn default() -> Self {
        PaperSettings { rho: 2, theta: 1.0, verify_rounds: 20 }
    }
}

impl PaperSettings {
    pub(crate) fn check(&self) -> Result<()> {
        require((2..=8).contains(&self.rho), || "--rho must be from 2 to 8".into())?;
        require((1e-6..=1e6).contains(&self.theta), || "--theta must be from 1e-6 to 1e6".into())?;
        require((1..=1000).contains(&self.verify_rounds), || {
            "--verify-rounds must be from 1 to 1000".into()
        })
    }
}
