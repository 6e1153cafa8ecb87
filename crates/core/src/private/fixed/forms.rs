//! Secret matrices of fixed-point numbers. A product is [`Pending`], then [`Exact`] once a flight
//! has opened it, and then [`Fixed`] again once it is rounded.

use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::Fp;
use crate::private::matrix::secret::{Product, transposed};
use crate::private::sharing::opening::split;
use crate::private::sharing::session::Session;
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

    pub fn diagonal(role: Role, entries: &[f64], scale: Scale) -> Fixed {
        let side = entries.len();
        let mut cells = vec![Fp::ZERO; side * side];
        let places = cells.iter_mut().step_by(side + 1);
        places.zip(entries).for_each(|(cell, &entry)| *cell = Fp::encode(entry, scale));
        Fixed { cells: Disguised::constant(role, cells), columns: side, scale }
    }

    pub fn column(cells: Disguised, scale: Scale) -> Fixed {
        Fixed { cells, columns: 1, scale }
    }

    pub fn transposed(&self) -> Fixed {
        let cells = self.cells.map(|cells| transposed(cells, self.columns));
        Fixed { cells, columns: self.cells.len() / self.columns, scale: self.scale }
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
        Fixed::diagonal(role, &vec![shift; self.columns], self.scale).minus(self)
    }

    /// The rows of `self`, and then those of `other`.
    pub fn above(&self, other: &Fixed) -> Fixed {
        assert_eq!((self.scale, self.columns), (other.scale, other.columns));
        Fixed {
            cells: self.cells.merge(&other.cells, |upper, lower| [upper, lower].concat()),
            ..*self
        }
    }

    pub fn rows_from(&self, first: usize) -> Fixed {
        Fixed { cells: self.cells.slice(first * self.columns..self.cells.len()), ..*self }
    }
}

/// An opened matrix with all the bits that its product gave it. Its mask is uniform, which
/// rounding needs.
#[derive(Clone)]
pub struct Exact {
    pub cells: Opened,
    columns: usize,
    /// What 1 in a cell stands for.
    unit: f64,
    /// Public terms on the diagonal. They are added after rounding, where they cannot overflow.
    ridge: Vec<f64>,
}

impl Exact {
    pub fn times(mut self, factor: f64) -> Exact {
        self.unit *= factor;
        self.ridge.iter_mut().for_each(|term| *term *= factor);
        self
    }

    pub fn with_ridge(self, ridge: Vec<f64>) -> Exact {
        Exact { ridge, ..self }
    }

    /// The mean of itself and its transpose.
    pub fn symmetrised(self) -> Exact {
        let mirrored = self.cells.map(|cells| transposed(cells, self.columns));
        Exact { cells: self.cells.plus(&mirrored), unit: self.unit / 2.0, ..self }
    }

    /// A column of some linear function of the cells.
    pub fn pick(&self, linear: impl Fn(&[Fp]) -> Vec<Fp>) -> Exact {
        Exact { cells: self.cells.map(linear), columns: 1, unit: self.unit, ridge: Vec::new() }
    }

    pub fn plus(&self, other: &Exact) -> Exact {
        self.plus_multiple(Fp::ONE, other)
    }

    pub fn minus(&self, other: &Exact) -> Exact {
        self.plus_multiple(-Fp::ONE, other)
    }

    /// self + factor·other, in the same unit.
    fn plus_multiple(&self, factor: Fp, other: &Exact) -> Exact {
        assert_eq!(self.unit, other.unit);
        Exact { cells: self.cells.plus_multiple(factor, &other.cells), ridge: Vec::new(), ..*self }
    }

    /// self + other, for a unit that is a power of two.
    pub fn plus_fixed(&self, other: &Fixed) -> Exact {
        let factor = Fp::encode(self.unit.recip(), Scale::WHOLE - other.scale);
        Exact {
            cells: self.cells.plus_multiple(factor, &other.cells.opened),
            ridge: Vec::new(),
            ..*self
        }
    }

    /// What a cell holds when it stands for `value`.
    pub fn threshold(&self, value: f64) -> i128 {
        (value / self.unit) as i128
    }
}

/// Something for the next flight to open.
pub struct Pending {
    source: Source,
    columns: usize,
    unit: f64,
}

enum Source {
    Product(Product),
    /// One after the other, they make the cells.
    Tagged(Vec<Shared>),
}

impl Pending {
    pub fn column(vector: Shared, scale: Scale) -> Pending {
        Pending { source: Source::Tagged(vec![vector]), columns: 1, unit: scale.unit() }
    }

    pub fn rows(rows: Vec<Shared>, scale: Scale) -> Pending {
        Pending { columns: rows[0].values.len(), source: Source::Tagged(rows), unit: scale.unit() }
    }

    pub fn times(self, factor: f64) -> Pending {
        Pending { unit: self.unit * factor, ..self }
    }

    fn parts(&self) -> Vec<&[Fp]> {
        match &self.source {
            Source::Product(product) => vec![&product.parts],
            Source::Tagged(vectors) => vectors.iter().map(|vector| &vector.values[..]).collect(),
        }
    }
}

impl Session<'_, '_> {
    pub fn times(&self, left: &Fixed, right: &Fixed) -> Pending {
        let source = Source::Product(self.start_product(&left.cells, &right.cells, left.columns));
        Pending { source, columns: right.columns, unit: (left.scale + right.scale).unit() }
    }

    /// The inner product of each row of `left` with the same row of `right`.
    pub async fn row_products(&mut self, left: &Fixed, right: &Fixed) -> Result<Pending> {
        let products = self.products(&left.cells, &right.cells, left.columns).await?;
        Ok(Pending::column(products, left.scale + right.scale))
    }

    /// One flight, checked.
    pub async fn open_all<const N: usize>(&mut self, pending: [Pending; N]) -> Result<[Exact; N]> {
        Ok(self.open_with(pending, []).await?.0)
    }

    /// One flight for two lists that belong to different steps.
    pub async fn open_with<const N: usize, const M: usize>(
        &mut self,
        first: [Pending; N],
        second: [Pending; M],
    ) -> Result<([Exact; N], [Exact; M])> {
        let mut results =
            self.open_list(first.into_iter().chain(second).collect()).await?.into_iter();
        let mut next = |_| results.next().expect("one result each");
        Ok((std::array::from_fn(&mut next), std::array::from_fn(next)))
    }

    async fn open_list(&mut self, pending: Vec<Pending>) -> Result<Vec<Exact>> {
        let parts = Vec::from_iter(pending.iter().map(Pending::parts));
        let lengths =
            Vec::from_iter(parts.iter().map(|own| own.iter().map(|part| part.len()).sum()));
        let opened = self.open_unchecked(parts.concat().concat()).await?;
        let mut results = Vec::new();
        for (pending, opened) in pending.into_iter().zip(split(opened, lengths.into_iter())) {
            let Pending { source, columns, unit } = pending;
            let cells = match source {
                Source::Product(product) => self.finish_product(product, opened).await?,
                Source::Tagged(vectors) => {
                    let pieces = split(opened.clone(), vectors.iter().map(|v| v.values.len()));
                    let residuals =
                        vectors.iter().zip(&pieces).map(|(v, own)| self.residual(v, own));
                    self.expect_zeros(residuals.collect()).await?;
                    opened
                }
            };
            results.push(Exact { cells, columns, unit, ridge: Vec::new() });
        }
        Ok(results)
    }

    /// To `scale`. No cell, the ridge aside, may be above `bound` in size.
    pub async fn round(&mut self, exact: &Exact, bound: f64, scale: Scale) -> Result<Fixed> {
        let factor = exact.unit * scale.one();
        assert!(factor < 2.0, "rounding adds no bits");
        // The bit to spare is for the roundings that came before.
        let rounded = self.scale(&exact.cells, bound_exponent(bound / exact.unit) + 1, factor);
        let fixed = Fixed { cells: self.disguise(rounded).await?, columns: exact.columns, scale };
        Ok(match &exact.ridge[..] {
            [] => fixed,
            ridge => fixed.plus(&Fixed::diagonal(self.role, ridge, scale)),
        })
    }

    /// The same matrix with fewer bits, in one flight, if rounding it as it is would make the job
    /// give up more than once in 2^16.
    pub async fn narrowed(&mut self, exact: Exact, bound: f64) -> Result<Exact> {
        let bits = bound_exponent(exact.cells.len() as f64 * bound / exact.unit);
        if bits <= 107 {
            return Ok(exact);
        }
        // It is rounded several times, in every pass.
        let dropped = bits - 104;
        let mut rows = Vec::new();
        for start in (0..exact.cells.len()).step_by(exact.columns) {
            rows.push(
                self.truncate_wide(
                    &exact.cells.slice(start..start + exact.columns),
                    dropped as u32,
                )
                .await?,
            );
        }
        let [narrow] =
            self.open_all([Pending::rows(rows, Scale(-dropped)).times(exact.unit)]).await?;
        Ok(narrow)
    }

    /// With all its bits, for a unit that is a power of two.
    pub async fn keep(&mut self, exact: Exact) -> Result<Fixed> {
        let (columns, scale) = (exact.columns, Scale(-bound_exponent(exact.unit)));
        Ok(Fixed { cells: self.disguise(exact.cells).await?, columns, scale })
    }

    /// 1 where a cell of `values` is at least `threshold`, and 0 elsewhere.
    pub async fn is_at_least(&mut self, values: &Opened, threshold: i128) -> Result<Shared> {
        self.step_function(values, &[(threshold, Fp::ONE)]).await
    }
}
