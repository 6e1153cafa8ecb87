//! Training (Algorithm 9), written once for both suites.

use crate::error::Result;
use crate::job::layout::{Batch, Layout, Schedule};
use crate::net::channel::Observer;

/// The steps of logistic regression on a joint matrix X that a suite has already taken in.
pub(crate) trait Regression {
    /// This node's share of a vector.
    type Shared;
    /// The coefficients in the form that the suite multiplies by.
    type Prepared;
    /// A batch's errors, likewise.
    type Errors;

    fn zeros(&self, length: usize) -> Self::Shared;

    async fn prepare(&mut self, coefficients: &Self::Shared) -> Result<Self::Prepared>;

    /// X·w
    async fn logits(
        &mut self,
        batch: &Batch,
        coefficients: &Self::Prepared,
    ) -> Result<Self::Shared>;

    /// step·(σ(z) − y). One call, so that a suite can fold the step into its sigmoid.
    async fn errors(
        &mut self,
        batch: &Batch,
        logits: Self::Shared,
        step: f64,
    ) -> Result<Self::Errors>;

    /// Xᵀ·e
    async fn gradient(&mut self, batch: &Batch, errors: Self::Errors) -> Result<Self::Shared>;

    /// decay·w, with the intercept's place left at zero.
    async fn penalty(&mut self, coefficients: &Self::Prepared, decay: f64) -> Result<Self::Shared>;

    fn subtract(&self, from: &mut Self::Shared, amount: &Self::Shared);
}

/// S2PLoRT: mini-batch gradient descent from zero coefficients.
pub(crate) async fn s2plort<R: Regression>(
    suite: &mut R,
    layout: &Layout,
    schedule: &Schedule,
    observer: &dyn Observer,
) -> Result<R::Shared> {
    let batches = layout.batch_count() as u64;
    let mut coefficients = suite.zeros(layout.width);
    for epoch in 0..u64::from(schedule.epochs) {
        for batch in layout.batches() {
            let prepared = suite.prepare(&coefficients).await?;
            let logits = suite.logits(&batch, &prepared).await?;
            let step = schedule.learning_rate / batch.rows as f64;
            let errors = suite.errors(&batch, logits, step).await?;
            let gradient = suite.gradient(&batch, errors).await?;
            suite.subtract(&mut coefficients, &gradient);
            if schedule.l2 > 0.0 {
                let decay = schedule.learning_rate * schedule.l2;
                let penalty = suite.penalty(&prepared, decay).await?;
                suite.subtract(&mut coefficients, &penalty);
            }
            let done = epoch * batches + batch.index as u64 + 1;
            observer.progress(done, u64::from(schedule.epochs) * batches);
        }
    }
    Ok(coefficients)
}
