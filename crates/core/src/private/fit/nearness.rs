//! The last passes of a tall table, which need no keys.
//!
//! Once a step hardly moves the logits, the pass that took it is an *anchor*. The next ones get σ from the
//! anchor's by a short series, and the loss from the gradients and the anchor's Hessian.

use super::curve::{AnchorCurve, LONGEST_SHIFT};
use super::inverse::Curvature;
use super::pass::Pass;
use super::rows::Rows;
use super::status::Next;
use super::step::Aim;
use super::table::Table;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

/// With shifts d, the series moves no estimate by more than √(Σd⁸)/48 standard errors. That must be under this.
const SERIES_ERROR: f64 = 5e-7;
const POWER_SCALE: Scale = Scale(30);

/// What a pass found, without the penalty.
pub struct Anchor {
    pub coefficients: Fixed,
    pub curve: AnchorCurve,
    pub loss: Fixed,
    pub gradient: Fixed,
    pub hessian: Fixed,
}

impl Anchor {
    /// What the loss gains by a `shift`, after which the gradient is `gradient`, and which the anchor's Hessian
    /// makes `bent`. This is exact for a cubic.
    pub fn gain(&self, session: &Session<'_, '_>, [shift, gradient, bent]: [&Fixed; 3]) -> Pending {
        let slopes =
            bent.plus_multiple(Fp::from(4), &self.gradient).plus_multiple(Fp::from(2), gradient);
        session.times(&slopes.transposed(), shift).times(1.0 / 6.0)
    }
}

impl Table<'_> {
    /// Three flights for each run of batches, and four more: opens whether the step of this `aim` is short
    /// enough. What later steps add to such a step is about its square.
    pub async fn hear_nearness(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        (aim, curvature): (&Aim, &Curvature),
    ) -> Result<bool> {
        let mut sum = Shared::zeros(Axis::Rows, 1);
        for run in Rows::runs(pass.plan, self.matrix.layout) {
            let shifts = self.open_logits(session, &run, &aim.newton).await?;
            // A longer shift is rounded rightly too, unless its mask wraps. It is then longer still.
            let shifts = Exact::column(shifts, pass.logits().scale);
            let mut powers = session.round(&shifts, LONGEST_SHIFT, POWER_SCALE).await?;
            for _ in 0..2 {
                let squares = session.row_squares(&powers).await?;
                powers = session.open_rounded(squares, LONGEST_SHIFT, POWER_SCALE).await?;
            }
            sum.add(&session.products(&powers.cells, &powers.cells, run.len()).await?);
        }
        let [sum] = session.open_all([Pending::column(sum, POWER_SCALE + POWER_SCALE)]).await?;
        let limit = (48.0 * SERIES_ERROR).powi(2) / pass.plan.bounds.heaviest();
        let status = aim.is_sound_and_under(session, curvature, (&sum, limit)).await?;
        let status = session.open_status(&status).await?;
        let next = session.tell_status(status, &[|| Ok(Next::Pass), || Ok(Next::Nearness)]).await?;
        Ok(next == Next::Nearness)
    }
}
