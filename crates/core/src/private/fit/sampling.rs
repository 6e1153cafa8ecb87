//! Passes on a sample of the rows, which are safe where the sample is poor.
//!
//! A sample may miss a rare category, and a step would then run away in its direction. The first
//! pass shows where: there, the Hessian of all rows and that of the sample differ. The square of
//! that difference is added to later samples' Hessians. It is tiny where the sample is good, and
//! as large as any Hessian can be where the sample has no row.
//!
//! Most of a sample's error in the gradient would come from its labels. The first step gives each row
//! a fitted value whose products with the columns add up, over all rows, as the labels' do. So those
//! stand in for the labels, and their sums over the sample follow from the two Hessians.

use super::basis::{Basis, HESSIAN_SCALE};
use super::plan::{Plan, SAMPLING};
use super::sums::Sums;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Of a sample's Hessian in the basis, with the damping added.
pub const SAMPLED_BOUND: f64 = (2 * SAMPLING * SAMPLING) as f64;
/// The first basis leaves the first Hessian's eigenvalues at about a half.
const DAMPING_GAIN: f64 = 2.0;
const DAMPING_SCALE: Scale = Scale(30);
/// No finer than the scale of any mean that it is added to.
const LABELS_SCALE: Scale = Scale(30);

/// What the first pass has found out about the sample.
pub struct Sample {
    /// In the basis.
    damping: Fixed,
    /// Stands for the mean of −y·x.
    labels: Fixed,
}

impl Sample {
    /// Three flights, from the `first` pass's sums, basis and full step.
    pub async fn new(
        session: &mut Session<'_, '_>,
        plan: &Plan,
        first: &Sums,
        (basis, newton): (&Basis, &Fixed),
    ) -> Result<Sample> {
        let (most, width) = (SAMPLING as f64, plan.width());
        let all = session.round(&first.hessian, most * plan.entry_bound(), HESSIAN_SCALE).await?;
        let sampled =
            session.round(&first.sampled_hessian, most * plan.entry_bound(), HESSIAN_SCALE).await?;
        let gap = all.minus(&sampled);
        let (extra, gap) =
            ([session.times(&gap, newton)], (&gap, most * most * plan.hessian_bound()));
        let (gap, [fitted]) = session.in_basis(basis, gap, extra).await?;
        let gap = session.round_symmetric(&gap, most, DAMPING_SCALE).await?;
        let [square] =
            session.open_all([session.times_symmetric(&gap, &gap).times(DAMPING_GAIN)]).await?;

        let mut rounded = async |own: &Exact| {
            session.round(own, 2.0 * most * plan.mean_bound(), LABELS_SCALE).await
        };
        let quarter_means =
            rounded(&first.sampled_hessian.pick(|all| all[..width].to_vec())).await?;
        let labels = (rounded(&first.gradient).await?.minus(&rounded(&fitted).await?))
            .plus_multiple(-Fp::from(2), &quarter_means);
        Ok(Sample { damping: session.round(&square, SAMPLED_BOUND, DAMPING_SCALE).await?, labels })
    }

    /// The sample's Hessian `b` in the basis, damped, over [`SAMPLED_BOUND`].
    pub fn damped(&self, b: &Exact) -> Exact {
        b.plus_fixed(&self.damping).times(SAMPLED_BOUND.recip())
    }

    /// A `mean` over the sample of something times x, less that of y·x.
    pub fn less_labels(&self, mean: &Fixed) -> Fixed {
        mean.plus(&self.labels.widened(1.0, mean.scale))
    }
}
