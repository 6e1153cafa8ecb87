//! Whose each variable and each condition is. It is settled from names alone.

use std::collections::HashMap;
use std::fmt;

use eva_data::{folded, same_name};
use serde::{Deserialize, Serialize};

use super::terms::Terms;
use crate::error::{Error, Fault, Outcome, Span, suggestion};
use crate::syntax::expr::{Expr, Kind};
use crate::syntax::{Condition, Formula};

/// One of the two who hold columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Owner {
    /// The first.
    Alice,
    /// The second.
    Bob,
}

impl Owner {
    /// In the order of every pair.
    pub const BOTH: [Owner; 2] = [Owner::Alice, Owner::Bob];
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }
}

/// All that a formula can name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Offered {
    /// Alice's columns and Bob's, in the order in which `.` takes them. The label may be among them.
    pub columns: [Vec<String>; 2],
    /// Columns that identify rows. They can only be taken away, as in `y ~ . - id`.
    pub keys: Vec<String>,
}

/// A model's terms, and which owner works out each of their variables and of the conditions.
pub struct Plan {
    pub(super) formula: Formula,
    pub(super) offered: Offered,
    pub(super) algebra: Terms,
    /// One for each of the algebra's.
    pub(super) variables: Vec<Placed>,
    pub(super) condition: Option<(Condition, Vec<(Owner, Expr)>)>,
}

pub(super) struct Placed {
    /// A key has none.
    pub owner: Option<Owner>,
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    InTerms,
    Offset,
    /// It is in no term, but as in R a row with a gap in it is left out of the fit.
    TakenAway,
}

impl Plan {
    /// Looks up every name, and works out the terms.
    pub fn new(
        formula: &Formula,
        condition: Option<&Condition>,
        offered: &Offered,
    ) -> Result<Plan, Error> {
        let lookup = Lookup::of(offered);
        let mut dot = Vec::from_iter(offered.columns.iter().flatten().map(String::as_str));
        dot.retain(|name| !same_name(name, formula.label()));
        let algebra = Terms::of(&formula.terms, &dot).map_err(|fault| formula.show(fault))?;
        let place = |(place, expr): (usize, &Expr)| {
            let role = match algebra.terms.iter().any(|term| term.contains(&place)) {
                true => Role::InTerms,
                false if expr.is_call_of("offset") => Role::Offset,
                false => Role::TakenAway,
            };
            lookup.place(formula, expr, role).map_err(|fault| formula.show(fault))
        };
        let variables =
            algebra.variables.iter().enumerate().map(place).collect::<Result<_, _>>()?;
        let split = |condition: &Condition| {
            let advice = "join conditions on different owners' columns with `&`";
            let owned = |part: &Expr| Ok((lookup.owner_of(part, advice)?, part.clone()));
            let parts: Outcome<_> = condition.test.conjuncts().into_iter().map(owned).collect();
            parts.map(|parts| (condition.clone(), parts)).map_err(|fault| condition.show(fault))
        };
        let condition = condition.map(split).transpose()?;
        Ok(Plan {
            formula: formula.clone(),
            offered: offered.clone(),
            algebra,
            variables,
            condition,
        })
    }

    /// The terms as they were written, in R's order.
    pub fn terms(&self) -> Vec<String> {
        let name = |&variable: &usize| self.variables[variable].name.as_str();
        self.algebra
            .terms
            .iter()
            .map(|term| Vec::from_iter(term.iter().map(name)).join(":"))
            .collect()
    }

    /// Whether this owner has a part of the offset.
    pub fn has_offset(&self, owner: Owner) -> bool {
        self.own(owner, &[Role::Offset]).next().is_some()
    }

    /// The columns that this owner must read to fit the model, as they are offered.
    pub fn inputs(&self, owner: Owner) -> Vec<&str> {
        let variables = self.own(owner, &[Role::InTerms, Role::Offset, Role::TakenAway]);
        self.named_in(owner, variables.map(|(_, expr)| expr).chain(self.conditions(owner)))
    }

    /// Those that it must read to score rows.
    pub fn inputs_to_score(&self, owner: Owner) -> Vec<&str> {
        self.named_in(owner, self.own(owner, &[Role::InTerms, Role::Offset]).map(|(_, expr)| expr))
    }

    fn named_in<'p>(&'p self, owner: Owner, all: impl Iterator<Item = &'p Expr>) -> Vec<&'p str> {
        let named = Vec::from_iter(all.flat_map(Expr::names).map(|(name, _)| folded(name)));
        let offered = self.offered.columns[owner as usize].iter().map(String::as_str);
        offered.filter(|name| named.contains(&folded(name))).collect()
    }

    /// This owner's variables that have one of the `roles`, with their places.
    pub(super) fn own(&self, owner: Owner, roles: &[Role]) -> impl Iterator<Item = (usize, &Expr)> {
        self.algebra.variables.iter().enumerate().filter(move |&(place, _)| {
            let variable = &self.variables[place];
            variable.owner == Some(owner) && roles.contains(&variable.role)
        })
    }

    pub(super) fn conditions(&self, owner: Owner) -> impl Iterator<Item = &Expr> {
        let parts = self.condition.iter().flat_map(|(_, parts)| parts);
        parts.filter(move |(of, _)| *of == owner).map(|(_, part)| part)
    }
}

struct Lookup<'o> {
    offered: &'o Offered,
    /// By folded name. A column that both have has no owner.
    columns: HashMap<String, (Option<Owner>, &'o str)>,
}

impl Lookup<'_> {
    fn of(offered: &Offered) -> Lookup<'_> {
        let mut columns = HashMap::new();
        for (owner, names) in Owner::BOTH.into_iter().zip(&offered.columns) {
            for name in names {
                let entry = columns.entry(folded(name)).or_insert((Some(owner), name.as_str()));
                entry.0 = entry.0.filter(|&first| first == owner);
            }
        }
        Lookup { offered, columns }
    }

    fn place(&self, formula: &Formula, expr: &Expr, role: Role) -> Outcome<Placed> {
        let names = expr.names();
        if let Some((_, span)) = names.iter().find(|(name, _)| same_name(name, formula.label())) {
            return Err(Fault::at(span, "the label cannot also be in a term"));
        }
        let plain = matches!(expr.kind, Kind::Name(_)).then(|| names[0].0);
        if let Some(key) = plain.filter(|name| role == Role::TakenAway && self.is_key(name)) {
            return Ok(Placed { owner: None, name: key.into(), role });
        }
        let advice = "multiply across owners with `:`, as in debt:I(1 / income)";
        let owner = Some(self.owner_of(expr, advice)?);
        let name = match plain {
            Some(name) => self.columns[&folded(name)].1.to_owned(),
            None => Vec::from_iter(formula.text()[expr.span.clone()].split_whitespace()).join(" "),
        };
        Ok(Placed { owner, name, role })
    }

    /// `advice` is for an expression that has columns of both.
    fn owner_of(&self, expr: &Expr, advice: &str) -> Outcome<Owner> {
        let mut first: Option<(Owner, &str)> = None;
        for (name, span) in expr.names() {
            let owner = self.holder(name, span)?;
            let (other, earlier) = *first.get_or_insert((owner, name));
            if other != owner {
                let message = format!(
                    "`{earlier}` is {other}'s and `{name}` is {owner}'s, so neither can work this \
                     out: {advice}"
                );
                return Err(Fault::at(&expr.span, message));
            }
        }
        first.map(|(owner, _)| owner).ok_or_else(|| Fault::at(&expr.span, "this names no column"))
    }

    fn holder(&self, name: &str, span: &Span) -> Outcome<Owner> {
        let message = match self.columns.get(&folded(name)) {
            Some((Some(owner), _)) => return Ok(*owner),
            Some((None, _)) => {
                format!("both owners offer a column `{name}`: one must drop or rename it")
            }
            None if self.is_key(name) => {
                format!("`{name}` identifies rows, and cannot be used here")
            }
            None if name == "NA" => "a test for a gap is written is.na(x)".into(),
            None => {
                let known = self.offered.columns.iter().flatten().map(String::as_str);
                format!("neither owner offers a column `{name}`{}", suggestion(name, known))
            }
        };
        Err(Fault::at(span, message))
    }

    fn is_key(&self, name: &str) -> bool {
        self.offered.keys.iter().any(|key| same_name(key, name))
    }
}
