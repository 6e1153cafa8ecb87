//! What each node calls to do its part of a job.

use std::fmt;

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::error::{Error, Result, require};
use crate::net::Net;
use crate::random::Seed;
use crate::role::Role;
use crate::{Channel, Job, Observer, Operator, Party, RowBounds, Suite, Task, Traffic};
use crate::{Partition, Spread, Step, WeightFormat, bound_exponent, paper, private};

/// An owner's two links.
#[derive(Clone, Copy)]
pub struct PartyLinks<'a> {
    /// Which owner this is.
    pub party: Party,
    /// To the other owner.
    pub peer: &'a dyn Channel,
    /// From the CS.
    pub cs: &'a dyn Channel,
}

/// An owner's secret input to a job.
#[derive(Default)]
pub struct Input {
    pub(crate) matrices: Vec<Array2<f64>>,
    pub(crate) labels: Option<Vec<f64>>,
    pub(crate) weights: Zeroizing<Vec<u128>>,
}

impl Input {
    /// Features in the order of [`Partition::row_order`](crate::Partition::row_order), after a
    /// column of ones if this owner holds the intercept, and their 0/1 labels if it has them.
    pub fn training(features: Array2<f64>, labels: Option<Vec<f64>>) -> Input {
        Input { matrices: vec![features], labels, ..Input::default() }
    }

    /// Features as for training, and the [`Share::words`] that training gave this owner.
    pub fn prediction(features: Array2<f64>, weights: Zeroizing<Vec<u128>>) -> Input {
        Input { matrices: vec![features], weights, ..Input::default() }
    }

    /// The operands of an operator, with a vector as one column, or the matrix to measure.
    pub fn operands(matrices: Vec<Array2<f64>>) -> Input {
        Input { matrices, ..Input::default() }
    }

    /// The next matrix, row by row. It is empty at the CS.
    pub(crate) fn take_matrix(&mut self) -> Array2<f64> {
        if self.matrices.is_empty() {
            return Array2::zeros((0, 0));
        }
        self.matrices.remove(0)
    }

    /// A value outside its published bound would not be hidden, so nothing is taken on trust.
    fn check(&self, job: &Job, party: Party) -> Result<()> {
        let table_fits = |partition: &Partition| {
            let shape = (partition.rows_of(party), partition.columns_of(party).len());
            matches!(&self.matrices[..], [features] if features.dim() == shape)
        };
        let within = |published: RowBounds, partition, schedule| {
            let actual = RowBounds::of(&job.suite, &self.matrices[0], partition, party, schedule);
            actual.is_within(published)
        };
        let fits = match &job.task {
            Task::Train { partition, schedule, bounds } => {
                let labels_fit = self.labels.as_ref().is_none_or(|labels| {
                    labels.len() == partition.rows_of(party)
                        && labels.iter().all(|&label| label == 0.0 || label == 1.0)
                });
                labels_fit
                    && table_fits(partition)
                    && within(bounds[party.index()], partition, Some(schedule))
            }
            Task::Predict { partition, bounds, .. } => {
                self.weights.len() == partition.weights()
                    && table_fits(partition)
                    && within(bounds[party.index()], partition, None)
            }
            Task::Operate { operator, operands } => {
                let actual = self.matrices.iter().map(|own| operator.describe(&job.suite, own));
                actual.collect::<Result<Vec<_>>>()? == operands[party.index()]
            }
            &Task::Measure { rows, columns, .. } => matches!(&self.matrices[..],
                [own] if own.dim() == (rows, columns) && own.iter().all(|cell| cell.abs() <= 1.0)),
            Task::Compose { steps, length } => {
                let bounds = steps.iter().filter_map(|step| match *step {
                    Step::Input { owner, bound } if owner == party => Some(i32::from(bound)),
                    _ => None,
                });
                bounds.clone().count() == self.matrices.len()
                    && bounds.zip(&self.matrices).all(|(bound, own)| {
                        own.len() == *length && own.iter().all(|x| bound_exponent(x.abs()) <= bound)
                    })
            }
        };
        require(fits, || format!("{party}'s input does not fit the job's shapes and bounds"))
    }
}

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
    require(result.iter().all(|value| value.is_finite()), || paper::TOO_LARGE.into())?;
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

pub(crate) const WRONG_SHARE: Error = Error::Verification("a share does not fit the job");

/// A matrix's cells row by row, without a copy if they already lie that way.
pub(crate) fn into_cells(matrix: Array2<f64>) -> Vec<f64> {
    if !matrix.is_standard_layout() {
        return matrix.iter().copied().collect();
    }
    let length = matrix.len();
    let (mut cells, offset) = matrix.into_raw_vec_and_offset();
    cells.drain(..offset.unwrap_or(0));
    cells.truncate(length);
    cells
}
