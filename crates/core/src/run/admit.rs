//! Whether a job can run, and what it takes.

use crate::error::{Result, require};
use crate::job::bounds::WeightFormat;
use crate::job::fit::Fit;
use crate::job::join::{Column, HiddenJoin};
use crate::job::layout::Partition;
use crate::job::study::Study;
use crate::job::suite::Suite;
use crate::job::task::{Job, Spread, Task};
use crate::private::jobs::plan::Plan;
use crate::private::{assess, fit};
use crate::role::Party;

/// Each cell costs two secure comparisons.
const MOST_CELLS_FOR_RANGE: usize = 200_000;

/// Elements for the bins of one assessment.
const ASSESSING: usize = 1 << 20;

impl Job {
    /// Refuses a job that is malformed, past a limit, or could overflow or be imprecise.
    pub fn check(&self) -> Result<()> {
        self.suite.check()?;
        if let Some(join) = self.task.join() {
            require(self.suite == Suite::Private, || {
                "a hidden join needs the private suite".into()
            })?;
            join.check()?;
            require(join.folds == 0, || "only a study's models have folds".into())?;
        }
        match &self.task {
            Task::Train { partition, schedule, .. } => {
                partition.check()?;
                schedule.check()?;
            }
            Task::Predict { partition, .. } => partition.check()?,
            Task::Operate { operator, operands } => drop(operator.result_shape(operands)?),
            &(Task::Measure { spread, rows, columns }
            | Task::MeasureForOwners { spread, rows, columns }) => {
                Partition::Additive { rows, columns }.check()?;
                require(spread != Spread::Range || rows * columns <= MOST_CELLS_FOR_RANGE, || {
                    format!(
                        "--scale minmax on an additive partition takes at most \
                         {MOST_CELLS_FOR_RANGE} cells: use --scale standard or none"
                    )
                })?;
            }
            Task::Fit(fit) => {
                require(self.suite == Suite::Private, || "a fit needs the private suite".into())?;
                fit::plan::Plan::new(fit, None)?;
            }
            Task::HiddenFit { fit, join } => check_hidden_fit(fit, join)?,
            Task::HiddenPredict { join, .. } => check_hidden_scoring(join)?,
            Task::Assess(assessment) => {
                require(self.suite == Suite::Private, || {
                    "an evaluation in secret needs the private suite".into()
                })?;
                assessment.partition().check()?;
                assessment.join().map_or(Ok(()), check_hidden_scoring)?;
                let has_no_payload = assessment
                    .join()
                    .is_none_or(|own| own.sides.iter().all(|side| side.payload == 0));
                require(has_no_payload, || "an assessment names no row".into())?;
                assess::stored::plan_of(assessment)?;
            }
            Task::Study(study) => {
                require(self.suite == Suite::Private, || "a study needs the private suite".into())?;
                // A fit is checked first, since what is said of its terms rests on their number.
                study.analyses.iter().filter_map(|own| own.fit()).try_for_each(Fit::check)?;
                study.check()?;
                for analysis in &study.analyses {
                    analysis.fit().map_or(Ok(()), |fit| check_hidden_fit(fit, analysis.join()))?;
                }
            }
            Task::Compose { steps, length } => {
                crate::job::operator::check_size(*length, 1)?;
                crate::private::jobs::formula::result_scale(steps)?;
            }
        }
        self.plan().map(drop)
    }

    /// The form in which a training job leaves its weights, which prediction needs to know.
    pub fn weight_format(&self) -> Result<WeightFormat> {
        if self.task.fit().is_some() {
            return Err(crate::error::Error::Refused("ask a fit's share for its format".into()));
        }
        Ok(self.plan()?.map(|plan| plan.stored).unwrap_or_default())
    }

    /// The fixed-point scales of a private training or prediction.
    fn plan(&self) -> Result<Option<Plan>> {
        match (&self.suite, &self.task) {
            (Suite::Private, Task::Train { partition, schedule, bounds }) => {
                Plan::for_training(partition, schedule, bounds).map(Some)
            }
            (Suite::Private, Task::Predict { partition, weights, bounds }) => {
                Plan::for_prediction(partition, *weights, bounds).map(Some)
            }
            (_, Task::HiddenPredict { join, weights, bounds, .. }) => {
                Plan::for_hidden_prediction(join, *weights, bounds).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// A generous estimate, in bytes, of the memory that a checked job takes at an owner, or at
    /// the CS for `None`.
    pub fn memory(&self, node: Option<Party>) -> u64 {
        const BUFFERS: usize = 8 << 20;
        /// Elements for a row's label, at their most while they come in.
        const PER_ROW: usize = 16;
        // Elements that every node holds all through the job, the table's cells, those that are
        // multiplied at once, and the longest vector.
        let (held, cells, multiplied, longest) = match &self.task {
            Task::Train { partition, schedule, .. } => {
                let batch = schedule.batch_size.min(partition.rows());
                let checksums = partition.rows().div_ceil(batch) * partition.weights();
                let held = 4 * checksums + PER_ROW * partition.rows();
                (
                    held,
                    partition.cells(),
                    batch * partition.weights(),
                    batch.max(partition.weights()),
                )
            }
            Task::Predict { partition, .. } => {
                (0, partition.cells(), partition.cells(), partition.rows().max(partition.weights()))
            }
            Task::Operate { operator, operands } => {
                let cells: usize = operands.iter().flatten().map(|o| o.rows * o.columns).sum();
                let (rows, columns) = operator.result_shape(operands).unwrap_or_default();
                let all = cells + rows * columns;
                if operator.is_for_matrices() { (3 * all, 0, 8 * all, 0) } else { (0, 0, 0, rows) }
            }
            Task::Fit(fit) => {
                let (partition, width) = (fit.partition(), fit.partition().weights());
                let [batch, run] = rows_at_once(fit, None);
                let columns = if fit.weight_range.is_some() { 2 } else { 1 };
                let held = columns * PER_ROW * partition.rows() + 80 * width * width;
                (held + 7 * batch * width, partition.cells(), 0, run)
            }
            Task::HiddenFit { fit, join } => {
                let width = join.width();
                let [batch, run] = rows_at_once(fit, Some(join));
                // The last is for the sums over blocks of rows.
                let blocks = join.size.min(2048.max(
                    64 * join.sides.iter().map(|own| own.cell_rows.min(join.size)).sum::<usize>(),
                ));
                (
                    join.elements(node) + 80 * width * width + 24 * (batch + blocks) * width,
                    0,
                    0,
                    run,
                )
            }
            Task::HiddenPredict { join, .. } => (
                join.elements(node) + 12 * join.partition().cells().min(1 << 21),
                0,
                0,
                join.size / 4,
            ),
            &(Task::Measure { spread, rows, columns }
            | Task::MeasureForOwners { spread, rows, columns }) => match (spread, &self.suite) {
                (Spread::Squares, Suite::Private) => (12 * rows * columns, 0, 0, 0),
                _ => (0, 0, 0, 2 * rows * columns),
            },
            Task::Assess(assessment) => {
                let (partition, join) = (assessment.partition(), assessment.join());
                let of_rows = ASSESSING + 3 * PER_ROW * partition.rows();
                match join {
                    Some(join) => (
                        of_rows + join.elements(node) + 12 * partition.cells().min(1 << 21),
                        0,
                        0,
                        0,
                    ),
                    None => (of_rows, partition.cells(), 0, partition.weights()),
                }
            }
            Task::Study(study) => (study.elements(node), 0, 0, 0),
            Task::Compose { steps, length } => (0, 0, 0, length * steps.len()),
        };
        let cells = if node.is_some() { cells } else { 0 };
        let working = match self.suite {
            Suite::Private => 400 * longest,
            Suite::Paper(settings) => 40 * multiplied + settings.vector_memory(longest),
        };
        (BUFFERS + 16 * (held + cells) + working) as u64
    }
}

/// Of a fit's matrices, and of its vectors.
fn rows_at_once(fit: &Fit, join: Option<&HiddenJoin>) -> [usize; 2] {
    fit::plan::Plan::new(fit, join).map_or([0; 2], |plan| [plan.batch_rows(), plan.run_rows()])
}

fn check_hidden_fit(fit: &Fit, join: &HiddenJoin) -> Result<()> {
    let has_no_payload = join.sides.iter().all(|side| side.payload == 0);
    let is_number = |&(term, _): &(usize, f64)| {
        join.columns()
            .iter()
            .any(|own| own.features == (term..term + 1) && own.column == Column::NUMBER)
    };
    require(fit.offsets().iter().all(is_number), || {
        "an offset must be a column of numbers".into()
    })?;
    require(*fit.partition() == join.partition() && has_no_payload, || {
        "the fit is not for this join".into()
    })?;
    fit::plan::Plan::new(fit, Some(join)).map(drop)
}

fn check_hidden_scoring(join: &HiddenJoin) -> Result<()> {
    let columns = join.columns();
    let is_plain = columns.len() + 1 == join.partition().weights()
        && columns.iter().all(|own| own.column == Column::NUMBER);
    require(is_plain, || "a prediction takes each feature as a number".into())
}

impl Study {
    /// As [`HiddenJoin::elements`]. Every section is held to the end, and beside them the lanes that run.
    fn elements(&self, node: Option<Party>) -> usize {
        let sections = self.joins().map(|join| join.elements(node) + join.size * 2 * join.folds);
        let lanes = self.joins().map(|join| {
            let (width, rows) = (join.width(), join.size);
            (
                1 + join.folds,
                2 * rows * (width + 24) + 80 * width * width + 12 * (rows * width).min(1 << 18),
            )
        });
        let (all, largest) = lanes
            .fold((0, 0), |(all, largest), (count, own)| (all + count * own, own.max(largest)));
        sections.sum::<usize>()
            + all.min(largest.max(1 << 26))
            + ASSESSING * self.analyses.len().min(16)
    }
}

impl HiddenJoin {
    /// The memory of a join at an owner, or at the CS for `None`, in elements.
    fn elements(&self, node: Option<Party>) -> usize {
        let extras =
            self.sides.iter().map(|side| side.reasons + side.payload.div_ceil(8)).sum::<usize>();
        let width = self.width() + extras;
        let files = match node {
            // Its cells as doubles, and its keys, labels and order.
            Some(party) => {
                let side = self.side(party);
                side.rows
                    * (side.features().div_ceil(2) + side.payload.div_ceil(16) + 2 * self.rules + 2)
            }
            // One rule's pseudonyms, as they came and sorted.
            None => 5 * (self.sides[0].rows + self.sides[1].rows),
        };
        files + self.size * (2 * width + 24) + 8192 * width
    }
}

impl Partition {
    fn cells(&self) -> usize {
        Party::BOTH.iter().map(|&party| self.rows_of(party) * self.columns_of(party).len()).sum()
    }
}
