//! What every step of the suite works with.

use super::check::{Challenge, Transcript};
use super::supply::Supply;
use super::values::Shared;
use crate::error::Result;
use crate::net::seat::Net;
use crate::private::lookup::tree::Expander;
use crate::random::Seed;
use crate::role::Role;

/// One node's run of the suite. Each step is one function for all three nodes: what is inside a
/// call to `deal` or `publish` happens at the CS, and the parties receive its result.
pub struct Session<'a, 'n> {
    pub role: Role,
    pub supply: Supply<'a, 'n>,
    pub challenge: Challenge,
    pub transcript: Transcript,
    pub expander: Expander,
}

impl<'a, 'n> Session<'a, 'n> {
    /// Starts a run in which no vector is longer than `longest`.
    pub async fn start(net: &'n mut Net<'a>, seed: &Seed, longest: usize) -> Result<Self> {
        let mut supply = Supply::start(net, seed).await?;
        let challenge = Challenge::new(supply.keys(), longest);
        let expander = Expander::new(supply.tree_key);
        let role = supply.net.role();
        Ok(Session { role, supply, challenge, transcript: Transcript::default(), expander })
    }

    /// Every product and look-up passes through here, which is where tests inject faults.
    pub fn computed(&self, result: Shared) -> Shared {
        #[cfg(test)]
        let result = {
            let mut result = result;
            let Shared { values, tag } = &mut result;
            if let Some((index, bit)) = crate::tests::faults::in_output(self.role, values.len() + 1)
            {
                let element = values.get_mut(index).unwrap_or(tag);
                *element = (element.value() ^ 1 << bit).into();
            }
            result
        };
        result
    }
}
