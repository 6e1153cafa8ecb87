//! The steps of a formula.

use serde::{Deserialize, Serialize};

use crate::role::Party;

/// One step of a formula on vectors, written for a stack: operands first, then their operator.
/// Products and sigmoids are good to about 1e-12 of their bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Step {
    /// Pushes the owner's next operand.
    Input {
        /// Who holds it.
        owner: Party,
        /// Its numbers are at most 2^bound in size.
        bound: i8,
    },
    /// Replaces two vectors with their sum.
    Add,
    /// Replaces two vectors with their element-wise product.
    S2php,
    /// Replaces a vector with its sigmoid.
    S2ps,
}

impl Step {
    pub(crate) fn operand_count(self) -> usize {
        match self {
            Step::Input { .. } => 0,
            Step::S2ps => 1,
            Step::Add | Step::S2php => 2,
        }
    }

    pub(crate) fn bound(self, operands: &[i32]) -> i32 {
        match self {
            Step::Input { bound, .. } => bound.into(),
            Step::Add => operands[0].max(operands[1]) + 1,
            Step::S2php => operands[0] + operands[1],
            Step::S2ps => 0,
        }
    }
}
