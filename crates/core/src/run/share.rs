//! An owner's half of a result, and how the client joins two.

use std::fmt;

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::error::{Result, WRONG_SHARE, require};
use crate::job::bounds::WeightFormat;
use crate::job::fit::Fit;
use crate::job::operator::Operator;
use crate::job::suite::Suite;
use crate::job::task::{Job, Spread, Task};
use crate::paper;
use crate::private::assess::performance::Performance;
use crate::private::fit::fitted::Fitted;
use crate::private::fit::plan::Plan;
use crate::private::join::report::Joined;
use crate::private::output::{self, Output};
use crate::private::study::findings::Findings;

/// One owner's half of a result. It exists only once that owner's checks have passed.
#[derive(Serialize, Deserialize)]
pub struct Share(pub(crate) SuiteShare);

#[derive(Serialize, Deserialize)]
pub(crate) enum SuiteShare {
    Private(Box<Output>),
    Paper(Vec<f64>),
}

impl Share {
    /// The share of trained weights, for storage and [`Input::prediction`]: field elements in
    /// the private suite, and the bits of doubles in the paper suite.
    pub fn words(&self) -> Zeroizing<Vec<u128>> {
        Zeroizing::new(match &self.0 {
            SuiteShare::Private(output) => output.words(),
            SuiteShare::Paper(values) => values.iter().map(|v| v.to_bits().into()).collect(),
        })
    }

    /// What to store with the [`Share::words`] of the private suite, for
    /// [`Input::with_seal`](crate::Input::with_seal). A share that was serialised has lost it.
    pub fn seal(&self) -> Option<Zeroizing<[u128; 3]>> {
        self.private().ok()?.seal.clone()
    }

    /// The form of the [`Share::words`] that `job` gave, which for a fit depends on its passes.
    pub fn weight_format(&self, job: &Job) -> Result<WeightFormat> {
        match self.passes().zip(job.task.fit()) {
            Some((passes, fit)) => {
                Ok(Plan::new(fit, job.task.join())?.stored(passes.min(Fit::MOST_PASSES)))
            }
            None => job.weight_format(),
        }
    }

    /// At an owner: whether the rows of a [`Task::HiddenFit`] or a study broke a limit. The share then holds
    /// only which, for the client, and there is nothing to store.
    pub fn is_refused(&self) -> bool {
        self.private().is_ok_and(|output| output.is_refused)
    }

    /// Of a [`Task::HiddenFit`]: only what [`combine_joined`] reads. The [`Share::words`] stay.
    pub fn without_estimates(mut self) -> Share {
        if let SuiteShare::Private(output) = &mut self.0 {
            output.released.columns.truncate(2);
            output.fit.iter_mut().for_each(|facts| facts.exponents.clear());
        }
        self
    }

    /// At an owner: the shares of the models that a [`Task::Study`] stores, each with its analysis's
    /// place. Each is as a [`Task::HiddenFit`] of that analysis would leave it. One that has no fit is absent.
    pub fn take_models(&mut self) -> Vec<(usize, Share)> {
        let SuiteShare::Private(output) = &mut self.0 else { return Vec::new() };
        let share = |(place, own): (usize, Output)| (place, Share(SuiteShare::Private(own.into())));
        output.models.drain(..).map(share).collect()
    }

    /// How many passes a fit took.
    pub fn passes(&self) -> Option<u32> {
        Some(self.private().ok()?.fit.as_ref()?.passes)
    }

    /// At an owner, the verified result of [`Task::MeasureForOwners`], row by row.
    pub fn measured(&self) -> Option<&[f64]> {
        self.private().ok()?.measured.as_deref()
    }

    /// Adds the weights to a private prediction's share, for [`combine_weights`].
    pub fn with_weights(mut self) -> Share {
        if let SuiteShare::Private(output) = &mut self.0
            && output.fit.is_none()
        {
            output.released.columns.extend(output.withheld.take());
        }
        self
    }

    fn private(&self) -> Result<&Output> {
        match &self.0 {
            SuiteShare::Private(output) => Ok(output),
            SuiteShare::Paper(_) => Err(WRONG_SHARE),
        }
    }
}

impl fmt::Debug for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Share")
    }
}

/// The client's part: joins Alice's and Bob's shares. A vector comes back as one column. A fit
/// gives its estimates, with NaN for a term that has none. The scores of a hidden join are
/// followed by NaN for its padding. An assessment gives its AUC, and a study its rows by class.
pub fn combine(job: &Job, shares: [&Share; 2]) -> Result<Array2<f64>> {
    job.check()?;
    let shape = match &job.task {
        Task::Train { partition, .. } => (partition.weights(), 1),
        Task::Predict { partition, .. } => (partition.rows(), 1),
        Task::Operate { operator, operands } => operator.result_shape(operands)?,
        Task::Measure { spread, columns, .. } | Task::MeasureForOwners { spread, columns, .. } => {
            (if *spread == Spread::Range { 2 } else { 1 }, *columns)
        }
        Task::Fit(fit) | Task::HiddenFit { fit, .. } => (fit.partition().weights(), 1),
        Task::HiddenPredict { join, .. } => (join.size, 1),
        Task::Compose { length, .. } => (*length, 1),
        Task::Assess(_) => (1, 1),
        Task::Study(_) => (2, 1),
    };
    let operator = match job.task {
        Task::Operate { operator, .. } => Some(operator),
        _ => None,
    };
    let values = match (job.suite, &shares[0].0, &shares[1].0) {
        (Suite::Private, SuiteShare::Private(alice), SuiteShare::Private(bob)) => {
            output::combine(&job.task, shape, [alice, bob])?
        }
        (Suite::Paper(_), SuiteShare::Paper(alice), SuiteShare::Paper(bob)) => {
            let factors = operator == Some(Operator::S2patp);
            alice.iter().zip(bob).map(|(a, b)| if factors { a * b } else { a + b }).collect()
        }
        _ => return Err(WRONG_SHARE),
    };
    let mut result = Array2::from_shape_vec(shape, values).map_err(|_| WRONG_SHARE)?;
    require(
        job.suite == Suite::Private && operator.is_none()
            || result.iter().all(|value| value.is_finite()),
        || paper::session::TOO_LARGE.into(),
    )?;
    if operator == Some(Operator::S2ps) || matches!(job.task, Task::Predict { .. }) {
        // Rounding can leave a saturated probability a hair outside.
        result.mapv_inplace(|probability| probability.clamp(0.0, 1.0));
    }
    Ok(result)
}

/// The client's part of a fit.
pub fn combine_fit(job: &Job, [alice, bob]: [&Share; 2]) -> Result<Fitted> {
    job.check()?;
    output::combine_fit(&job.task, [alice.private()?, bob.private()?])
}

/// The client's part of a hidden join, and all of a prediction on one.
pub fn combine_joined(job: &Job, [alice, bob]: [&Share; 2]) -> Result<Joined> {
    job.check()?;
    output::combine_joined(&job.task, [alice.private()?, bob.private()?])
}

/// The client's part of an assessment. There is none unless the rows have both classes, and for a
/// hidden join keep to the limits, as [`combine_joined`] tells.
pub fn combine_assessment(job: &Job, [alice, bob]: [&Share; 2]) -> Result<Option<Performance>> {
    job.check()?;
    output::combine_assessment(&job.task, [alice.private()?, bob.private()?])
}

/// The client's part of a study.
pub fn combine_study(job: &Job, [alice, bob]: [&Share; 2]) -> Result<Findings> {
    job.check()?;
    output::combine_study(&job.task, [alice.private()?, bob.private()?])
}

/// The verified weights behind a private prediction, intercept first, if both owners added them
/// with [`Share::with_weights`].
pub fn combine_weights(job: &Job, [alice, bob]: [&Share; 2]) -> Result<Vec<f64>> {
    job.check()?;
    output::combine_weights(&job.task, [alice.private()?, bob.private()?])
}

/// Joins the [`Share::words`] that Alice and Bob stored into the weights, intercept first. Nothing
/// checks them, as [`combine_weights`] does.
pub fn combine_stored(suite: &Suite, format: WeightFormat, [alice, bob]: [&[u128]; 2]) -> Vec<f64> {
    let join = |(&a, &b): (&u128, &u128)| match suite {
        Suite::Private => output::join_weight(format, a, b),
        Suite::Paper(_) => f64::from_bits(a as u64) + f64::from_bits(b as u64),
    };
    alice.iter().zip(bob).map(join).collect()
}
