//! Hastening a coefficient on its way to infinity.
//!
//! Where some rows are separated, the curvature in that direction fades to the damping, and Newton's
//! steps then only creep. Rows with small values are left half separated, and bias the other
//! estimates. With D for the damping, P = A⁻¹·D is near 1 in such directions and tiny in all
//! others, so adding a multiple of P⁴·w stretches just the part of w that separates.

use super::basis::{BASIS_BOUND, DAMPING, EPSILON};
use super::descent::Descent;
use super::inverse::{Curvature, DIRECTION_SCALE};
use super::pass::Pass;
use super::plan::LONGEST_ESCAPE;
use super::step::LONG_STEP_SCALE;
use crate::error::Result;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

const GAIN: f64 = 7.0;
const POWER: usize = 4;
const DAMPED_SCALE: Scale = Scale(58);

impl Descent {
    /// About twenty flights. Nothing moves if the loss `rose`. If this overshoots, the next pass
    /// takes it back by halves, as it would a step.
    pub async fn escape(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        rose: &Fixed,
    ) -> Result<()> {
        let Curvature { basis, inverse, v } = &self.last;
        // P shortens every vector x in the norm √(xᵀDx), and D is at least ε.
        let root = (DAMPING * pass.plan.hessian_bound() + EPSILON).sqrt();
        let norm = root * (pass.coefficient_bound + pass.longest_step);
        let (mut faded, transposed) = (self.position.coefficients.clone(), basis.fine.transposed());
        for power in 1..=POWER {
            let damped = session.times(&self.damping, &faded);
            let damped = session.open_rounded(damped, root * norm, DAMPED_SCALE).await?;
            let whitened = session.times(&transposed, &damped);
            let whitened = session.open_rounded(whitened, norm, DIRECTION_SCALE).await?;
            let solved = session.times(v, &whitened);
            let solved =
                session.open_rounded(solved, inverse.bound * norm, DIRECTION_SCALE).await?;
            let gain = if power == POWER { GAIN } else { 1.0 };
            let [product] =
                session.open_all([session.times(&basis.fine, &solved).times(gain)]).await?;
            let bound = gain * BASIS_BOUND * norm;
            if power < POWER {
                faded = session.round(&product, bound, LONG_STEP_SCALE).await?;
            } else {
                let more = session.shrunk((&product, bound), LONGEST_ESCAPE, rose).await?;
                self.position.lengthen_step(&more);
            }
        }
        Ok(())
    }
}
