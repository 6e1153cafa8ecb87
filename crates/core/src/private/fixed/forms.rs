//! The three forms of a matrix, and what can be done with each alone.

use std::ops::Range;

use crate::private::arithmetic::field::Fp;
use crate::private::matrix::secret::{Product, transposed};
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::role::Role;
use crate::scale::Scale;

/// A matrix that is ready for products. It lies row by row.
#[derive(Clone)]
pub struct Fixed {
    pub cells: Disguised,
    pub columns: usize,
    pub scale: Scale,
}

impl Fixed {
    pub fn constant(role: Role, cells: &[f64], columns: usize, scale: Scale) -> Fixed {
        let cells = cells.iter().map(|&cell| Fp::encode(cell, scale)).collect();
        Fixed { cells: Disguised::constant(role, cells), columns, scale }
    }

    /// A column of one public `value`.
    pub fn repeated(role: Role, value: f64, rows: usize, scale: Scale) -> Fixed {
        Fixed::constant(role, &vec![value; rows], 1, scale)
    }

    /// factor·I
    pub fn identity_times(role: Role, factor: f64, side: usize, scale: Scale) -> Fixed {
        Fixed::repeated(role, factor, side, scale).as_diagonal()
    }

    pub fn column(cells: Disguised, scale: Scale) -> Fixed {
        Fixed { cells, columns: 1, scale }
    }

    pub fn rows(&self) -> usize {
        self.cells.len() / self.columns
    }

    /// The rows of all the `parts`, of which there is at least one.
    pub fn stacked(parts: Vec<Fixed>) -> Fixed {
        let stack = |mut all: Fixed, own: Fixed| {
            all.cells.extend(&own.cells);
            all
        };
        parts.into_iter().reduce(stack).expect("there is a part")
    }

    /// A column of some linear function of the cells.
    pub fn pick(&self, linear: impl Fn(&[Fp]) -> Vec<Fp>) -> Fixed {
        Fixed::column(self.cells.map(linear), self.scale)
    }

    /// All the cells, one below the other.
    pub fn as_column(&self) -> Fixed {
        Fixed { columns: 1, ..self.clone() }
    }

    /// A column of the cells at these `places`.
    pub fn gather(&self, places: &[usize]) -> Fixed {
        self.pick(|all| places.iter().map(|&place| all[place]).collect())
    }

    /// A column of `length` zeros, with each cell added at its place.
    pub fn scatter(&self, places: &[usize], length: usize) -> Fixed {
        self.pick(|all| {
            let mut column = vec![Fp::ZERO; length];
            places.iter().zip(all).for_each(|(&place, &cell)| column[place] += cell);
            column
        })
    }

    /// A column in which each cell stands `times` times in a row.
    pub fn each_repeated(&self, times: usize) -> Fixed {
        self.pick(|all| all.iter().flat_map(|&cell| std::iter::repeat_n(cell, times)).collect())
    }

    /// The same cells as whole numbers, however many fraction bits they stood for.
    pub fn raw(self) -> Fixed {
        Fixed { scale: Scale::WHOLE, ..self }
    }

    /// Cells that are known to have no fraction, without their fraction bits.
    pub fn whole(&self) -> Fixed {
        let shift = |cell: &Fp| cell.shifted(127 - self.scale.0 as u32);
        let cells = self.cells.map(|all| all.iter().map(shift).collect());
        Fixed { cells, columns: self.columns, scale: Scale::WHOLE }
    }

    pub fn negated(&self) -> Fixed {
        self.widened(-1.0, self.scale)
    }

    /// The square matrix that has this column on its diagonal.
    pub fn as_diagonal(&self) -> Fixed {
        let side = self.cells.len();
        let spread = |entries: &[Fp]| {
            let mut cells = vec![Fp::ZERO; side * side];
            cells.iter_mut().step_by(side + 1).zip(entries).for_each(|(cell, &own)| *cell = own);
            cells
        };
        Fixed { cells: self.cells.map(spread), columns: side, scale: self.scale }
    }

    pub fn transposed(&self) -> Fixed {
        let cells = self.cells.map(|cells| transposed(cells, self.columns));
        Fixed { cells, columns: self.rows(), scale: self.scale }
    }

    /// factor·self at `scale`, for a factor that is a whole number of the bits that this adds.
    pub fn widened(&self, factor: f64, scale: Scale) -> Fixed {
        let factor = Fp::encode(factor, scale - self.scale);
        let cells = self.cells.map(|cells| cells.iter().map(|&cell| factor * cell).collect());
        Fixed { cells, columns: self.columns, scale }
    }

    pub fn plus(&self, other: &Fixed) -> Fixed {
        self.plus_multiple(Fp::ONE, other)
    }

    pub fn minus(&self, other: &Fixed) -> Fixed {
        self.plus_multiple(-Fp::ONE, other)
    }

    /// self + factor·other, at the same scale.
    pub fn plus_multiple(&self, factor: Fp, other: &Fixed) -> Fixed {
        assert_eq!(self.scale, other.scale);
        Fixed { cells: self.cells.plus_multiple(factor, &other.cells), ..*self }
    }

    /// shift·I − self
    pub fn taken_from(&self, role: Role, shift: f64) -> Fixed {
        Fixed::identity_times(role, shift, self.columns, self.scale).minus(self)
    }

    /// 1 − each cell of a column.
    pub fn complement(&self, role: Role) -> Fixed {
        Fixed::repeated(role, 1.0, self.cells.len(), self.scale).minus(self)
    }

    /// The rows of `self`, and then those of `other`.
    pub fn above(&self, other: &Fixed) -> Fixed {
        assert_eq!((self.scale, self.columns), (other.scale, other.columns));
        Fixed {
            cells: self.cells.merge(&other.cells, |upper, lower| [upper, lower].concat()),
            ..*self
        }
    }

    pub fn rows_in(&self, rows: Range<usize>) -> Fixed {
        Fixed {
            cells: self.cells.slice(rows.start * self.columns..rows.end * self.columns),
            ..*self
        }
    }

    pub fn rows_from(&self, first: usize) -> Fixed {
        self.rows_in(first..self.rows())
    }

    pub fn columns_in(&self, columns: Range<usize>) -> Fixed {
        self.select_columns(&Vec::from_iter(columns))
    }

    pub fn select_columns(&self, columns: &[usize]) -> Fixed {
        let cut = |cells: &[Fp]| {
            let mut kept = Vec::with_capacity(self.rows() * columns.len());
            cells
                .chunks(self.columns)
                .for_each(|row| kept.extend(columns.iter().map(|&own| row[own])));
            kept
        };
        Fixed { cells: self.cells.map(cut), columns: columns.len(), scale: self.scale }
    }
}

/// An opened matrix with all the bits that its product gave it. Its mask is uniform, which
/// rounding needs.
#[derive(Clone)]
pub struct Exact {
    pub cells: Opened,
    pub(super) columns: usize,
    /// What 1 in a cell stands for.
    pub(super) unit: f64,
    /// A public term on the diagonal. It is added after rounding, so it may be less than a unit.
    pub(super) ridge: f64,
}

impl Exact {
    pub fn column(cells: Opened, scale: Scale) -> Exact {
        Exact { cells, columns: 1, unit: scale.unit(), ridge: 0.0 }
    }

    pub fn times(self, factor: f64) -> Exact {
        Exact { unit: self.unit * factor, ridge: self.ridge * factor, ..self }
    }

    pub fn with_ridge(self, ridge: f64) -> Exact {
        Exact { ridge, ..self }
    }

    /// The mean of itself and its transpose.
    pub fn symmetrised(self) -> Exact {
        let mirrored = self.cells.map(|cells| transposed(cells, self.columns));
        Exact { cells: self.cells.plus(&mirrored), unit: self.unit / 2.0, ..self }
    }

    /// A column of some linear function of the cells.
    pub fn pick(&self, linear: impl Fn(&[Fp]) -> Vec<Fp>) -> Exact {
        Exact { cells: self.cells.map(linear), columns: 1, unit: self.unit, ridge: 0.0 }
    }

    pub fn negated(&self) -> Exact {
        let cells = self.cells.map(|cells| cells.iter().map(|&cell| -cell).collect());
        Exact { cells, ridge: -self.ridge, ..*self }
    }

    pub fn plus(&self, other: &Exact) -> Exact {
        assert_eq!(self.unit, other.unit);
        Exact { cells: self.cells.plus(&other.cells), ridge: self.ridge + other.ridge, ..*self }
    }

    pub fn minus(&self, other: &Exact) -> Exact {
        self.plus(&other.negated())
    }

    /// self + other, which is exact if the unit is a power of two. Otherwise `other` is only as
    /// precise as the bits by which the unit is finer.
    pub fn plus_fixed(&self, other: &Fixed) -> Exact {
        let factor = Fp::encode(self.unit.recip(), Scale::WHOLE - other.scale);
        Exact { cells: self.cells.plus_multiple(factor, &other.cells.opened), ..*self }
    }

    /// What a cell holds when it stands for `value`.
    pub fn threshold(&self, value: f64) -> i128 {
        (value / self.unit) as i128
    }
}

/// Something for the next flight to open.
pub struct Pending {
    pub(super) source: Source,
    pub(super) columns: usize,
    pub(super) unit: f64,
}

pub(super) enum Source {
    Product(Product),
    /// One after the other, they make the cells.
    Tagged(Vec<Shared>),
}

impl Pending {
    pub fn column(vector: Shared, scale: Scale) -> Pending {
        Pending::in_pieces(vec![vector], 1, scale)
    }

    pub fn rows(rows: Vec<Shared>, scale: Scale) -> Pending {
        let columns = rows[0].values.len();
        Pending::in_pieces(rows, columns, scale)
    }

    /// A matrix whose cells are those of the `pieces`, one after the other.
    pub fn in_pieces(pieces: Vec<Shared>, columns: usize, scale: Scale) -> Pending {
        Pending { source: Source::Tagged(pieces), columns, unit: scale.unit() }
    }

    /// Stands in for something that a job does not need, and costs nothing.
    pub fn nothing() -> Pending {
        Pending::in_pieces(Vec::new(), 1, Scale::WHOLE)
    }

    pub fn times(self, factor: f64) -> Pending {
        Pending { unit: self.unit * factor, ..self }
    }

    pub(super) fn parts(&self) -> Vec<&[Fp]> {
        match &self.source {
            Source::Product(product) => vec![&product.parts],
            Source::Tagged(vectors) => vectors.iter().map(|vector| &vector.values[..]).collect(),
        }
    }
}
