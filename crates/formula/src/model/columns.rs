//! One owner's numbers: which of its rows can be used, and its columns in those.

use ndarray::Array2;

use super::layout::Layout;
use super::part::{Coding, Part};
use super::plan::{Owner, Plan, Role};
use crate::error::{Error, Fault, Outcome};
use crate::syntax::expr::Expr;
use crate::values::frame::Frame;
use crate::values::value::Value;
use crate::values::{Variable, evaluate, places_among, variable};

/// What one owner brings to a model. A row that is not used holds zeros.
pub struct Columns {
    /// Its [`Layout::width`] columns, in their own units.
    pub matrix: Array2<f64>,
    /// The sum of its offsets, if it has any.
    pub offset: Option<Vec<f64>>,
    /// The variables in which a row has a category that the model has not seen. It counts as the
    /// reference.
    pub with_unseen_categories: Vec<String>,
}

impl Plan {
    /// Which rows meet this owner's conditions. One for which a condition is a gap does not.
    pub fn chosen_rows(&self, owner: Owner, frame: &Frame) -> Result<Vec<bool>, Error> {
        let mut chosen = vec![true; frame.rows()];
        let Some((condition, _)) = &self.condition else { return Ok(chosen) };
        for part in self.conditions(owner) {
            let Value::Truths(truths) =
                evaluate(part, frame).map_err(|fault| condition.show(fault))?
            else {
                return Err(condition
                    .show(Fault::at(&part.span, "expected a comparison, such as age >= 18")));
            };
            chosen.iter_mut().enumerate().for_each(|(row, chosen)| *chosen &= truths(row) == 1.0);
        }
        Ok(chosen)
    }

    /// Which rows have no gap in any of this owner's variables, and so can be fitted.
    pub fn complete_rows(&self, owner: Owner, frame: &Frame) -> Result<Vec<bool>, Error> {
        self.rows_without_gaps(owner, &[Role::InTerms, Role::Offset, Role::TakenAway], frame)
    }

    /// Which rows have a finite value of all that a score needs.
    pub fn rows_to_score(&self, owner: Owner, frame: &Frame) -> Result<Vec<bool>, Error> {
        let complete = self.rows_without_gaps(owner, &[Role::InTerms, Role::Offset], frame)?;
        self.finite_among(complete, owner, frame)
    }

    /// Which complete rows have a finite value of every variable. A complete row that has not is an
    /// error only if it is used.
    pub fn workable_rows(&self, owner: Owner, frame: &Frame) -> Result<Vec<bool>, Error> {
        self.finite_among(self.complete_rows(owner, frame)?, owner, frame)
    }

    fn finite_among(
        &self,
        mut workable: Vec<bool>,
        owner: Owner,
        frame: &Frame,
    ) -> Result<Vec<bool>, Error> {
        for (_, expr) in self.own(owner, &[Role::InTerms, Role::Offset]) {
            let variable = variable(expr, frame).map_err(|fault| self.formula.show(fault))?;
            if let Variable::Numbers(cells) | Variable::Spline(cells, _) = variable {
                workable.iter_mut().enumerate().for_each(|(row, is)| *is &= cells(row).is_finite());
            }
        }
        Ok(workable)
    }

    fn rows_without_gaps(
        &self,
        owner: Owner,
        roles: &[Role],
        frame: &Frame,
    ) -> Result<Vec<bool>, Error> {
        let mut complete = vec![true; frame.rows()];
        for (_, expr) in self.own(owner, roles) {
            let variable = variable(expr, frame).map_err(|fault| self.formula.show(fault))?;
            let inputs =
                Vec::from_iter(expr.names().iter().filter_map(|(name, _)| frame.column(name)));
            let is_gap = |row| match &variable {
                Variable::Categories { categories, .. } => (categories.cells)(row).is_none(),
                // The logarithm of a negative number is a mistake to report, and no gap.
                Variable::Numbers(cells) | Variable::Spline(cells, _) => {
                    cells(row).is_nan() && inputs.iter().any(|input| input.is_gap(row))
                }
            };
            complete.iter_mut().enumerate().for_each(|(row, complete)| *complete &= !is_gap(row));
        }
        Ok(complete)
    }

    /// The columns of the owner whose `part` it is, in the rows that are `used`. These must be
    /// among its complete rows, and the `layout` must come from that part's shapes.
    pub fn work_out(
        &self,
        part: &Part,
        layout: &Layout,
        frame: &Frame,
        used: &[bool],
    ) -> Result<Columns, Error> {
        let rows = Vec::from_iter((0..frame.rows()).filter(|&row| used[row]));
        let work = Work { plan: self, owner: part.owner, frame, rows };
        work.columns(part, layout).map_err(|fault| self.formula.show(fault))
    }
}

struct Work<'w> {
    plan: &'w Plan,
    owner: Owner,
    frame: &'w Frame,
    rows: Vec<usize>,
}

impl Work<'_> {
    /// Each column starts as ones, and is multiplied by one variable after another.
    fn columns(&self, part: &Part, layout: &Layout) -> Outcome<Columns> {
        let own = &layout.own[self.owner as usize];
        let mut matrix = Array2::zeros((self.frame.rows(), own.len()));
        self.rows.iter().for_each(|&row| matrix.row_mut(row).fill(1.0));
        let mut with_unseen_categories = Vec::new();
        for ((place, expr), coding) in
            self.plan.own(self.owner, &[Role::InTerms]).zip(&part.codings)
        {
            let column_in = |pieces: &Vec<(usize, usize)>| {
                Some(pieces.iter().find(|piece| piece.0 == place)?.1)
            };
            let uses = Vec::from_iter(
                own.iter().enumerate().filter_map(|(at, pieces)| Some((at, column_in(pieces)?))),
            );
            let mut are_finite = true;
            let has_unseen = self.visit(expr, coding, |row, value_of| {
                for &(at, column) in &uses {
                    matrix[[row, at]] *= value_of(column);
                    are_finite &= matrix[[row, at]].is_finite();
                }
            })?;
            self.require_finite(are_finite, expr)?;
            with_unseen_categories
                .extend(has_unseen.then(|| self.plan.variables[place].name.clone()));
        }
        Ok(Columns { matrix, offset: self.offset()?, with_unseen_categories })
    }

    fn offset(&self) -> Outcome<Option<Vec<f64>>> {
        let mut offset = None;
        for (_, expr) in self.plan.own(self.owner, &[Role::Offset]) {
            let sums = offset.get_or_insert_with(|| vec![0.0; self.frame.rows()]);
            self.visit(expr, &Coding::Number, |row, value_of| sums[row] += value_of(0))?;
            self.require_finite(sums.iter().all(|sum| sum.is_finite()), expr)?;
        }
        Ok(offset)
    }

    /// Gives `take` each row, with the variable's value for each of its columns. Returns whether a
    /// category was unseen.
    fn visit(
        &self,
        expr: &Expr,
        coding: &Coding,
        mut take: impl FnMut(usize, &dyn Fn(usize) -> f64),
    ) -> Outcome<bool> {
        let (rows, mut has_unseen) = (self.rows.iter().copied(), false);
        match (variable(expr, self.frame)?, coding) {
            (Variable::Numbers(cells), Coding::Number | Coding::Binary) => rows.for_each(|row| {
                let value = cells(row);
                // Only the limits have a use for a second column, which marks the zeros.
                take(row, &|column| if column == 0 { value } else { 1.0 - value });
            }),
            (Variable::Spline(cells, _), Coding::Spline(knots)) if knots.are_usable() => {
                let basis = knots.basis();
                rows.for_each(|row| {
                    let values = basis.at(cells(row));
                    take(row, &|column| values[column]);
                });
            }
            (Variable::Categories { categories, .. }, Coding::Categories(known)) => {
                let places = places_among(&categories.names, known);
                for row in rows {
                    let place = (categories.cells)(row).and_then(|own| places[own]);
                    has_unseen |= place.is_none();
                    take(row, &|column| (column == place.unwrap_or(0)).into());
                }
            }
            _ => {
                let message =
                    "this is not of the kind, numbers or categories, that the model was made with";
                return Err(Fault::at(&expr.span, message));
            }
        }
        Ok(has_unseen)
    }

    fn require_finite(&self, are_finite: bool, expr: &Expr) -> Outcome<()> {
        if are_finite {
            return Ok(());
        }
        let mut columns = Vec::from_iter(expr.names().iter().map(|(name, _)| format!("`{name}`")));
        columns.dedup();
        let (owner, columns) = (self.owner, columns.join(" and "));
        Err(Fault::of_rows(
            &expr.span,
            format!(
                "this has no finite value for some of {owner}'s cells in {columns}, as with the \
                 logarithm of zero or a division by it: leave such rows out with a condition, or use \
                 log1p or pmax"
            ),
        ))
    }
}
