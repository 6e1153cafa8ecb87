//! What one owner learns from its rows, and keeps so as to work out new rows in the same way.

use eva_data::POOL;
use serde::{Deserialize, Serialize};

use super::layout::Shape;
use super::plan::{Offered, Owner, Plan, Role};
use crate::error::{Error, Fault, Outcome, Span};
use crate::limits::MOST_COLUMNS;
use crate::syntax::Formula;
use crate::values::frame::Frame;
use crate::values::spline::Knots;
use crate::values::value::Categories;
use crate::values::{Variable, places_among, variable};

const VERSION: u32 = 1;

/// One owner's part of a model, to be stored with its share. It holds the names of categories, and
/// knots that may be cells, so it stays with that owner.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    version: u32,
    formula: Formula,
    offered: Offered,
    pub(super) owner: Owner,
    /// For each of its variables that is in a term.
    pub(super) codings: Vec<Coding>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Coding {
    Number,
    /// A number that was only ever 0 or 1.
    Binary,
    /// The reference first.
    Categories(Vec<String>),
    Spline(Knots),
}

impl Plan {
    /// As in R, knots come from all rows of the `frame`, and categories from those that are `used`.
    pub fn learn(&self, owner: Owner, frame: &Frame, used: &[bool]) -> Result<Part, Error> {
        self.learn_in(owner, frame, used, used)
    }

    /// The same for a secret choice of `kept` rows among the `workable` ones. The categories that no
    /// kept row has come last, so that the reference is R's and the shapes do not show the choice.
    pub fn learn_in(
        &self,
        owner: Owner,
        frame: &Frame,
        workable: &[bool],
        kept: &[bool],
    ) -> Result<Part, Error> {
        self.learn_by(owner, frame, |_, categories, span| {
            in_use(categories, [workable, kept], owner, span)
        })
    }

    /// `names_of` gives the categories of the owner's variable at a place, the reference first.
    pub(super) fn learn_by(
        &self,
        owner: Owner,
        frame: &Frame,
        names_of: impl Fn(usize, Categories, &Span) -> Outcome<Vec<String>>,
    ) -> Result<Part, Error> {
        let coding = |(place, (_, expr))| match variable(expr, frame)? {
            Variable::Numbers(cells) => {
                let is_bit = |cell: f64| cell == 0.0 || cell == 1.0 || cell.is_nan();
                Ok(if (0..frame.rows()).map(cells).all(is_bit) {
                    Coding::Binary
                } else {
                    Coding::Number
                })
            }
            Variable::Spline(cells, wish) => {
                wish.knots((0..frame.rows()).map(cells)).map(Coding::Spline)
            }
            Variable::Categories { categories, is_truth: true } => {
                Ok(Coding::Categories(categories.names))
            }
            Variable::Categories { categories, .. } => {
                names_of(place, categories, &expr.span).map(Coding::Categories)
            }
        };
        let codings: Outcome<_> =
            self.own(owner, &[Role::InTerms]).enumerate().map(coding).collect();
        let codings = codings.map_err(|fault| self.formula.show(fault))?;
        let (formula, offered) = (self.formula.clone(), self.offered.clone());
        Ok(Part { version: VERSION, formula, offered, owner, codings })
    }

    /// Takes the name from each category that fewer than `least` `kept` rows have, or none. The model
    /// has no estimate for it, so in new rows it counts as one that was never seen.
    pub fn without_rare_names(
        &self,
        mut part: Part,
        frame: &Frame,
        kept: &[bool],
        least: usize,
    ) -> Result<Part, Error> {
        for ((_, expr), coding) in self.own(part.owner, &[Role::InTerms]).zip(&mut part.codings) {
            let variable = variable(expr, frame).map_err(|fault| self.formula.show(fault))?;
            if let (
                Variable::Categories { categories, is_truth: false },
                Coding::Categories(known),
            ) = (variable, coding)
            {
                let (counts, places) =
                    (counts(&categories, kept), places_among(known, &categories.names));
                for (name, place) in known.iter_mut().zip(places) {
                    if place.map_or(0, |place| counts[place]) < least.max(1) {
                        *name = POOL.into();
                    }
                }
            }
        }
        Ok(part)
    }
}

pub(super) fn counts(categories: &Categories, rows: &[bool]) -> Vec<usize> {
    let mut counts = vec![0; categories.names.len()];
    let rows = (0..rows.len()).filter(|&row| rows[row]);
    rows.filter_map(&categories.cells).for_each(|place| counts[place] += 1);
    counts
}

fn in_use(
    categories: Categories,
    rows: [&[bool]; 2],
    owner: Owner,
    span: &Span,
) -> Outcome<Vec<String>> {
    if let Some(span) = &categories.absent_reference {
        return Err(Fault::of_rows(span, format!("{owner}'s column has no such category")));
    }
    let [workable, kept] = rows.map(|rows| counts(&categories, rows));
    let mut places = Vec::from_iter((0..workable.len()).filter(|&place| workable[place] > 0));
    places.sort_by_key(|&place| kept[place] == 0);
    let names = Vec::from_iter(places.into_iter().map(|place| categories.names[place].clone()));
    countable(names, &format!("{owner}'s"), span)
}

pub(super) fn countable(names: Vec<String>, whose: &str, span: &Span) -> Outcome<Vec<String>> {
    let count = match names.len() {
        0 | 1 => "fewer than two".into(),
        2..=MOST_COLUMNS => return Ok(names),
        _ => format!("more than {MOST_COLUMNS}"),
    };
    Err(Fault::of_rows(span, format!("this has {count} categories in {whose} rows that are used")))
}

impl Part {
    /// The plan that it was learned under, without its condition.
    pub fn plan(&self) -> Result<Plan, Error> {
        if self.version != VERSION {
            let version = self.version;
            return Err(Error::of_whole(format!(
                "the model's formula has format version {version}, and this release reads {VERSION}"
            )));
        }
        Plan::new(&self.formula, None, &self.offered)
    }

    /// All that the other owner needs to know of it.
    pub fn shapes(&self) -> Vec<Shape> {
        let shape = |coding: &Coding| match coding {
            Coding::Number => Shape::Numbers(1),
            Coding::Binary => Shape::Binary,
            Coding::Spline(knots) => Shape::Numbers(knots.width()),
            Coding::Categories(names) => Shape::Categories(names.len()),
        };
        self.codings.iter().map(shape).collect()
    }

    /// For each variable, what follows its name in the name of each of its columns.
    pub fn labels(&self) -> Vec<Vec<String>> {
        let labels = |coding: &Coding| match coding {
            Coding::Spline(knots) if knots.width() > 1 => {
                (1..=knots.width()).map(|number| number.to_string()).collect()
            }
            Coding::Number | Coding::Binary | Coding::Spline(_) => vec![String::new()],
            Coding::Categories(names) => names.iter().map(|name| format!("={name}")).collect(),
        };
        self.codings.iter().map(labels).collect()
    }
}
