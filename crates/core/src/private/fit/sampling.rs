//! A Hessian from a sample of the rows, which is safe where the sample is poor.
//!
//! A sample may miss a rare category, and a step would then run away in its direction. The first
//! pass shows where: there, the Hessian of all rows and that of the sample differ. The square of
//! that difference is added to later samples' Hessians. It is tiny where the sample is good, and
//! as large as any Hessian can be where the sample has no row.

use super::inverse::Basis;
use super::plan::{Plan, SAMPLING};
use crate::error::Result;
use crate::private::fixed::forms::{Exact, Fixed};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Of a sample's Hessian in the basis, with the damping added.
pub const SAMPLED_BOUND: f64 = (2 * SAMPLING * SAMPLING) as f64;
/// The first basis leaves the first Hessian's eigenvalues at about a half.
const DAMPING_GAIN: f64 = 2.0;
const DAMPING_SCALE: Scale = Scale(30);

impl Session<'_, '_> {
    /// Three flights: what to add, in the `basis`, from the `gap` between the first pass's two
    /// Hessians.
    pub async fn sample_damping(
        &mut self,
        plan: &Plan,
        basis: &Basis,
        gap: &Fixed,
    ) -> Result<Fixed> {
        let most = SAMPLING as f64;
        let gap = self.in_basis(basis, gap, most * most * plan.hessian_bound()).await?;
        let gap = self.round(&gap, most, DAMPING_SCALE).await?;
        let [square] = self.open_all([self.times(&gap, &gap).times(DAMPING_GAIN)]).await?;
        self.round(&square.symmetrised(), SAMPLED_BOUND, DAMPING_SCALE).await
    }
}

/// A sample's Hessian `b` in the basis, with its `damping`, over [`SAMPLED_BOUND`].
pub fn damped_sample(b: &Exact, damping: &Fixed) -> Exact {
    b.plus_fixed(damping).times(SAMPLED_BOUND.recip())
}
