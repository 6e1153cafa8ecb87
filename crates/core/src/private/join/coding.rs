//! From the features that the owners sent to the terms of a model.
//!
//! What an owner would do to its matched rows in the clear is a linear map here, with secret
//! entries: a gap's marker adds the mean to its column, and a category's rows go to its own term,
//! to the pool's, or to none.

use super::categories::{Group, Pooling};
use super::moments::totals;
use crate::error::Result;
use crate::job::join::{Column, Gaps, HiddenJoin, PlacedColumn};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Why a feature is no term, as the client is told. 0 stands for none.
pub const REFERENCE: u128 = 1;
pub const POOLED: u128 = 2;
pub const UNUSED: u128 = 3;

/// Columns have an entry for each feature, the intercept's first.
pub struct Coding {
    pub is_term: Fixed,
    pub absences: Fixed,
    /// 1 for a reference that was given, and has too few rows.
    pub lacks_rows: Fixed,
    /// The categories and markers, and all the features that those are turned into.
    indicators: Vec<usize>,
    changed: Vec<usize>,
    /// A row for each of the first, and a column for each of the second.
    map: Fixed,
}

/// Each feature's sum. Those of indicators are whole numbers.
pub fn feature_sums(batches: &[Fixed]) -> Fixed {
    let sums = batches.iter().map(totals).reduce(|all, own| all.plus(&own));
    Fixed { scale: Scale::WHOLE, ..sums.expect("a table has a batch") }
}

/// The most that [`Session::stored_coefficients`] lengthens a vector, where `cell` bounds a mean.
pub fn stretch(join: &HiddenJoin, cell: f64) -> f64 {
    let own = |column: &PlacedColumn| match column.marker() {
        Some(_) => 1.0 + cell,
        None => (column.features.len() as f64).sqrt(),
    };
    join.columns().iter().map(own).fold(1.0, f64::max)
}

impl Session<'_, '_> {
    /// Up to eight flights, from each feature's `sums` and `means`, of which only those of columns
    /// with a marker are needed.
    pub async fn code(&mut self, join: &HiddenJoin, sums: &Fixed, means: &Fixed) -> Result<Coding> {
        let (columns, role, width) = (join.columns(), self.role, sums.rows());
        let (groups, categories) = groups_of(&columns);
        let pooling = match groups.is_empty() {
            true => None,
            false => Some(self.pool_categories(&groups, &sums.gather(&categories)).await?),
        };

        // A 0/1 column that no present row has a 1 in is no term, and need not pass for aliased.
        let (mut optional, mut fixed) = (Vec::new(), vec![0.0; width]);
        fixed[0] = 1.0;
        for column in &columns {
            match column.column {
                Column::Number(_) => fixed[column.features.start] = 1.0,
                Column::Binary(_) => optional.push(column.features.start),
                Column::Categories { .. } => {}
            }
            if let Column::Number(Gaps::Flagged) | Column::Binary(Gaps::Flagged) = column.column {
                optional.extend(column.marker());
            }
        }
        let less_one = sums.gather(&optional).complement(role).negated();
        let is_used = self.are_nonnegative(&less_one).await?;
        let is_used = self.open_whole(is_used).await?.scatter(&optional, width);
        let mut is_term = Fixed::constant(role, &fixed, 1, Scale::WHOLE).plus(&is_used);
        let none = Fixed::repeated(role, 0.0, width, Scale::WHOLE);
        let (mut absences, mut lacks_rows) = (none.clone(), none);
        if let Some(Pooling { exists, is_reference, is_term: own, .. }) = &pooling {
            is_term = is_term.plus(&own.scatter(&categories, width));
            // Every feature that is no term is unused at first.
            let pooled = own
                .complement(role)
                .minus(is_reference)
                .widened(POOLED as f64 - UNUSED as f64, Scale::WHOLE);
            let references = is_reference.widened(REFERENCE as f64 - UNUSED as f64, Scale::WHOLE);
            absences = pooled.plus(&references).scatter(&categories, width);
            let given = Vec::from_iter(groups.iter().filter_map(|own| own.reference));
            let places = Vec::from_iter(given.iter().map(|&own| categories[own]));
            lacks_rows = exists.gather(&given).complement(role).scatter(&places, width);
        }
        let absences = absences.plus_multiple(Fp::from(UNUSED), &is_term.complement(role));

        let recoded = columns.iter().filter(|own| !own.indicators().is_empty());
        let indicators = Vec::from_iter(recoded.clone().flat_map(PlacedColumn::indicators));
        let changed = Vec::from_iter(recoded.flat_map(|own| own.features.clone()));
        let entry = |from: usize, to: usize| {
            let place = |all: &[usize], own| all.binary_search(&own).expect("it is listed");
            place(&indicators, from) * changed.len() + place(&changed, to)
        };
        let cells = indicators.len() * changed.len();
        let markers = Vec::from_iter(columns.iter().filter_map(PlacedColumn::marker));
        let filled = Vec::from_iter(markers.iter().map(|marker| marker - 1));
        let to_mean = Vec::from_iter(markers.iter().map(|&marker| entry(marker, marker - 1)));
        let to_flag = Vec::from_iter(markers.iter().map(|&marker| entry(marker, marker)));
        let mut bits = is_term.gather(&markers).scatter(&to_flag, cells);
        if let Some(Pooling { counts_for, .. }) = &pooling {
            let members = groups.iter().map(|own| &categories[own.members.clone()]);
            let routes = members
                .flat_map(|own| own.iter().flat_map(move |&j| own.iter().map(move |&t| (j, t))));
            bits = bits.plus(
                &counts_for.scatter(&Vec::from_iter(routes.map(|(j, t)| entry(j, t))), cells),
            );
        }
        let map =
            bits.widened(1.0, means.scale).plus(&means.gather(&filled).scatter(&to_mean, cells));
        let map = Fixed { columns: changed.len().max(1), ..map };
        Ok(Coding { is_term, absences, lacks_rows, indicators, changed, map })
    }

    /// One flight, if there is any indicator: the batch with terms in place of features. Whole
    /// numbers times the map need no rounding.
    pub async fn recode(&mut self, coding: &Coding, batch: Fixed) -> Result<Fixed> {
        if coding.indicators.is_empty() {
            return Ok(batch);
        }
        let indicators = Fixed { scale: Scale::WHOLE, ..batch.select_columns(&coding.indicators) };
        let added = self.open_whole(self.times(&indicators, &coding.map)).await?;
        let cells = batch.cells.merge(&added.cells, |cells, added| {
            let mut cells = cells.to_vec();
            for (row, added) in
                cells.chunks_mut(batch.columns).zip(added.chunks(coding.changed.len()))
            {
                coding.indicators.iter().for_each(|&column| row[column] = Fp::ZERO);
                coding.changed.iter().zip(added).for_each(|(&column, &more)| row[column] += more);
            }
            cells
        });
        Ok(Fixed { cells, ..batch })
    }

    /// One flight, if there is any indicator: coefficients for the features, which give the same
    /// logits as those of the terms. The result is at most `bound`.
    pub async fn stored_coefficients(
        &mut self,
        coding: &Coding,
        of_terms: Fixed,
        bound: f64,
    ) -> Result<Fixed> {
        if coding.indicators.is_empty() {
            return Ok(of_terms);
        }
        let product = self.times(&coding.map, &of_terms.gather(&coding.changed));
        let of_indicators = self.open_rounded(product, bound, of_terms.scale).await?;
        let change = of_indicators.minus(&of_terms.gather(&coding.indicators));
        Ok(of_terms.plus(&change.scatter(&coding.indicators, of_terms.rows())))
    }
}

/// The columns of categories, and the feature that each category is.
fn groups_of(columns: &[PlacedColumn]) -> (Vec<Group>, Vec<usize>) {
    let (mut groups, mut features) = (Vec::new(), Vec::new());
    for placed in columns {
        let Column::Categories { count, pool, least, reference } = placed.column else { continue };
        let first = features.len();
        groups.push(Group {
            members: first..first + count,
            pool: first + pool,
            least: least.min(HiddenJoin::LARGEST_LIMIT).max(placed.limits.least_of_a_kind()),
            reference: reference.map(|own| first + own),
        });
        features.extend(placed.features.clone());
    }
    (groups, features)
}
