//! What an owner puts into a job.

use ndarray::Array2;
use zeroize::Zeroizing;

use crate::error::{Result, require};
use crate::job::bounds::{RowBounds, bound_exponent};
use crate::job::layout::Partition;
use crate::job::step::Step;
use crate::job::task::{Job, Task};
use crate::role::Party;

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
    pub(crate) fn check(&self, job: &Job, party: Party) -> Result<()> {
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
