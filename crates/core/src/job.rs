//! The public description of a job: all that the CS is told.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::private::plan::Plan;
use crate::{
    Operand, Operator, PaperSettings, Partition, Party, RowBounds, Schedule, Step, WeightFormat,
};

const MOST_ROWS: usize = 20_000_000;
const MOST_WEIGHTS: usize = 40_001;
const MOST_EPOCHS: u32 = 1_000_000;
/// Each cell costs two secure comparisons.
const MOST_CELLS_FOR_RANGE: usize = 200_000;

/// Some work for the three nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// Which protocols to use.
    pub suite: Suite,
    /// What to compute.
    pub task: Task,
}

/// A family of protocols.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Suite {
    /// Hides each owner's input from the other, and catches faults.
    Private,
    /// The protocols as published. **They do not keep inputs private.**
    Paper(PaperSettings),
}

/// What a job computes. Pairs list Alice first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Task {
    /// The weights of a model, intercept first.
    Train {
        /// Who holds what.
        partition: Partition,
        /// How to descend.
        schedule: Schedule,
        /// What each owner published about its rows.
        bounds: [RowBounds; 2],
    },
    /// A probability for each row, Alice's rows first if horizontal.
    Predict {
        /// Who holds what.
        partition: Partition,
        /// The form that training left the weights in.
        weights: WeightFormat,
        /// What each owner published about its rows.
        bounds: [RowBounds; 2],
    },
    /// One operator.
    Operate {
        /// Which.
        operator: Operator,
        /// What each owner published about its operands.
        operands: [Vec<Operand>; 2],
    },
    /// A statistic of each column of X_a + X_b, whose cells lie in [−1, 1] at each owner.
    Measure {
        /// Which.
        spread: Spread,
        /// Rows at each owner.
        rows: usize,
        /// Columns at each owner.
        columns: usize,
    },
    /// Operators composed into a formula on vectors.
    Compose {
        /// The formula.
        steps: Vec<Step>,
        /// The length of every vector.
        length: usize,
    },
}

/// What scaling needs to know about a column that no owner sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spread {
    /// One row: the sum of squares.
    Squares,
    /// Two rows: the least value and the greatest.
    Range,
}

impl Suite {
    /// `private` or `paper`.
    pub fn name(&self) -> &'static str {
        match self {
            Suite::Private => "private",
            Suite::Paper(_) => "paper",
        }
    }

    /// Refuses settings that are out of range.
    pub fn check(&self) -> Result<()> {
        match self {
            Suite::Private => Ok(()),
            Suite::Paper(settings) => settings.check(),
        }
    }
}

impl Schedule {
    /// Refuses settings that are out of range.
    pub fn check(&self) -> Result<()> {
        require((1..=MOST_EPOCHS).contains(&self.epochs), || {
            format!("--epochs must be from 1 to {MOST_EPOCHS}")
        })?;
        require(self.batch_size > 0, || "--batch-size must be at least 1".into())?;
        require((1e-15..=1e6).contains(&self.learning_rate), || {
            "--learning-rate must be from 1e-15 to 1e6".into()
        })?;
        require(self.l2 >= 0.0 && self.l2 * self.learning_rate < 2.0, || {
            "--l2 must be at least 0, and times --learning-rate less than 2, or training diverges"
                .into()
        })
    }
}

impl Partition {
    /// Refuses a table that is empty or past the limits.
    pub fn check(&self) -> Result<()> {
        let rows = self.rows();
        require((1..=MOST_ROWS).contains(&rows), || {
            format!("a job takes 1 to {MOST_ROWS} rows, and this one has {rows}")
        })?;
        require((2..=MOST_WEIGHTS).contains(&self.weights()), || {
            let (most, columns) = (MOST_WEIGHTS - 1, self.weights() - 1);
            format!("a job takes 1 to {most} feature columns, and this one has {columns}")
        })
    }
}

impl Job {
    /// Refuses a job that is malformed, past a limit, or could overflow or be imprecise.
    pub fn check(&self) -> Result<()> {
        self.suite.check()?;
        match &self.task {
            Task::Train { partition, schedule, .. } => {
                partition.check()?;
                schedule.check()?;
            }
            Task::Predict { partition, .. } => partition.check()?,
            Task::Operate { operator, operands } => drop(operator.result_shape(operands)?),
            &Task::Measure { spread, rows, columns } => {
                Partition::Additive { rows, columns }.check()?;
                require(spread != Spread::Range || rows * columns <= MOST_CELLS_FOR_RANGE, || {
                    format!(
                        "--scale minmax on an additive partition takes at most \
                         {MOST_CELLS_FOR_RANGE} cells: use --scale standard or none"
                    )
                })?;
            }
            Task::Compose { steps, length } => {
                crate::operator::check_size(*length, 1)?;
                crate::private::formula::result_scale(steps)?;
            }
        }
        self.plan().map(drop)
    }

    /// The form in which a training job leaves its weights, which prediction needs to know.
    pub fn weight_format(&self) -> Result<WeightFormat> {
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
            _ => Ok(None),
        }
    }

    /// A generous estimate, in bytes, of the memory that a checked job takes at an owner, or at
    /// the CS for `None`.
    pub fn memory(&self, node: Option<Party>) -> u64 {
        const BUFFERS: usize = 8 << 20;
        // Cells held all through the job, cells multiplied at once, and the longest vector.
        let (held, multiplied, longest) = match &self.task {
            Task::Train { partition, schedule, .. } => {
                let batch = schedule.batch_size.min(partition.rows());
                let tags = partition.rows().div_ceil(batch) * partition.weights();
                let held = partition.cells() + 2 * tags + 8 * partition.rows();
                (held, batch * partition.weights(), batch.max(partition.weights()))
            }
            Task::Predict { partition, .. } => {
                (partition.cells(), partition.cells(), partition.rows().max(partition.weights()))
            }
            Task::Operate { operator, operands } => {
                let cells: usize = operands.iter().flatten().map(|o| o.rows * o.columns).sum();
                let (rows, columns) = operator.result_shape(operands).unwrap_or_default();
                let all = cells + rows * columns;
                if operator.is_for_matrices() { (8 * all, 8 * all, 0) } else { (0, 0, rows) }
            }
            &Task::Measure { rows, columns, .. } => (0, 0, rows * columns),
            Task::Compose { steps, length } => (0, 0, length * steps.len()),
        };
        let held =
            if node.is_some() || matches!(self.task, Task::Operate { .. }) { held } else { 0 };
        let working = match self.suite {
            Suite::Private => 400 * longest,
            Suite::Paper(settings) => 40 * multiplied + settings.vector_memory(longest),
        };
        (BUFFERS + 16 * held + working) as u64
    }
}

impl Partition {
    fn cells(&self) -> usize {
        Party::BOTH.iter().map(|&party| self.rows_of(party) * self.columns_of(party).len()).sum()
    }
}
