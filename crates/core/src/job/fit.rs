//! The public description of a converged fit.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::job::layout::Partition;

/// What an owner publishes about its [`Design`](crate::Design): three exponents of two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FitBounds {
    /// No row's norm is above 2^rows.
    pub(crate) rows: u16,
    /// Nor is the norm of the columns' means, in units of their spreads, above 2^means.
    pub(crate) means: u16,
    /// The weights that are not zero lie within a factor 2^weights of their mean.
    pub(crate) weights: Option<u8>,
}

impl FitBounds {
    pub(crate) const WIDEST_WEIGHTS: u8 = 16;
}

/// The maximum-likelihood model by Newton's method, as a [`Task`](crate::Task).
///
/// ```
/// use eva_core::{Design, Fit, Input, Job, Partition, Party, Suite, Task};
/// use ndarray::array;
///
/// // Three of four exposed people fall ill, and one of four others: an odds ratio of 9.
/// let labels = vec![1.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0];
/// let exposed = array![[1.0], [1.0], [1.0], [1.0], [-1.0], [-1.0], [-1.0], [-1.0]];
/// let alice = Design::new(ndarray::Array2::ones((8, 1)), vec![], vec![]).with_labels(labels);
/// let bob = Design::new(exposed, vec![0.5], vec![0.5]);
///
/// let partition = Partition::Vertical { rows: 8, columns: [0, 1] };
/// let bounds = [alice.bounds(&partition, Party::Alice)?, bob.bounds(&partition, Party::Bob)?];
/// let job = Job { suite: Suite::Private, task: Task::Fit(Fit::new(partition, bounds)) };
/// let run = eva_core::simulate(&job, [Input::fitting(alice), Input::fitting(bob)])?;
/// let fitted = eva_core::combine_fit(&job, run.shares.each_ref())?;
/// assert!((fitted.terms[1].value.unwrap().exp() - 9.0).abs() < 1e-6);
/// # Ok::<(), eva_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    partition: Partition,
    pub(crate) row_bounds: [u16; 2],
    /// The greater of the owners' bounds, so that the CS is not told who has the weights.
    pub(crate) mean_bound: u16,
    pub(crate) weight_range: Option<u8>,
    l2: f64,
    pub(crate) has_variances: bool,
}

impl Fit {
    /// The work of a pass grows with the cube of the features.
    pub const MOST_FEATURES: usize = 400;
    /// A fit that needs more passes has not converged.
    pub const MOST_PASSES: u32 = 50;
    const LARGEST_L2: f64 = 1e4;

    /// A fit with no penalty, from what Alice and Bob published.
    pub fn new(partition: Partition, [alice, bob]: [FitBounds; 2]) -> Fit {
        Fit {
            partition,
            row_bounds: [alice.rows, bob.rows],
            mean_bound: alice.means.max(bob.means),
            weight_range: alice.weights.max(bob.weights),
            l2: 0.0,
            has_variances: true,
        }
    }

    /// Adds l2/2 times the squared standardised weights, intercept excepted, to the mean loss.
    pub fn with_l2(self, l2: f64) -> Fit {
        Fit { l2, ..self }
    }

    /// Releases no variances and no inflation factors.
    pub fn without_variances(self) -> Fit {
        Fit { has_variances: false, ..self }
    }

    /// Who holds what.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// Whether an owner published weights. Each should check that against what they agreed.
    pub fn is_weighted(&self) -> bool {
        self.weight_range.is_some()
    }

    /// The penalty.
    pub fn l2(&self) -> f64 {
        self.l2
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.partition.check()?;
        let (most, features) = (Fit::MOST_FEATURES, self.partition.weights() - 1);
        require(features <= most, || {
            format!("a fit takes up to {most} features, and this one has {features}: use `train`")
        })?;
        require((0.0..=Fit::LARGEST_L2).contains(&self.l2), || {
            format!("the L2 penalty of a fit must be from 0 to {}", Fit::LARGEST_L2)
        })?;
        require(
            self.mean_bound <= 500 && self.weight_range <= Some(FitBounds::WIDEST_WEIGHTS),
            || "a bound is absurd".into(),
        )
    }
}
