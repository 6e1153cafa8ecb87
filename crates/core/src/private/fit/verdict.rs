//! Whether a pass ends the fit.

use super::inverse::Curvature;
use super::pass::{GOOD_INVERSE, Kind, Pass};
use super::step::{Aim, LOSS_SCALE};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Exact;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;

impl Aim {
    /// 1 if the fit has converged, plus 2 if the classes are separated.
    pub async fn status(
        &self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        curvature: &Curvature,
    ) -> Result<Shared> {
        let (bounds, decrement) = (&pass.plan.bounds, (&self.decrement, pass.least_decrement()));
        let mut status = self.is_sound_and_under(session, curvature, decrement).await?;
        if pass.plan.l2 == 0.0 && pass.kind == Kind::Full {
            // A row on the wrong side costs ln 2 times its weight, so below that there is none.
            let least = 0.99 * std::f64::consts::LN_2 * bounds.lightest / bounds.rows as f64;
            let below = [(-1 << 120, Fp::from(2)), (LOSS_SCALE.threshold(least), -Fp::from(2))];
            status.add(&session.step_function(&self.loss.cells.opened, &below).await?);
        }
        Ok(status)
    }

    /// 1 only if the loss is no higher, the inverse good, and the `length` of the step under its `limit`.
    /// One comparison does for all three, of the sum of each over its limit.
    pub async fn is_sound_and_under(
        &self,
        session: &mut Session<'_, '_>,
        curvature: &Curvature,
        (length, limit): (&Exact, f64),
    ) -> Result<Shared> {
        const WHOLE: i128 = 1 << 60;
        let over = |limit: i128| Fp::from_signed(WHOLE / limit.max(1));
        let (shortfall, scale) = curvature.inverse.shortfall(session.role);
        let sum = (self.rose.cells.opened.map(|rose| vec![Fp::from_signed(2 * WHOLE) * rose[0]]))
            .plus_multiple(over(scale.threshold(GOOD_INVERSE)), &shortfall)
            .plus_multiple(over(length.threshold(limit)), &length.cells);
        // Both sides, because a length that is far too large may have wrapped around.
        session.step_function(&sum, &[(-WHOLE, Fp::ONE), (WHOLE, -Fp::ONE)]).await
    }
}
