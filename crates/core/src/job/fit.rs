//! The public description of a converged fit.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::job::layout::Partition;
use crate::scale::two_to;

/// What an owner publishes about its [`Design`](crate::Design): three exponents of two, and a bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FitBounds {
    /// No row's norm is above 2^rows.
    pub(crate) rows: u16,
    /// Nor is the norm of the columns' means, in units of their spreads, above 2^means.
    pub(crate) means: u16,
    /// The weights that are not zero lie within a factor 2^weights of their mean.
    pub(crate) weights: Option<u8>,
    /// Whether a column holds only 0 and 1.
    #[serde(default)]
    pub(crate) has_indicators: bool,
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
    #[serde(default)]
    pub(crate) has_indicators: bool,
    l2: f64,
    pub(crate) has_variances: bool,
    /// Each offset's term, and the exponent of its coefficient.
    #[serde(default)]
    offsets: [Option<(usize, u8)>; 2],
    /// A bit for each term that is tested jointly with the one before it.
    #[serde(default)]
    continues: [u64; 7],
}

impl Fit {
    /// The work of a pass grows with the cube of the features.
    pub const MOST_FEATURES: usize = 400;
    /// A fit that needs more passes has not converged.
    pub const MOST_PASSES: u32 = 50;
    const LARGEST_L2: f64 = 1e4;
    const MOST_OFFSET_BITS: u8 = 6;

    /// A fit with no penalty, from what Alice and Bob published.
    pub fn new(partition: Partition, [alice, bob]: [FitBounds; 2]) -> Fit {
        Fit {
            partition,
            row_bounds: [alice.rows, bob.rows],
            mean_bound: alice.means.max(bob.means),
            weight_range: alice.weights.max(bob.weights),
            has_indicators: alice.has_indicators || bob.has_indicators,
            l2: 0.0,
            has_variances: true,
            offsets: [None; 2],
            continues: [0; 7],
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

    /// Makes a `term` an offset, of which there may be two. The intercept is term 0. The column has
    /// the centre 0 and the spread 2^`bits`, for up to 6 bits, so that is its fixed coefficient.
    pub fn with_offset(self, term: usize, bits: u8) -> Fit {
        Fit { offsets: [Some((term, bits)), self.offsets[0]], ..self }
    }

    /// Adds a [`JointTest`](crate::JointTest) of these `terms`, and so releases their covariances.
    pub fn with_joint_test(mut self, terms: Range<usize>) -> Fit {
        for term in terms.skip(1).take_while(|&term| term <= Fit::MOST_FEATURES) {
            self.continues[term / 64] |= 1 << (term % 64);
        }
        self
    }

    /// Each offset's term and coefficient.
    pub(crate) fn offsets(&self) -> Vec<(usize, f64)> {
        self.offsets.iter().flatten().map(|&(term, bits)| (term, two_to(bits.into()))).collect()
    }

    pub(crate) fn joint_tests(&self) -> Vec<Range<usize>> {
        let mut groups = Vec::<Range<usize>>::new();
        for term in 0..if self.has_variances { self.partition.weights() } else { 0 } {
            match groups.last_mut() {
                Some(group) if self.continues[term / 64] >> (term % 64) & 1 == 1 => group.end += 1,
                _ => groups.push(term..term + 1),
            }
        }
        groups.into_iter().filter(|group| group.len() > 1).collect()
    }

    /// The pairs of terms whose covariances are released, each with the later term first.
    pub(crate) fn tested_pairs(&self) -> Vec<[usize; 2]> {
        let pairs = |group: Range<usize>| {
            group.clone().flat_map(move |i| (group.start..i).map(move |j| [i, j]))
        };
        self.joint_tests().into_iter().flat_map(pairs).collect()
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
        let is_offset = |&(term, bits): &(usize, u8)| {
            (1..=features).contains(&term) && bits <= Fit::MOST_OFFSET_BITS
        };
        let [first, second] = self.offsets.map(|own| own.map(|own| own.0));
        require(
            self.offsets.iter().flatten().all(is_offset) && (first.is_none() || first != second),
            || "an offset must be a term of its own, and typically no larger than 64".into(),
        )?;
        require(
            self.mean_bound <= 500 && self.weight_range <= Some(FitBounds::WIDEST_WEIGHTS),
            || "a bound is absurd".into(),
        )
    }
}
