//! A pass's means, opened.

use super::pass::Pass;
use super::plan::SAMPLING;
use super::step::LOSS_SCALE;
use super::sweep::Means;
use crate::error::Result;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;

/// As in [`Means`]. A Hessian that the pass does without has no cells.
pub struct Sums {
    pub hessian: Exact,
    pub sampled_hessian: Exact,
    pub gradient: Exact,
    pub curved_loss: Fixed,
    pub linear_loss: Fixed,
}

impl Means {
    /// One flight, and one more for a wide Hessian. `extra` goes along.
    pub async fn open<const N: usize>(
        self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        extra: [Pending; N],
    ) -> Result<(Sums, [Exact; N])> {
        let (plan, Means { hessian, sampled_hessian, gradient, curved_loss, linear_loss }) =
            (pass.plan, self);
        let pending = [hessian, sampled_hessian, gradient, curved_loss, linear_loss];
        let ([hessian, sampled_hessian, gradient, curved_loss, linear_loss], extra) =
            session.open_with(pending, extra).await?;
        let mut narrowed = async |hessian: Exact, sampling: usize| match hessian.cells.len() {
            0 => Ok(hessian),
            _ => session
                .narrowed(hessian, sampling as f64 * plan.entry_bound())
                .await
                .map(Exact::symmetrised),
        };
        let hessian = narrowed(hessian, pass.sampling()).await?;
        let sampled_hessian = narrowed(sampled_hessian, SAMPLING).await?;
        let [mass, mean] = [plan.bounds.mass, plan.mean_bound()].map(|own| pass.excess() * own);
        let curved_loss = session.round(&curved_loss, mass, LOSS_SCALE).await?;
        let linear_loss = session.round(&linear_loss, mean, pass.linear_loss_scale()).await?;
        Ok((Sums { hessian, sampled_hessian, gradient, curved_loss, linear_loss }, extra))
    }
}
