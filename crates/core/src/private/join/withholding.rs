//! Which of a model's estimates may be shown.
//!
//! The estimate for a category, with its standard error, gives that category's counts by class. So a
//! term is withheld wherever a table of those counts would withhold a cell that it rests on.

use super::cells::Cells;
use super::coding::Coding;
use super::moments::totals;
use crate::error::Result;
use crate::job::join::{CellGroup, Column, Gaps, HiddenJoin};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

#[derive(Clone)]
pub struct Shown {
    /// 1 for each term that is.
    pub terms: Fixed,
    /// 1 if all are. The likelihood is a sum over the cells, and would tell the others apart.
    pub loss: Fixed,
}

/// A group whose members are counted at `places`, and whose first cell is what they and the cells at
/// `others` leave of all rows.
struct Counted {
    places: Vec<usize>,
    others: Vec<usize>,
    dependents: Vec<Vec<usize>>,
}

impl Session<'_, '_> {
    /// About twenty flights. The `batches` are not recoded yet. For a formula, `in_use` says of each
    /// feature that was sent whether its owner keeps a row that has it. Given the rows by class of a study's
    /// `cohort`, it withholds all that a table of that cohort would, in which the gaps are a cell.
    pub async fn terms_to_show(
        &mut self,
        join: &HiddenJoin,
        (batches, labels): (&[Fixed], &Fixed),
        (coding, in_use): (&Coding, &Fixed),
        cohort: Option<&Fixed>,
    ) -> Result<Shown> {
        let (role, width) = (self.role, join.partition().weights());
        let sums = self.sum_by_class(batches, labels).await?;
        let (groups, counts, may_be_empty) = match join.factor_places() {
            Some(factors) => {
                let in_use = Fixed::repeated(role, 1.0, 1, Scale::WHOLE).above(in_use);
                let in_use = self.reach(&in_use, 1, 2).await?;
                let [alices, bobs] = [0, 1].map(|side| {
                    in_use.gather(&Vec::from_iter(factors.iter().map(|own| own[side])))
                });
                let may_be_empty = self.exact_products(&alices, &bobs).await?.complement(role);
                (
                    Vec::from_iter(join.cell_groups.iter().map(of_formula)),
                    sums.whole(),
                    may_be_empty,
                )
            }
            None => {
                let counts = self.counts_of_features(join, coding, sums).await?;
                (of_columns(join), counts, Fixed::repeated(role, 1.0, width, Scale::WHOLE))
            }
        };
        let by_class = [0, 1]
            .map(|class| counts.rows_in(class..class + 1).pick(|all| cell_counts(&groups, all)));
        let places = groups.iter().flat_map(|own| [0].iter().chain(&own.places).copied());
        let cells = Cells {
            lengths: groups.iter().map(|own| own.dependents.len()).collect(),
            by_class,
            may_be_empty: may_be_empty.gather(&Vec::from_iter(places)),
        };
        let withheld = match cohort {
            None => self.withhold(&cells, join.least_cell()).await?.is_withheld,
            Some(cohort) => {
                let gaps = cohort.minus(&counts.columns_in(0..1));
                let shown = self.show_in_table(&cells, &gaps, join.least_cell()).await?;
                shown.by_class.gather(&cells.places_beside_gaps()).complement(role)
            }
        };

        let dependents = groups.iter().flat_map(|own| &own.dependents).enumerate();
        let (cells, terms): (Vec<_>, Vec<_>) = dependents
            .flat_map(|(cell, terms)| terms.iter().map(move |&term| (cell, term)))
            .unzip();
        let objections = withheld.gather(&cells).scatter(&terms, width);
        let objections = objections.above(&totals(&objections));
        let mut is_withheld = self.reach(&objections, 1, 32).await?;
        if join.factor_places().is_none() {
            // The client must still hear which feature is a reference, or was pooled.
            let is_term = coding.is_term.above(&Fixed::repeated(role, 1.0, 1, Scale::WHOLE));
            is_withheld = self.exact_products(&is_withheld, &is_term).await?;
        }
        let is_shown = is_withheld.complement(role);
        Ok(Shown { terms: is_shown.rows_in(0..width), loss: is_shown.rows_from(width) })
    }

    /// One flight: the `sums` as whole counts, with categories as they are after pooling.
    async fn counts_of_features(
        &mut self,
        join: &HiddenJoin,
        coding: &Coding,
        sums: Fixed,
    ) -> Result<Fixed> {
        let (width, recoded) = (sums.columns, self.recode(coding, sums.clone()).await?.whole());
        let mut places = Vec::from_iter(0..width);
        for own in join.columns() {
            let source = if let Column::Categories { .. } = own.column { 2 } else { 4 };
            own.indicators().for_each(|feature| places[feature] += source * width);
        }
        let sources = sums.whole().above(&recoded).above(&sums.raw());
        let places = Vec::from_iter(
            [0, width].iter().flat_map(|row| places.iter().map(move |own| own + row)),
        );
        Ok(Fixed { columns: width, ..sources.gather(&places) })
    }
}

/// The intercept's column counts all rows.
fn cell_counts(groups: &[Counted], counts: &[Fp]) -> Vec<Fp> {
    let cells = groups.iter().flat_map(|Counted { places, others, .. }| {
        let rest = counts[0] - places.iter().chain(others).map(|&own| counts[own]).sum();
        [rest].into_iter().chain(places.iter().map(|&own| counts[own]))
    });
    cells.collect()
}

fn of_formula(group: &CellGroup) -> Counted {
    let places = group.members.iter().map(|term| term + 1).collect();
    Counted { places, others: Vec::new(), dependents: group.dependents.clone() }
}

fn of_columns(join: &HiddenJoin) -> Vec<Counted> {
    let groups = join.columns().into_iter().filter_map(|own| {
        let (first, marker) = (own.features.start, Vec::from_iter(own.marker()));
        let (places, others) = match own.column {
            Column::Number(Gaps::Flagged) => (marker, Vec::new()),
            Column::Number(_) => return None,
            Column::Binary(Gaps::Filled) => (vec![first], marker),
            _ => (Vec::from_iter(own.features.clone()), Vec::new()),
        };
        let all = [0].into_iter().chain(own.features).collect();
        let dependents = [all].into_iter().chain(places.iter().map(|&own| vec![own])).collect();
        Some(Counted { places, others, dependents })
    });
    groups.collect()
}
