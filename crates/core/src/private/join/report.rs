//! What the client is told of a hidden join.

use super::limits::Ruling;
use super::rows::PAYLOAD_BYTES;
use crate::error::Result;
use crate::job::join::{Column, HiddenJoin, Origin};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::role::Party;
use crate::scale::Scale;

/// The outcome of a hidden join, which only the client learns.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Joined {
    /// The limits that the joined rows break. If there are any, all else is zero or empty.
    pub breaches: Vec<Breach>,
    /// The pairs that each rule found.
    pub by_rule: Vec<usize>,
    /// How many of those Alice and Bob leave out, for each of their reasons.
    pub left_out: [Vec<usize>; 2],
    /// The rows that count.
    pub rows: usize,
    /// The sum of their weights, if they have any.
    pub total_weight: Option<f64>,
    /// For a prediction: one for each of those rows, in the table's order.
    pub scores: Vec<Score>,
}

/// One row of a prediction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Its place in the joined table, which says something only of rows that the owners paired.
    pub row: usize,
    /// Of the label 1.
    pub probability: f64,
    /// If the job has labels.
    pub label: Option<bool>,
    /// What Alice and Bob sent with the row.
    pub payloads: [Vec<u8>; 2],
}

/// A limit that the joined rows break. A column is a place among its owner's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Breach {
    /// There are too few, or none. No other breach is then told.
    Rows,
    /// There are more than the table's size. Likewise.
    Size,
    /// A class has too few, or none.
    ClassRows,
    /// There are too few for the number of terms.
    RowsPerParameter,
    /// A few rows outweigh the rest.
    Weights,
    /// The column may set too few rows apart.
    CellRows(Party, usize),
    /// A few cells may make up too much of the column's variance.
    Outliers(Party, usize),
    /// The reference that was given for the column has too few rows.
    Reference(Party, usize),
    /// As [`Breach::CellRows`], for this place among a formula's terms.
    TermRows(usize),
    /// As [`Breach::Outliers`], likewise.
    TermOutliers(usize),
}

/// What one column can break.
pub(crate) struct ColumnBreaches {
    pub cell_rows: Breach,
    pub outliers: Breach,
    pub reference: Breach,
}

impl Breach {
    pub(crate) fn of(origin: Origin) -> ColumnBreaches {
        use Breach::*;
        let [cell_rows, outliers, reference] = match origin {
            Origin::Own(owner, place) => {
                [CellRows, Outliers, Reference].map(|own| own(owner, place))
            }
            Origin::Term(place) => [TermRows, TermOutliers, TermRows].map(|own| own(place)),
        };
        ColumnBreaches { cell_rows, outliers, reference }
    }

    pub(crate) fn read(join: &HiddenJoin, column: &[Fp]) -> Vec<Breach> {
        let breaches = Breach::all(join).into_iter().zip(column);
        breaches.filter_map(|(breach, &bit)| (bit != Fp::ZERO).then_some(breach)).collect()
    }

    /// The first two are about the table's size.
    pub(crate) fn all(join: &HiddenJoin) -> Vec<Breach> {
        use Breach::*;
        let mut all = vec![Rows, Size, ClassRows, RowsPerParameter, Weights];
        for own in join.columns() {
            let ColumnBreaches { cell_rows, outliers, reference } = Breach::of(own.origin);
            match own.column {
                Column::Categories { .. } => all.push(reference),
                _ => all.extend([cell_rows, outliers]),
            }
        }
        all
    }
}

impl Session<'_, '_> {
    /// The first two columns of a release: the breaches, and the `counts` if there is none.
    pub async fn report(&mut self, ruling: &Ruling, counts: &Fixed) -> Result<Vec<Shared>> {
        let is_admitted = ruling.is_refused.complement(self.role).each_repeated(counts.rows());
        Ok(vec![
            self.tell_breaches(ruling).await?,
            self.products(&is_admitted.cells, &counts.cells, 1).await?,
        ])
    }

    /// Of a handful of rows, every further breach would tell something.
    pub async fn tell_breaches(&mut self, ruling: &Ruling) -> Result<Shared> {
        let (role, failures) = (self.role, &ruling.failures);
        let others = ruling.has_wrong_size.complement(role).each_repeated(failures.rows() - 2);
        let is_told = Fixed::repeated(role, 1.0, 2, Scale::WHOLE).above(&others);
        self.products(&is_told.cells, &failures.cells, 1).await
    }
}

impl Joined {
    /// Of [`Session::report`]'s columns. The counts are those by rule and by reason, the rows, and
    /// their weight.
    pub(crate) fn column_lengths(join: &HiddenJoin) -> Vec<usize> {
        vec![
            Breach::all(join).len(),
            join.rules + join.sides[0].reasons + join.sides[1].reasons + 2,
        ]
    }

    pub(crate) fn read(join: &HiddenJoin, columns: &[Vec<Fp>], weights: Option<Scale>) -> Joined {
        let mut counts = columns[1].iter().map(|count| count.value() as usize);
        let mut take = |length: usize| Vec::from_iter(counts.by_ref().take(length));
        Joined {
            breaches: Breach::read(join, &columns[0]),
            by_rule: take(join.rules),
            left_out: join.sides.each_ref().map(|side| take(side.reasons)),
            rows: take(1)[0],
            total_weight: weights.zip(columns[1].last()).map(|(scale, total)| total.decode(scale)),
            scores: Vec::new(),
        }
    }
}

impl Score {
    /// The payloads of one `row`, from the columns of Alice's and then Bob's.
    pub(crate) fn payloads(join: &HiddenJoin, columns: &[Vec<Fp>], row: usize) -> [Vec<u8>; 2] {
        let mut columns = columns.iter();
        join.sides.each_ref().map(|side| {
            let own = columns.by_ref().take(side.payload.div_ceil(PAYLOAD_BYTES));
            let bytes = own.flat_map(|column| {
                column[row].value().to_le_bytes().into_iter().take(PAYLOAD_BYTES)
            });
            let mut bytes = Vec::from_iter(bytes);
            bytes.truncate(side.payload);
            bytes
        })
    }
}
