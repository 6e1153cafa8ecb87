//! The public description of an evaluation in secret.

use serde::{Deserialize, Serialize};

use crate::job::bounds::{RowBounds, WeightFormat};
use crate::job::join::HiddenJoin;
use crate::job::layout::Partition;

/// How well a stored model does on labelled rows. No row's score or label leaves the protocol.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assessment {
    pub(crate) rows: Assessed,
    pub(crate) weights: WeightFormat,
    pub(crate) bounds: [RowBounds; 2],
    pub(crate) cell_rows: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Assessed {
    Open(Partition),
    Hidden(Box<HiddenJoin>),
}

impl Assessment {
    /// Of the rows of a [`Task::Predict`](crate::Task::Predict), with
    /// [`Input::with_labels`](crate::Input::with_labels).
    pub fn new(partition: Partition, weights: WeightFormat, bounds: [RowBounds; 2]) -> Assessment {
        Assessment { rows: Assessed::Open(partition), weights, bounds, cell_rows: 0 }
    }

    /// Of those of a [`Task::HiddenPredict`](crate::Task::HiddenPredict) with labels.
    pub fn of_join(join: HiddenJoin, weights: WeightFormat, bounds: [RowBounds; 2]) -> Assessment {
        Assessment { rows: Assessed::Hidden(join.into()), weights, bounds, cell_rows: 0 }
    }

    /// No group of rows is shown that has fewer than this in either class.
    pub fn with_cell_rows(self, cell_rows: usize) -> Assessment {
        Assessment { cell_rows, ..self }
    }

    /// If the join is hidden.
    pub fn join(&self) -> Option<&HiddenJoin> {
        match &self.rows {
            Assessed::Hidden(join) => Some(join),
            Assessed::Open(_) => None,
        }
    }

    /// The model's table.
    pub fn partition(&self) -> Partition {
        match &self.rows {
            Assessed::Open(partition) => *partition,
            Assessed::Hidden(join) => join.partition(),
        }
    }
}
