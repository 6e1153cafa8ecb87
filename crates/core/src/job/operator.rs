//! The paper's six operators as jobs of their own, and the shapes that they accept.

use std::fmt;
use std::str::FromStr;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};
use crate::job::bounds::bound_exponent;
use crate::job::suite::Suite;
use crate::role::Party;

/// The longest side of an operand.
const LONGEST_SIDE: usize = 1 << 20;
/// The most numbers in an operand or a result.
const MOST_NUMBERS: usize = 1 << 24;

pub(crate) const S2PS_BOUND: i32 = 28;
const S2PR_BOUND: i32 = 70;

/// A secure operator. Alice holds a, A or (A₁, A₂), and Bob holds b, B or (B₁, B₂).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Operator {
    /// The matrix product A × B.
    S2pm,
    /// The hybrid product (A₁ + B₁) × (A₂ + B₂).
    S2phm,
    /// The element-wise product a ⊙ b.
    S2php,
    /// a + b, as two factors.
    S2patp,
    /// The reciprocal 1 / (a + b).
    S2pr,
    /// The sigmoid σ(a + b).
    S2ps,
}

/// What an owner publishes about one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Operand {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// Every number is at most 2^bound. Zero where the job has no need of it.
    pub(crate) bound: i32,
}

impl Operator {
    /// All six, in the paper's order.
    pub const ALL: [Operator; 6] = {
        use Operator::*;
        [S2pm, S2phm, S2php, S2patp, S2pr, S2ps]
    };

    /// Whether operands and result are matrices and not vectors.
    pub fn is_for_matrices(self) -> bool {
        matches!(self, Operator::S2pm | Operator::S2phm)
    }

    /// How many operands each owner brings.
    pub fn operand_count(self) -> usize {
        if self == Operator::S2phm { 2 } else { 1 }
    }

    /// The public facts about `values`, or why `suite` cannot take them.
    pub fn describe(self, suite: &Suite, values: &Array2<f64>) -> Result<Operand> {
        require(values.iter().all(|value| value.is_finite()), || {
            format!("{self} takes finite numbers only")
        })?;
        let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let bound = match (suite, fixed_bound(self)) {
            (Suite::Paper(_), _) => 0,
            (Suite::Private, None) => bound_exponent(largest),
            (Suite::Private, Some(limit)) => {
                require(bound_exponent(largest) <= limit, || {
                    format!("{self} takes numbers up to ±2^{limit}, and an input is larger")
                })?;
                0
            }
        };
        Ok(Operand { rows: values.nrows(), columns: values.ncols(), bound })
    }

    /// The result's rows and columns, if the operands fit together.
    pub(crate) fn result_shape(self, operands: &[Vec<Operand>; 2]) -> Result<(usize, usize)> {
        for (party, own) in Party::BOTH.iter().zip(operands) {
            require(own.len() == self.operand_count(), || {
                format!("{self} takes {} operand(s) from {party}", self.operand_count())
            })?;
            for operand in own {
                check_size(operand.rows, operand.columns)?;
                require(operand.bound.unsigned_abs() <= 1100, || "a bound is absurd".into())?;
                require(self.is_for_matrices() || operand.columns == 1, || {
                    format!("{self} takes vectors, one number a line, but {party} has a {operand}")
                })?;
            }
        }
        let [alice, bob] = operands;
        if self != Operator::S2pm {
            for (a, b) in alice.iter().zip(bob) {
                require(a.shape() == b.shape(), || {
                    format!("the shapes do not match: Alice has a {a} and Bob a {b}")
                })?;
            }
        }
        let (left, right) = (alice[0], bob[bob.len() - 1]);
        require(!self.is_for_matrices() || left.columns == right.rows, || {
            format!("the shapes do not match: a {left} cannot multiply a {right}")
        })?;
        check_size(left.rows, right.columns).map(|()| (left.rows, right.columns))
    }
}

pub(crate) fn check_size(rows: usize, columns: usize) -> Result<()> {
    let side = 1..=LONGEST_SIDE;
    require(
        side.contains(&rows) && side.contains(&columns) && rows * columns <= MOST_NUMBERS,
        || {
            format!(
                "an operand or result of {rows}×{columns} is outside the limit of 1 to \
             {LONGEST_SIDE} a side and {MOST_NUMBERS} numbers"
            )
        },
    )
}

impl Operand {
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.columns {
            1 => write!(f, "vector of length {}", self.rows),
            columns => write!(f, "{}×{columns} matrix", self.rows),
        }
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Operator {
    type Err = Error;

    fn from_str(name: &str) -> Result<Operator> {
        let known = Operator::ALL.into_iter().find(|op| op.to_string().eq_ignore_ascii_case(name));
        known.ok_or_else(|| Error::Refused("use s2pm, s2phm, s2php, s2patp, s2pr or s2ps".into()))
    }
}

/// The limit on inputs, as an exponent, of an operator that has no need of a published bound.
fn fixed_bound(operator: Operator) -> Option<i32> {
    match operator {
        Operator::S2ps => Some(S2PS_BOUND),
        Operator::S2pr => Some(S2PR_BOUND),
        _ => None,
    }
}
