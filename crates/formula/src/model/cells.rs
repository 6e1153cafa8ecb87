//! The cells into which a formula's categories divide the rows, and the estimates that rest on each.

use std::collections::BTreeSet;

use super::layout::{Layout, Piece, products};
use super::plan::{Owner, Plan, Role};
use super::terms::Term;
use crate::error::Error;
use crate::values::frame::Frame;
use crate::values::{Variable, variable};

/// The cells of one variable of categories, or of several together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cells {
    /// All but the cell of the references, as places among the layout's columns and then its watched.
    pub members: Vec<usize>,
    /// For that cell and then each member: the estimates that would show its counts. The intercept is
    /// number 0, and the layout's columns follow.
    pub dependents: Vec<Vec<usize>>,
}

impl Plan {
    /// The `layout` must have been [watched](Plan::watch).
    pub fn cells(&self, layout: &Layout) -> Vec<Cells> {
        let of_categories = |term: &Term| {
            Term::from_iter(term.iter().copied().filter(|&own| layout.categories[own].is_some()))
        };
        let sets = BTreeSet::from_iter(
            self.algebra.terms.iter().map(of_categories).filter(|own| !own.is_empty()),
        );
        sets.iter().map(|variables| self.cells_of(variables, layout)).collect()
    }

    fn cells_of(&self, variables: &Term, layout: &Layout) -> Cells {
        let ranges = variables.iter().map(|&own| (own, 0..layout.categories[own].unwrap_or(0)));
        let mut cells = products(ranges, usize::MAX).unwrap_or_default();
        cells.retain(|pieces| {
            pieces.iter().any(|&(variable, column)| column != layout.references[variable])
        });
        let place = |pieces: &Vec<Piece>| {
            let mut all = layout.columns().iter().chain(layout.watched());
            all.position(|column| column.pieces == *pieces)
                .expect("each cell is a column, or is watched")
        };

        // Every term with these variables is measured from their references, and so are its margins.
        let terms = &self.algebra.terms;
        let is_margin = |term: &Term| {
            terms.iter().any(|whole| variables.is_subset(whole) && term.is_subset(whole))
        };
        let columns = || (1..).zip(layout.columns());
        let margins =
            columns().filter(|(_, column)| is_margin(&terms[column.term])).map(|own| own.0);
        let all = Vec::from_iter([0].into_iter().chain(margins));
        let of_member = |pieces: &Vec<Piece>| match pieces[..] {
            [piece] => columns()
                .filter(|(_, column)| column.pieces.contains(&piece))
                .map(|own| own.0)
                .collect(),
            _ => all.clone(),
        };
        Cells {
            members: cells.iter().map(place).collect(),
            dependents: [all.clone()].into_iter().chain(cells.iter().map(of_member)).collect(),
        }
    }

    /// Each category of this owner's variables, by name, with the rows that have it.
    pub fn categories_in(
        &self,
        owner: Owner,
        frame: &Frame,
    ) -> Result<Vec<(String, Vec<usize>)>, Error> {
        let mut all = Vec::new();
        for (place, expr) in self.own(owner, &[Role::InTerms]) {
            let found = variable(expr, frame).map_err(|fault| self.formula.show(fault))?;
            let Variable::Categories { categories, .. } = found else { continue };
            let (first, name) = (all.len(), &self.variables[place].name);
            all.extend(categories.names.iter().map(|own| (format!("{name}={own}"), Vec::new())));
            for row in 0..frame.rows() {
                (categories.cells)(row).into_iter().for_each(|own| all[first + own].1.push(row));
            }
        }
        Ok(all)
    }
}
