//! S2PLoRP (Algorithm 10): all rows as one batch, so the number of flights does not depend on them.

use super::plan::{Plan, ROUNDED};
use crate::error::Result;
use crate::job::input::Input;
use crate::job::layout::Layout;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::seal::stored_input;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};

impl Session<'_, '_> {
    /// Two flights: the probabilities, and the stored coefficients that gave them.
    pub async fn s2plorp(
        &mut self,
        layout: &Layout,
        plan: Plan,
        input: &mut Input,
    ) -> Result<[Shared; 2]> {
        let (logits, stored) = self.stored_logits(layout, plan, input).await?;
        let sigmoid = Table::sigmoid_for_results();
        let probabilities = self.look_up(&logits, plan.logits, &sigmoid, sigmoid.gain(1.0)).await?;
        Ok([probabilities, self.share(Axis::Rows, &stored.opened)])
    }

    /// The same two flights, for the logits.
    pub async fn stored_logits(
        &mut self,
        layout: &Layout,
        plan: Plan,
        input: &mut Input,
    ) -> Result<(Opened, Disguised)> {
        let seal = input.seal.clone();
        let own = stored_input(&input.coefficients, layout.width, seal.as_ref());
        let (stored, extra) = self.start_input(&own, [own.len(); 2], 0);
        let (parts, received) =
            self.swap_cells(layout, input.cells(plan.data_scale), extra).await?;
        let (stored, _) = self.finish_input(stored, &received);
        let stored = self.unseal(stored, seal.as_ref()).await?;

        let coefficients = self.truncate(&stored.opened, ROUNDED, plan.surplus()).await?;
        Ok((self.open_only_product(layout, parts, &coefficients).await?, stored))
    }
}
