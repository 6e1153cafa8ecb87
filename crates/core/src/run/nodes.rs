//! What each node calls to do its part of a job.

use std::fmt;

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::error::{Result, WRONG_SHARE, require};
use crate::job::bounds::WeightFormat;
use crate::job::input::Input;
use crate::job::operator::Operator;
use crate::job::suite::Suite;
use crate::job::task::{Job, Spread, Task};
use crate::net::channel::{Channel, Observer};
use crate::net::seat::{Net, PartyLinks};
use crate::net::traffic::Traffic;
use crate::random::Seed;
use crate::role::Role;
use crate::{paper, private};

/// One owner's half of a result. It exists only once that owner's checks have passed.
#[derive(Serialize, Deserialize)]
pub struct Share(pub(crate) SuiteShare);

#[derive(Serialize, Deserialize)]
pub(crate) enum SuiteShare {
    Private(private::Released),
    Paper(Vec<f64>),
}

impl Share {
    /// The share of trained weights, for storage and [`Input::prediction`]: field elements in
    /// the private suite, and the bits of doubles in the paper suite.
    pub fn words(&self) -> Zeroizing<Vec<u128>> {
        Zeroizing::new(match &self.0 {
            SuiteShare::Private(released) => released.words(),
            SuiteShare::Paper(values) => values.iter().map(|v| v.to_bits().into()).collect(),
        })
    }
}

impl fmt::Debug for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Share")
    }
}

/// The CS's part: pushes fresh preprocessing to Alice and Bob, and receives nothing.
pub async fn deal(
    job: &Job,
    parties: [&dyn Channel; 2],
    observer: &dyn Observer,
) -> Result<Traffic> {
    let net = Net::for_cs(parties, observer);
    Ok(run(job, Input::default(), net, Seed::from_os()?).await?.1)
}

/// An owner's part. Returns its verified share and what it sent.
pub async fn compute(
    job: &Job,
    input: Input,
    links: PartyLinks<'_>,
    observer: &dyn Observer,
) -> Result<(Share, Traffic)> {
    run(job, input, Net::for_party(links, observer), Seed::from_os()?).await
}

pub(crate) async fn run(
    job: &Job,
    input: Input,
    mut net: Net<'_>,
    seed: Seed,
) -> Result<(Share, Traffic)> {
    job.check()?;
    if let Role::Party(party) = net.role() {
        input.check(job, party)?;
    }
    let share = match job.suite {
        Suite::Private => SuiteShare::Private(private::run(job, input, &mut net, &seed).await?),
        Suite::Paper(settings) => {
            SuiteShare::Paper(paper::run(&job.task, settings, input, &mut net, &seed).await?)
        }
    };
    Ok((Share(share), net.finish().await?))
}

/// The client's part: joins Alice's and Bob's shares. A vector comes back as one column.
pub fn combine(job: &Job, shares: [&Share; 2]) -> Result<Array2<f64>> {
    job.check()?;
    let shape = match &job.task {
        Task::Train { partition, .. } => (partition.weights(), 1),
        Task::Predict { partition, .. } => (partition.rows(), 1),
        Task::Operate { operator, operands } => operator.result_shape(operands)?,
        Task::Measure { spread: Spread::Squares, columns, .. } => (1, *columns),
        Task::Measure { spread: Spread::Range, columns, .. } => (2, *columns),
        Task::Compose { length, .. } => (*length, 1),
    };
    let operator = match job.task {
        Task::Operate { operator, .. } => Some(operator),
        _ => None,
    };
    let values = match (job.suite, &shares[0].0, &shares[1].0) {
        (Suite::Private, SuiteShare::Private(alice), SuiteShare::Private(bob)) => {
            private::combine(job, shape, [alice, bob])?
        }
        (Suite::Paper(_), SuiteShare::Paper(alice), SuiteShare::Paper(bob)) => {
            let factors = operator == Some(Operator::S2patp);
            alice.iter().zip(bob).map(|(a, b)| if factors { a * b } else { a + b }).collect()
        }
        _ => return Err(WRONG_SHARE),
    };
    let mut result = Array2::from_shape_vec(shape, values).map_err(|_| WRONG_SHARE)?;
    require(result.iter().all(|value| value.is_finite()), || paper::session::TOO_LARGE.into())?;
    if operator == Some(Operator::S2ps) || matches!(job.task, Task::Predict { .. }) {
        // Rounding can leave a saturated probability a hair outside.
        result.mapv_inplace(|probability| probability.clamp(0.0, 1.0));
    }
    Ok(result)
}

/// Joins the [`Share::words`] that Alice and Bob stored into the weights, intercept first.
pub fn combine_stored(suite: &Suite, format: WeightFormat, [alice, bob]: [&[u128]; 2]) -> Vec<f64> {
    let join = |(&a, &b): (&u128, &u128)| match suite {
        Suite::Private => private::join_weight(format, a, b),
        Suite::Paper(_) => f64::from_bits(a as u64) + f64::from_bits(b as u64),
    };
    alice.iter().zip(bob).map(join).collect()
}
