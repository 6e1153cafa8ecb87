//! The public description of a job: all that the CS is told.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::job::bounds::{RowBounds, WeightFormat};
use crate::job::layout::{Partition, Schedule};
use crate::job::operator::{Operand, Operator};
use crate::job::step::Step;
use crate::job::suite::Suite;

const MOST_ROWS: usize = 20_000_000;
const MOST_WEIGHTS: usize = 40_001;
const MOST_EPOCHS: u32 = 1_000_000;

/// Some work for the three nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// Which protocols to use.
    pub suite: Suite,
    /// What to compute.
    pub task: Task,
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
