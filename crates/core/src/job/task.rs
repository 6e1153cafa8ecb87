//! The public description of a job: all that the CS is told.

use serde::{Deserialize, Serialize};

use crate::job::assessment::Assessment;
use crate::job::bounds::{RowBounds, WeightFormat};
use crate::job::fit::Fit;
use crate::job::join::HiddenJoin;
use crate::job::layout::{Partition, Schedule};
use crate::job::operator::{Operand, Operator};
use crate::job::step::Step;
use crate::job::study::Study;
use crate::job::suite::Suite;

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
    /// The converged model. [`combine_fit`](crate::combine_fit) gives all of it.
    Fit(Fit),
    /// [`Task::Measure`], with the result opened to both owners: see
    /// [`Share::measured`](crate::Share::measured).
    MeasureForOwners {
        /// Which statistic.
        spread: Spread,
        /// Rows at each owner.
        rows: usize,
        /// Columns at each owner.
        columns: usize,
    },
    /// [`Task::Fit`] on a hidden join. [`combine_joined`](crate::combine_joined) says how that went.
    HiddenFit {
        /// For the join's [`partition`](HiddenJoin::partition).
        fit: Fit,
        /// How the rows are joined.
        join: HiddenJoin,
    },
    /// [`Task::Predict`] on a hidden join. [`combine_joined`](crate::combine_joined) gives all of it.
    HiddenPredict {
        /// How the rows are joined. Each feature is a [`Column::NUMBER`](crate::Column::NUMBER).
        join: HiddenJoin,
        /// The form that the model's weights were left in.
        weights: WeightFormat,
        /// What each owner published about its rows.
        bounds: [RowBounds; 2],
        /// Whether the client gets each row's label too.
        has_labels: bool,
    },
    /// A stored model's performance. [`combine_assessment`](crate::combine_assessment) gives it.
    Assess(Assessment),
    /// [`combine_study`](crate::combine_study) gives all of it.
    Study(Study),
}

impl Task {
    pub(crate) fn fit(&self) -> Option<&Fit> {
        match self {
            Task::Fit(fit) | Task::HiddenFit { fit, .. } => Some(fit),
            _ => None,
        }
    }

    pub(crate) fn join(&self) -> Option<&HiddenJoin> {
        match self {
            Task::HiddenFit { join, .. } | Task::HiddenPredict { join, .. } => Some(join),
            Task::Assess(assessment) => assessment.join(),
            _ => None,
        }
    }
}

/// What scaling needs to know about a column that no owner sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spread {
    /// One row: the sum of squares.
    Squares,
    /// Two rows: the least value and the greatest.
    Range,
}
