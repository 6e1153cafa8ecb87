//! What an owner puts into a job.

use ndarray::{Array2, ArrayView2};
use zeroize::Zeroizing;

use crate::error::{Result, require};
use crate::job::bounds::{RowBounds, bound_exponent};
use crate::job::design::Design;
use crate::job::layout::Partition;
use crate::job::rows::OwnRows;
use crate::job::step::Step;
use crate::job::study::{Analysis, Study};
use crate::job::suite::Suite;
use crate::job::task::{Job, Task};
use crate::role::Party;
use crate::rounding::round_small;
use crate::scale::Scale;
use crate::wiping::Wiped;

/// An owner's secret input to a job.
#[derive(Default)]
pub struct Input {
    pub(crate) matrices: Vec<Array2<f64>>,
    pub(crate) labels: Option<Vec<f64>>,
    pub(crate) coefficients: Zeroizing<Vec<u128>>,
    pub(crate) seal: Option<Zeroizing<[u128; 3]>>,
    pub(crate) row_weights: Option<Vec<f64>>,
    pub(crate) centres: Vec<f64>,
    pub(crate) spreads: Vec<f64>,
    pub(crate) rows: Option<OwnRows>,
    /// A study's.
    pub(crate) sections: Vec<Input>,
    /// A fit's input, until it has been checked against its job.
    design: Option<Design>,
    checked_for: Option<Job>,
    /// The table in fixed point. It takes the place of the doubles, and serves every attempt.
    cells: Option<Wiped<i64>>,
}

impl Input {
    /// Features in the order of [`Partition::row_order`](crate::Partition::row_order), after a
    /// column of ones if this owner holds the intercept, and their 0/1 labels if it has them.
    pub fn training(features: Array2<f64>, labels: Option<Vec<f64>>) -> Input {
        Input { matrices: vec![features], labels, ..Input::default() }
    }

    /// Features as for training, and the [`Share::words`] that training gave this owner.
    pub fn prediction(features: Array2<f64>, weights: Zeroizing<Vec<u128>>) -> Input {
        Input { matrices: vec![features], coefficients: weights, ..Input::default() }
    }

    /// Adds the [`Share::seal`](crate::Share::seal) of the weights, so that a prediction fails if
    /// either owner's share was altered. Both owners give theirs, or neither does.
    pub fn with_seal(self, seal: Zeroizing<[u128; 3]>) -> Input {
        Input { seal: Some(seal), ..self }
    }

    /// An owner's part of the table for a fit.
    pub fn fitting(design: Design) -> Input {
        Input { design: Some(design), ..Input::default() }
    }

    /// Makes this the input to a hidden join. The features are then those of the owner's whole file.
    pub fn with_rows(self, rows: OwnRows) -> Input {
        Input { rows: Some(rows), ..self }
    }

    /// Adds the 0/1 labels for an [`Assessment`](crate::Assessment) of rows that the owners know.
    pub fn with_labels(self, labels: Vec<f64>) -> Input {
        Input { labels: Some(labels), ..self }
    }

    /// For a [`Study`](crate::Study): the cohort's part and then each analysis's, all as for a fit on a
    /// hidden join. Only the cohort's rows need their keys.
    pub fn studying(sections: Vec<Input>) -> Input {
        Input { sections, ..Input::default() }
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

    /// It is empty at the CS.
    pub(crate) fn matrix(&self, index: usize) -> ArrayView2<'_, f64> {
        let empty = || ArrayView2::from_shape((0, 0), &[]).expect("no cells");
        self.matrices.get(index).map_or_else(empty, |matrix| matrix.view())
    }

    /// The table at `scale`, in the memory that held it as doubles.
    pub(crate) fn cells(&mut self, scale: Scale) -> &[i64] {
        if self.cells.is_none() {
            let (cells, factor) = (into_cells(self.take_matrix()), scale.one());
            let cells = Vec::from_iter(cells.into_iter().map(|cell| round_small(cell * factor)));
            self.cells = Some(Wiped(cells));
        }
        self.fixed_cells()
    }

    /// What [`Input::cells`] has made.
    pub(crate) fn fixed_cells(&self) -> &[i64] {
        self.cells.as_deref().map_or(&[], |cells| cells)
    }

    /// A value outside its published bound could overflow unseen, so nothing is taken on trust.
    pub(crate) fn check(&mut self, job: &Job, party: Party) -> Result<()> {
        let fits = match &self.checked_for {
            Some(checked) => checked == job && job.suite == Suite::Private,
            None => self.fits(job, party)?,
        };
        require(fits, || format!("{party}'s input does not fit the job's shapes and bounds"))?;
        self.unpack_design();
        self.sections.iter_mut().for_each(Input::unpack_design);
        self.checked_for = Some(job.clone());
        Ok(())
    }

    fn unpack_design(&mut self) {
        if let Some(Design { features, centres, spreads, labels, weights }) = self.design.take() {
            let own = Input::training(features, labels);
            *self = Input { centres, spreads, row_weights: weights, rows: self.rows.take(), ..own };
        }
    }

    fn fits_study(&self, study: &Study, party: Party) -> Result<bool> {
        let has_keys =
            |own: &Input| own.rows.as_ref().is_some_and(|own| own.fits(&study.cohort, party));
        let mut fits =
            self.sections.len() == 1 + study.analyses.len() && has_keys(&self.sections[0]);
        let of_fits = [None].into_iter().chain(study.analyses.iter().map(Analysis::fit));
        for ((own, join), fit) in self.sections.iter().zip(study.joins()).zip(of_fits) {
            let (Some(design), Some(rows), file) = (&own.design, &own.rows, join.file_of(party))
            else {
                return Ok(false);
            };
            let is_within = match fit {
                Some(fit) => design.is_within(fit, &file, party)?,
                None => design.bounds(&file, party).map(|_| true)?,
            };
            fits &= is_within && rows.fits_section(join, party) && design.is_coded_for(join, party);
        }
        Ok(fits)
    }

    fn fits(&self, job: &Job, party: Party) -> Result<bool> {
        let table_fits = |partition: &Partition| {
            let shape = (partition.rows_of(party), partition.columns_of(party).len());
            matches!(&self.matrices[..], [features] if features.dim() == shape)
        };
        let within = |published: RowBounds, partition, schedule| {
            let actual = RowBounds::of(&job.suite, &self.matrices[0], partition, party, schedule);
            actual.is_within(published)
        };
        if job
            .task
            .join()
            .is_some_and(|join| !self.rows.as_ref().is_some_and(|own| own.fits(join, party)))
        {
            return Ok(false);
        }
        let labels_fit = |partition: &Partition| {
            self.labels.as_ref().is_none_or(|labels| {
                labels.len() == partition.rows_of(party)
                    && labels.iter().all(|&label| label == 0.0 || label == 1.0)
            })
        };
        Ok(match &job.task {
            Task::Study(study) => self.fits_study(study, party)?,
            Task::Assess(assessment) => {
                let file =
                    &assessment.join().map_or(assessment.partition(), |own| own.file_of(party));
                self.coefficients.len() == assessment.partition().weights()
                    && labels_fit(file)
                    && table_fits(file)
                    && RowBounds::of(&job.suite, &self.matrices[0], file, party, None)
                        .is_within(assessment.bounds[party.index()])
            }
            Task::Train { partition, schedule, bounds } => {
                labels_fit(partition)
                    && table_fits(partition)
                    && within(bounds[party.index()], partition, Some(schedule))
            }
            Task::Predict { partition, bounds, .. } => {
                self.coefficients.len() == partition.weights()
                    && table_fits(partition)
                    && within(bounds[party.index()], partition, None)
            }
            Task::Operate { operator, operands } => {
                let actual = self.matrices.iter().map(|own| operator.describe(&job.suite, own));
                actual.collect::<Result<Vec<_>>>()? == operands[party.index()]
            }
            &(Task::Measure { rows, columns, .. }
            | Task::MeasureForOwners { rows, columns, .. }) => matches!(&self.matrices[..],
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
            Task::Fit(fit) => match &self.design {
                Some(design) => design.is_within(fit, fit.partition(), party)?,
                None => false,
            },
            Task::HiddenFit { fit, join } => match &self.design {
                Some(design) => {
                    design.is_within(fit, &join.file_of(party), party)?
                        && design.is_coded_for(join, party)
                }
                None => false,
            },
            Task::HiddenPredict { join, bounds, .. } => {
                let file = &join.file_of(party);
                self.coefficients.len() == join.partition().weights()
                    && table_fits(file)
                    && RowBounds::of(&job.suite, &self.matrices[0], file, party, None)
                        .is_within(bounds[party.index()])
            }
        })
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
