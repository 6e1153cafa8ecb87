//! What the owners learn while a fit runs, and what they tell the CS.

use crate::error::{Error, Result};
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::private::sharing::verify::EqualityTest;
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
    /// Passes with no keys.
    Nearness,
}

/// A status that the owners know, and the CS does not yet.
pub struct Status {
    /// Nothing at the CS, or if a mask may have wrapped.
    value: Option<u128>,
    last_word: EqualityTest,
}

/// The owners' word to the CS when a job ends there.
const STOP: u8 = u8::MAX;

impl Session<'_, '_> {
    /// Three flights: verifies, and opens the `status` to the owners.
    pub async fn open_status(&mut self, status: &Shared) -> Result<Status> {
        let status = self.deal_revealable(status).await?;
        let last_word = self.deal_equality_test().await?;
        let value = match self.reveal(status).await {
            Ok(status) => Some(status[0].value()).filter(|_| self.role != Role::Cs),
            Err(Error::MaskWrapped) => None,
            Err(error) => return Err(error),
        };
        Ok(Status { value, last_word })
    }

    /// Tells the CS which of the `choices` a status stands for. Its value is a place among them, and
    /// any other value counts as the last.
    pub async fn tell_status(
        &mut self,
        Status { value, last_word }: Status,
        choices: &[fn() -> Result<Next>],
    ) -> Result<Next> {
        // Lanes take this step together, so that one trip to the CS serves them all.
        self.supply.net.wait_for_lanes().await?;
        let outcome = if self.role == Role::Cs {
            let heard = self.supply.net.hear_owners().await?;
            let mut possible = choices.iter().filter_map(|choice| choice().ok());
            possible.find(|&next| next as u8 == heard).ok_or(Error::NotConverged)
        } else {
            let outcome = match value {
                Some(value) => choices[value.min(choices.len() as u128 - 1) as usize](),
                None => Err(Error::MaskWrapped),
            };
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
        let status = self.open_status(&status).await?;
        let next = self.tell_status(status, &[|| Ok(Next::Pass), || Ok(Next::Refusal)]).await?;
        Ok(next == Next::Refusal)
    }
}
