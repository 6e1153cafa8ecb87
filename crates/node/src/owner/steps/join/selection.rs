//! The rows of an owner's table that a job uses.

use std::ops::Deref;

use eva_core::Partition;

use super::hidden::HiddenRows;
use crate::common::failure::{Result, inconsistent};
use crate::common::request::Split;
use crate::owner::steps::read::Opened;

/// A table, and the rows of it that take part.
pub struct Selection<'j> {
    pub file: Opened<'j>,
    pub split: Split,
    /// In file order, or with IDs in the IDs' byte order. Under a hidden join they are all that
    /// this owner keeps, in file order, and the protocol finds out which take part.
    pub rows: Vec<usize>,
    /// How many Alice and Bob bring.
    pub counts: [usize; 2],
    /// For every row of the table.
    pub ids: Option<Vec<String>>,
    /// Whether Alice and Bob offer the label's column.
    pub label_holders: [bool; 2],
    /// Alice's and Bob's numbers of features, if the job uses a stored model.
    pub model_features: [usize; 2],
    /// For a job that makes a model: the same whenever the job and both owners' data are.
    pub recipe: String,
    /// Present if the job is to show no count under this.
    pub cell_rows: Option<usize>,
    /// Present if the protocol alone is to know which rows count.
    pub hidden: Option<HiddenRows>,
}

impl<'j> Deref for Selection<'j> {
    type Target = Opened<'j>;

    fn deref(&self) -> &Opened<'j> {
        &self.file
    }
}

impl Selection<'_> {
    pub fn is_join_hidden(&self) -> bool {
        self.hidden.as_ref().is_some_and(|hidden| !hidden.are_paired)
    }

    /// The joint table, for Alice's and Bob's numbers of features.
    pub fn partition(&self, columns: [usize; 2]) -> Result<Partition> {
        let rows = self.counts[0];
        match self.split {
            Split::Vertical => Ok(Partition::Vertical { rows, columns }),
            _ if columns[0] != columns[1] => Err(inconsistent("the owners' columns differ")),
            Split::Horizontal => {
                Ok(Partition::Horizontal { rows: self.counts, columns: columns[0] })
            }
            Split::Additive => Ok(Partition::Additive { rows, columns: columns[0] }),
        }
    }
}

/// The indices below `count` that are not in `left_out`.
pub fn all_but(count: usize, left_out: &[usize]) -> Vec<usize> {
    let mut stays = vec![true; count];
    left_out.iter().filter(|&&row| row < count).for_each(|&row| stays[row] = false);
    (0..count).filter(|&row| stays[row]).collect()
}
