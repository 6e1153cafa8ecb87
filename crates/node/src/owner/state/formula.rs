//! What a share remembers of its formula, so that new rows are worked out as the fitted ones were.

use eva_data::ColumnKind;
use eva_formula::{Part, Shape};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct StoredFormula {
    /// The formula, with this owner's categories and knots.
    pub part: Part,
    /// Alice's variables and Bob's.
    pub shapes: [Vec<Shape>; 2],
    /// The columns that this owner reads to score a row.
    pub inputs: Vec<(String, ColumnKind)>,
    /// For each column that it works out, and last for its offset, if it has one.
    pub scalings: Vec<Scaling>,
}

/// x → (x − centre) / spread.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Scaling {
    pub centre: f64,
    pub spread: f64,
}
