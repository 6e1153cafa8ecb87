//! Who holds which cells of the joint table, and how its rows fall into batches.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::random::Seed;
use crate::role::Party;

const MOST_ROWS: usize = 20_000_000;
const MOST_WEIGHTS: usize = 40_001;
const MOST_EPOCHS: u32 = 1_000_000;

/// How the joint table is split. Column counts leave out the intercept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Partition {
    /// The same rows, different columns.
    Vertical {
        /// Rows at each owner.
        rows: usize,
        /// Alice's and Bob's columns.
        columns: [usize; 2],
    },
    /// The same columns, different rows.
    Horizontal {
        /// Alice's and Bob's rows.
        rows: [usize; 2],
        /// Columns at each owner.
        columns: usize,
    },
    /// Every cell is the sum of two owners' cells.
    Additive {
        /// Rows at each owner.
        rows: usize,
        /// Columns at each owner.
        columns: usize,
    },
}

/// The settings of mini-batch gradient descent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    /// Passes over the data.
    pub epochs: u32,
    /// Rows in a step. More than there are means all of them.
    pub batch_size: usize,
    /// The step size.
    pub learning_rate: f64,
    /// The penalty on every weight but the intercept.
    pub l2: f64,
    /// The public seed by which rows are shuffled once, if they are.
    pub shuffle: Option<u64>,
}

impl Partition {
    /// Rows of the joint table.
    pub fn rows(&self) -> usize {
        match *self {
            Partition::Vertical { rows, .. } | Partition::Additive { rows, .. } => rows,
            Partition::Horizontal { rows: [alice, bob], .. } => alice.saturating_add(bob),
        }
    }

    /// Weights of the model: the intercept, then one for each column.
    pub fn weights(&self) -> usize {
        self.columns_of(Party::Bob).end
    }

    /// Whether this owner's matrix begins with the intercept's column of ones.
    pub fn holds_intercept(&self, party: Party) -> bool {
        self.columns_of(party).start == 0
    }

    /// The order in which this owner must list its rows for training.
    pub fn row_order(&self, party: Party, shuffle: Option<u64>) -> Vec<usize> {
        let own = match (*self, party) {
            (Partition::Horizontal { rows: [alice, _], .. }, Party::Bob) => alice..self.rows(),
            _ => 0..self.rows_of(party),
        };
        let joint = self.joint_order(shuffle).into_iter();
        joint.filter(|row| own.contains(row)).map(|row| row - own.start).collect()
    }

    fn joint_order(&self, shuffle: Option<u64>) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.rows()).collect();
        if let Some(seed) = shuffle {
            Seed::from_public(seed).stream("row order").shuffle(&mut order);
        }
        order
    }

    pub(crate) fn rows_of(&self, party: Party) -> usize {
        match self {
            Partition::Horizontal { rows, .. } => rows[party.index()],
            _ => self.rows(),
        }
    }

    /// This owner's columns, without the intercept's.
    pub(crate) fn features_of(&self, party: Party) -> usize {
        self.columns_of(party).len() - usize::from(self.holds_intercept(party))
    }

    pub(crate) fn columns_of(&self, party: Party) -> Range<usize> {
        let after = |start: usize, columns: usize| start.saturating_add(columns);
        match (*self, party) {
            (Partition::Vertical { columns: [alice, _], .. }, Party::Alice) => 0..after(1, alice),
            (Partition::Vertical { columns: [alice, bob], .. }, Party::Bob) => {
                after(1, alice)..after(after(1, alice), bob)
            }
            (Partition::Additive { columns, .. }, Party::Bob) => 1..after(1, columns),
            (Partition::Additive { columns, .. } | Partition::Horizontal { columns, .. }, _) => {
                0..after(1, columns)
            }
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

/// A joint matrix as batches of rows, each the sum of one block from either owner.
pub(crate) struct Layout {
    rows: usize,
    batch_size: usize,
    pub width: usize,
    columns: [Range<usize>; 2],
    /// Horizontal only: how many of Alice's rows come before each batch, and before the end.
    alice_rows_before: Option<Vec<usize>>,
}

pub(crate) struct Batch {
    pub index: usize,
    pub first_row: usize,
    pub rows: usize,
    blocks: [Block; 2],
}

/// The cells of a batch that one owner holds.
pub(crate) struct Block {
    /// Where they lie in the batch.
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    /// Where they lie in the owner's matrix.
    pub own_rows: Range<usize>,
}

impl Layout {
    pub fn for_training(partition: &Partition, schedule: &Schedule) -> Layout {
        Layout::new(partition, schedule.batch_size, schedule.shuffle)
    }

    pub fn for_prediction(partition: &Partition) -> Layout {
        Layout::new(partition, partition.rows(), None)
    }

    /// One batch in which each owner holds the given columns of every row.
    pub fn of_matrix(rows: usize, columns: [Range<usize>; 2]) -> Layout {
        let width = columns[0].end.max(columns[1].end);
        Layout { rows, batch_size: rows, width, columns, alice_rows_before: None }
    }

    pub fn new(partition: &Partition, batch_size: usize, shuffle: Option<u64>) -> Layout {
        let rows = partition.rows();
        let batch_size = batch_size.min(rows);
        let alice_rows_before = matches!(partition, Partition::Horizontal { .. }).then(|| {
            let is_alices = |row: &&usize| **row < partition.rows_of(Party::Alice);
            let mut before = vec![0];
            for batch in partition.joint_order(shuffle).chunks(batch_size) {
                before.push(before[before.len() - 1] + batch.iter().filter(is_alices).count());
            }
            before
        });
        let columns = Party::BOTH.map(|party| partition.columns_of(party));
        Layout { batch_size, alice_rows_before, ..Layout::of_matrix(rows, columns) }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Alice's and Bob's rows, if each has its own.
    pub fn rows_if_horizontal(&self) -> Option<[usize; 2]> {
        let alices = *self.alice_rows_before.as_ref()?.last()?;
        Some([alices, self.rows - alices])
    }

    pub fn batch_count(&self) -> usize {
        self.rows.div_ceil(self.batch_size)
    }

    /// The rows of a batch, and the columns.
    pub fn sides(&self) -> (usize, usize) {
        (self.batch_size, self.width)
    }

    pub fn batches(&self) -> impl Iterator<Item = Batch> {
        (0..self.batch_count()).map(|index| self.batch(index))
    }

    /// A gradient ignores the order within a batch, so a horizontal batch lists Alice's rows first.
    pub fn batch(&self, index: usize) -> Batch {
        let joint = index * self.batch_size..self.rows.min((index + 1) * self.batch_size);
        let rows = joint.len();
        let block = |party: Party, rows, own_rows| {
            let columns = self.columns[party.index()].clone();
            Block { rows, columns, own_rows }
        };
        let blocks = match &self.alice_rows_before {
            None => Party::BOTH.map(|party| block(party, 0..rows, joint.clone())),
            Some(before) => {
                let alice = before[index]..before[index + 1];
                let bob = joint.start - alice.start..joint.end - alice.end;
                let split = alice.len();
                [block(Party::Alice, 0..split, alice), block(Party::Bob, split..rows, bob)]
            }
        };
        Batch { index, first_row: joint.start, rows, blocks }
    }
}

impl Batch {
    /// Its first `rows` rows.
    pub fn head(&self, rows: usize) -> Batch {
        let blocks = self.blocks.each_ref().map(|block| {
            let kept = block.rows.start.min(rows)..block.rows.end.min(rows);
            let own_rows = block.own_rows.start..block.own_rows.start + kept.len();
            Block { rows: kept, columns: block.columns.clone(), own_rows }
        });
        Batch { rows, blocks, ..*self }
    }

    pub fn block(&self, party: Party) -> &Block {
        &self.blocks[party.index()]
    }
}

/// Which way a batch multiplies a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// X·w, with one result for each row.
    Forward,
    /// Xᵀ·e, with one result for each column.
    Transposed,
}

impl Side {
    pub fn flipped(self) -> Side {
        match self {
            Side::Forward => Side::Transposed,
            Side::Transposed => Side::Forward,
        }
    }

    /// Sorts something about rows and something about columns into (result's, vector's).
    pub fn pick<T>(self, rows: T, columns: T) -> (T, T) {
        match self {
            Side::Forward => (rows, columns),
            Side::Transposed => (columns, rows),
        }
    }
}
