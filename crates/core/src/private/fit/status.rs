//! What the owners learn while a fit runs, and what they tell the CS.

use crate::error::{Error, Result};
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::role::Role;

/// What follows a status.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    Pass,
    Results,
    /// The search for the aliased terms.
    Aliasing,
    /// Telling the client which limits the rows break.
    Refusal,
}

/// The owners' word to the CS when a job ends there.
const STOP: u8 = u8::MAX;

impl Session<'_, '_> {
    /// Three flights: verifies, opens the `status`, and tells the CS which of the `choices` it
    /// stands for. Its value is a place among them, and any other value counts as the last.
    pub async fn hear_status(
        &mut self,
        status: &Shared,
        choices: &[fn() -> Result<Next>],
    ) -> Result<Next> {
        let status = self.deal_revealable(status).await?;
        let last_word = self.deal_equality_test().await?;
        // Lanes take each of these steps together, so that one trip to the CS serves them all.
        self.supply.net.wait_for_lanes().await?;
        let outcome = if self.role == Role::Cs {
            self.supply.net.wait_for_lanes().await?;
            let heard = self.supply.net.hear_owners().await?;
            let mut possible = choices.iter().filter_map(|choice| choice().ok());
            possible.find(|&next| next as u8 == heard).ok_or(Error::NotConverged)
        } else {
            let outcome = match self.reveal(status).await {
                Ok(status) => choices[status[0].value().min(choices.len() as u128 - 1) as usize](),
                Err(Error::MaskWrapped) => Err(Error::MaskWrapped),
                Err(error) => return Err(error),
            };
            self.supply.net.wait_for_lanes().await?;
            self.supply
                .net
                .tell_cs(vec![outcome.as_ref().map_or(STOP, |&next| next as u8)])
                .await?;
            if let Err(Error::NotConverged | Error::Separated) = outcome {
                // A cheater could have forged the status, and it would be the job's last word.
                self.verify(last_word).await?;
            }
            outcome
        };
        self.supply.net.wait_for_lanes().await?;
        outcome
    }

    /// Three flights: opens to the owners whether a table `is_refused`.
    pub async fn hear_refusal(&mut self, is_refused: &Fixed) -> Result<bool> {
        let status = self.share(Axis::Rows, &is_refused.cells.opened);
        let next = self.hear_status(&status, &[|| Ok(Next::Pass), || Ok(Next::Refusal)]).await?;
        Ok(next == Next::Refusal)
    }
}
