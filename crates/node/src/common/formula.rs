//! What a formula adds to an owner's delivery, and how its errors become a job's.

use eva_core::Party;
use eva_formula::{Offered, Owner, Plan, Shape};
use eva_wire::{Cause, Failure};
use serde::{Deserialize, Serialize};

use super::failure::{Result, inconsistent};
use super::fitting::Fitting;

/// What the client needs to name the estimates.
#[derive(Serialize, Deserialize)]
pub struct FormulaFacts {
    /// If rows are stacked, each owner takes all the columns for its own.
    pub offered: Offered,
    /// Alice's variables and Bob's.
    pub shapes: [Vec<Shape>; 2],
    /// Those of this owner's variables, with no rare category named.
    pub labels: Vec<Vec<String>>,
}

pub fn owner_of(party: Party) -> Owner {
    Owner::BOTH[party.index()]
}

pub fn plan_of(fitting: &Fitting, offered: &Offered) -> Result<Plan> {
    let (formula, condition) =
        fitting.parsed()?.ok_or_else(|| inconsistent("no formula was given"))?;
    Plan::new(&formula, condition.as_ref(), offered).map_err(from_formula)
}

pub fn from_formula(error: eva_formula::Error) -> Failure {
    Failure::refusal(if error.depends_on_rows() { Cause::Data } else { Cause::Request }, error)
}
