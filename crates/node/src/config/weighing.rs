//! How a fit weighs and pools a data set's rows. The owner says, unless the file is the user's own.

use super::dataset::{Dataset, DatasetKind};
use crate::common::fitting::Fitting;

const POOL_BELOW: usize = 5;

impl Dataset {
    /// The settings of `--local` go to both files, so that column need not be in this one.
    pub fn weights_column<'a>(&'a self, fitting: &'a Fitting) -> Option<&'a str> {
        if self.kind == DatasetKind::Local { &fitting.weights } else { &self.weights }.as_deref()
    }

    pub fn balances_classes(&self, fitting: &Fitting) -> bool {
        if self.kind == DatasetKind::Local { fitting.balanced } else { self.class_weight.is_some() }
    }

    pub fn pool_below(&self, fitting: &Fitting) -> usize {
        let set = match self.kind {
            // In a table of counts, one row can be a thousand people.
            DatasetKind::Local => fitting.pool_below.or(fitting.weights.as_ref().map(|_| 1)),
            _ => self.pool_below,
        };
        set.unwrap_or(POOL_BELOW)
    }
}
