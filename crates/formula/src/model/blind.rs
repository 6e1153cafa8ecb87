//! What can be said of a formula by someone who knows the columns of one owner, or of none.

use eva_data::{folded, is_among, same_name};

use super::plan::{Offered, Owner, Plan};
use crate::error::{Error, Outcome};
use crate::syntax::expr::Expr;
use crate::syntax::{Condition, Formula};
use crate::values::frame::{Column, Frame};
use crate::values::{evaluate, variable};

/// An expression of more columns has the benefit of the doubt.
const MOST_TRIED: usize = 6;

impl Offered {
    /// What one `owner` knows. Any other name in the texts is taken to be a column of the other's.
    pub fn as_seen_by(
        owner: Owner,
        (own, keys): (Vec<String>, Vec<String>),
        formula: &Formula,
        condition: Option<&Condition>,
    ) -> Offered {
        let named = formula
            .terms
            .names()
            .into_iter()
            .chain(condition.iter().flat_map(|own| own.test.names()));
        let (is_known, mut others) = (is_among(&[&own[..], &keys].concat()), Vec::<String>::new());
        for (name, _) in named {
            if !is_known(name) && name != "NA" && !others.iter().any(|other| same_name(other, name))
            {
                others.push(name.into());
            }
        }
        Offered { columns: if owner == Owner::Alice { [own, others] } else { [others, own] }, keys }
    }
}

impl Plan {
    /// Finds the mistakes that are such whatever columns there are, and of whatever kinds. Here `.`
    /// stands for several.
    pub fn blind(formula: &Formula, condition: Option<&Condition>) -> Result<Plan, Error> {
        let mut offered = Offered::as_seen_by(Owner::Bob, Default::default(), formula, condition);
        offered.columns[0].extend([".1", ".2"].map(String::from));
        let plan = Plan::new(formula, condition, &offered)?;
        for expr in &plan.algebra.variables {
            with_any_kinds(expr, |frame| variable(expr, frame).map(drop))
                .map_err(|fault| formula.show(fault))?;
        }
        if let Some(condition) = condition {
            for expr in plan.conditions(Owner::Alice) {
                with_any_kinds(expr, |frame| evaluate(expr, frame).map(drop))
                    .map_err(|fault| condition.show(fault))?;
            }
        }
        Ok(plan)
    }

    /// How many variables the terms are made of.
    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }
}

/// Passes if `trial` does with each column taken for numbers or for categories, in any one way.
fn with_any_kinds(expr: &Expr, trial: impl Fn(&Frame) -> Outcome<()>) -> Outcome<()> {
    let mut names = Vec::from_iter(expr.names().into_iter().map(|(name, _)| folded(name)));
    names.sort_unstable();
    names.dedup();
    let with_texts = |bits: u64| {
        let add = |frame: Frame, (place, name): (usize, &String)| match bits
            .unbounded_shr(place as u32)
            & 1
        {
            0 => frame.with(name, Column::Numbers(Vec::new())),
            _ => frame.with(name, Column::of_texts::<&str>([])),
        };
        trial(&names.iter().enumerate().fold(Frame::new(0), add))
    };
    let is_possible =
        || names.len() > MOST_TRIED || (1..1 << names.len()).any(|bits| with_texts(bits).is_ok());
    with_texts(0).or_else(|fault| if is_possible() { Ok(()) } else { Err(fault) })
}
