//! A model's columns. Each is one owner's own, or a product of one of Alice's and one of Bob's.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::plan::{Owner, Plan, Role};
use crate::error::Error;
use crate::limits::MOST_COLUMNS;

/// How many columns a variable has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    /// One, or a spline's.
    Numbers(usize),
    /// One, of 0 and 1. Its rows fall into two groups, as those of categories do.
    Binary,
    /// One for each category, the reference included.
    Categories(usize),
}

/// A variable's place, and one of its columns.
pub(super) type Piece = (usize, usize);

/// One column of the model matrix, beside the intercept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelColumn {
    /// Its term's place in [`Plan::terms`].
    pub term: usize,
    /// The places, among Alice's own columns and Bob's, of those whose product it is.
    pub factors: [Option<usize>; 2],
    pub(super) pieces: Vec<Piece>,
}

/// The columns of a model, in R's order. Both owners make the same one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    columns: Vec<ModelColumn>,
    watched: Vec<ModelColumn>,
    /// For each variable: how many categories it has, if it has any.
    pub(super) categories: Vec<Option<usize>>,
    /// And which of them the others are compared with.
    pub(super) references: Vec<usize>,
    /// What each owner works out: products of its own pieces, each once.
    pub(super) own: [Vec<Vec<Piece>>; 2],
}

impl Layout {
    /// The model's columns.
    pub fn columns(&self) -> &[ModelColumn] {
        &self.columns
    }

    /// How many columns this owner works out. Some may serve only in products.
    pub fn width(&self, owner: Owner) -> usize {
        self.own[owner as usize].len()
    }

    /// The groups of rows that [`Plan::watch`] has added.
    pub fn watched(&self) -> &[ModelColumn] {
        &self.watched
    }

    /// Whether this own column is a product of categories alone, and so holds only 0 and 1.
    pub fn is_indicator(&self, owner: Owner, place: usize) -> bool {
        self.own[owner as usize][place].iter().all(|piece| self.categories[piece.0].is_some())
    }

    /// Whether this own column is multiplied by one of the other owner's.
    pub fn is_factor(&self, owner: Owner, place: usize) -> bool {
        let mut all = self.columns.iter().chain(&self.watched).map(|column| column.factors);
        all.any(|factors| factors[owner as usize] == Some(place) && !factors.contains(&None))
    }

    fn place_of(&mut self, owner: Owner, pieces: Vec<Piece>) -> Option<usize> {
        let own = &mut self.own[owner as usize];
        if !pieces.is_empty() && !own.contains(&pieces) {
            own.push(pieces.clone());
        }
        own.iter().position(|known| *known == pieces)
    }
}

impl Plan {
    /// Takes Alice's and Bob's [`Part::shapes`](crate::Part::shapes).
    pub fn layout(&self, shapes: [&[Shape]; 2]) -> Result<Layout, Error> {
        let is_possible = |shape: &Shape| {
            matches!(shape, Shape::Numbers(1..) | Shape::Binary | Shape::Categories(2..))
        };
        let shapes =
            self.by_variable(shapes).filter(|all| all.iter().flatten().copied().all(is_possible));
        let shapes = shapes
            .ok_or_else(|| Error::of_whole("the owners' variables do not fit the formula"))?;
        let count = |shape: &Option<&Shape>| match *shape {
            Some(&Shape::Categories(count)) => Some(count),
            Some(Shape::Binary) => Some(2),
            _ => None,
        };
        let mut layout = Layout {
            categories: shapes.iter().map(count).collect(),
            references: shapes
                .iter()
                .map(|own| usize::from(*own == Some(&Shape::Binary)))
                .collect(),
            ..Layout::default()
        };
        for (place, term) in self.algebra.terms.iter().enumerate() {
            let columns = |&variable: &usize| {
                (
                    variable,
                    match *shapes[variable].expect("a term's variables have shapes") {
                        Shape::Numbers(count) => 0..count,
                        Shape::Binary => 0..1,
                        Shape::Categories(count) => {
                            usize::from(self.algebra.has_reference(place, variable))..count
                        }
                    },
                )
            };
            let room = MOST_COLUMNS - layout.columns.len();
            for pieces in
                products(term.iter().map(columns), room).ok_or_else(|| self.too_wide(place))?
            {
                let column = self.column(&mut layout, place, pieces);
                layout.columns.push(column);
            }
        }
        Ok(layout)
    }

    /// Adds each group of rows that a term sets apart without a column of its own: a reference
    /// category, or a cell of an interaction. Limits on small groups must hold for these too. The
    /// owners' own columns keep their places.
    pub fn watch(&self, layout: &mut Layout) -> Result<(), Error> {
        for (place, term) in self.algebra.terms.iter().enumerate() {
            // One column of 0 and 1 shows both of its groups.
            if term.len() == 1 && term.iter().all(|&at| layout.categories[at] == Some(2)) {
                continue;
            }
            let categories = term.iter().filter_map(|&at| Some((at, 0..layout.categories[at]?)));
            for pieces in
                products(categories, 2 * MOST_COLUMNS).ok_or_else(|| self.too_wide(place))?
            {
                let mut known = layout.columns.iter().chain(&layout.watched);
                if !pieces.is_empty() && known.all(|column| column.pieces != pieces) {
                    let column = self.column(layout, place, pieces);
                    layout.watched.push(column);
                }
            }
            if layout.watched.len() > MOST_COLUMNS {
                return Err(self.too_wide(place));
            }
        }
        Ok(())
    }

    fn column(&self, layout: &mut Layout, term: usize, pieces: Vec<Piece>) -> ModelColumn {
        let factors = Owner::BOTH.map(|owner| {
            let is_own = |piece: &Piece| self.variables[piece.0].owner == Some(owner);
            layout.place_of(owner, pieces.iter().copied().filter(is_own).collect())
        });
        ModelColumn { term, factors, pieces }
    }

    fn too_wide(&self, term: usize) -> Error {
        let term = &self.terms()[term];
        Error::of_whole(format!(
            "with `{term}`, the formula makes more than {MOST_COLUMNS} columns"
        ))
        .by_the_rows()
    }

    /// The columns' names, such as `sex=M:log(cost)`, from Alice's and Bob's
    /// [`Part::labels`](crate::Part::labels). There are none if those do not fit the layout.
    pub fn names(&self, layout: &Layout, labels: [&[Vec<String>]; 2]) -> Option<Vec<String>> {
        let labels = self.by_variable(labels)?;
        let piece = |&(variable, column): &Piece| {
            Some(format!("{}{}", self.variables[variable].name, labels[variable]?.get(column)?))
        };
        let name = |column: &ModelColumn| {
            Some(column.pieces.iter().map(piece).collect::<Option<Vec<_>>>()?.join(":"))
        };
        layout.columns.iter().map(name).collect()
    }

    /// For each term that is one variable of categories, the name of its reference.
    pub fn references(&self, labels: [&[Vec<String>]; 2]) -> Vec<Option<String>> {
        let labels = self.by_variable(labels).unwrap_or_default();
        let reference = |term: &BTreeSet<usize>| {
            let &variable = term.first().filter(|_| term.len() == 1)?;
            Some((*labels.get(variable)?)?.first()?.strip_prefix('=')?.to_owned())
        };
        self.algebra.terms.iter().map(reference).collect()
    }

    /// Spreads each owner's list over the places of its variables, if it has one entry for each.
    fn by_variable<'l, T>(&self, lists: [&'l [T]; 2]) -> Option<Vec<Option<&'l T>>> {
        let mut all = vec![None; self.variables.len()];
        for (owner, list) in Owner::BOTH.into_iter().zip(lists) {
            let places = Vec::from_iter(self.own(owner, &[Role::InTerms]).map(|(place, _)| place));
            if places.len() != list.len() {
                return None;
            }
            places.into_iter().zip(list).for_each(|(place, entry)| all[place] = Some(entry));
        }
        Some(all)
    }
}

/// One column of each variable in every way, the first changing fastest, unless there are too many.
pub(super) fn products(
    mut variables: impl Iterator<Item = (usize, Range<usize>)>,
    most: usize,
) -> Option<Vec<Vec<Piece>>> {
    variables.try_fold(vec![Vec::new()], |products: Vec<Vec<Piece>>, (variable, columns)| {
        let times = |column| {
            products.iter().map(move |pieces| [pieces, &[(variable, column)][..]].concat())
        };
        (products.len().saturating_mul(columns.len()) <= most)
            .then(|| columns.flat_map(times).collect())
    })
}
