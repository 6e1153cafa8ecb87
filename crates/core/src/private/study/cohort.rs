//! The rows that take part in a study, and where the others went.

use crate::error::Result;
use crate::job::join::HiddenJoin;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::cells::{Cells, read_shown_count, shown_counts};
use crate::private::join::moments::totals;
use crate::private::join::rows::Shape;
use crate::private::join::table::Paired;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

/// From the files to a study's rows. A count is `None` if it is withheld.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// The pairs that were found.
    pub matched: Option<usize>,
    /// How many each rule found.
    pub by_rule: Vec<Option<usize>>,
    /// How many of them Alice leaves out for each of her reasons, and then Bob of the rest.
    pub left_out: [Vec<Option<usize>>; 2],
    /// The rows that take part, in each class.
    pub rows: [usize; 2],
}

pub struct Cohort {
    /// The matches by each rule, and the rows that are left out for each reason.
    counts: Fixed,
    /// The rows of each class.
    pub by_class: Fixed,
}

impl Session<'_, '_> {
    /// Six flights: the column of breaches, and the cohort unless there are any.
    pub async fn admit_cohort(
        &mut self,
        shape: &Shape<'_>,
        paired: Paired,
    ) -> Result<(Shared, Option<Cohort>)> {
        let events = self.count_events(shape, &paired).await?.expect("a study has labels");
        let ruling = self.rule_on_counts(shape.join, &paired, Some(&events)).await?;
        let breaches = self.tell_breaches(&ruling).await?;
        let by_class = totals(&paired.presence).minus(&events).above(&events);
        let is_refused = self.hear_refusal(&ruling.is_refused).await?;
        Ok((breaches, (!is_refused).then_some(Cohort { counts: paired.counts, by_class })))
    }

    /// The column of a [`Flow`]. The client knows how long the table is and how many rows take part,
    /// so the unmatched rows and those left out are one group of cells.
    pub async fn flow(
        &mut self,
        join: &HiddenJoin,
        Cohort { counts, by_class }: &Cohort,
    ) -> Result<Shared> {
        let (role, left_out) = (self.role, counts.rows_from(join.rules));
        let matched = totals(&by_class.above(&left_out));
        let unmatched = Fixed::repeated(role, join.size as f64, 1, Scale::WHOLE).minus(&matched);
        let (losses, by_rule) = (unmatched.above(&left_out), counts.rows_in(0..join.rules));
        let (all, count) = (losses.above(&by_rule), losses.rows());
        let cells = Cells {
            lengths: [count, join.rules].into_iter().filter(|&own| own > 0).collect(),
            may_be_empty: Fixed::repeated(role, 1.0, all.rows(), Scale::WHOLE),
            by_class: [all.clone(), all],
        };
        let found = self.withhold(&cells, join.least_cell()).await?;

        // Where nothing else could go with a small count, the zeros hide whose it is.
        let is_any_small = self.reach(&totals(&found.is_small), 1, 8).await?;
        let zeros = self
            .exact_products(&found.is_empty, &is_any_small.each_repeated(found.is_empty.rows()))
            .await?;
        let is_shown = found.is_withheld.plus(&zeros).complement(role);
        let of_rules = is_shown.rows_in(0..1).each_repeated(join.rules);
        let of_rules = self.exact_products(&of_rules, &is_shown.rows_from(count)).await?;
        let is_shown = is_shown.rows_in(0..count).above(&of_rules).above(&Fixed::repeated(
            role,
            1.0,
            2,
            Scale::WHOLE,
        ));
        shown_counts(
            self,
            &Fixed::stacked(vec![matched, left_out, by_rule, by_class.clone()]),
            &is_shown,
        )
        .await
    }
}

impl Flow {
    pub(crate) fn column_length(join: &HiddenJoin) -> usize {
        1 + join.sides[0].reasons + join.sides[1].reasons + join.rules + 2
    }

    pub(crate) fn read(join: &HiddenJoin, column: &[Fp]) -> Flow {
        let mut counts = column.iter().copied().map(read_shown_count);
        let mut take = |length: usize| Vec::from_iter(counts.by_ref().take(length));
        Flow {
            matched: take(1)[0],
            left_out: join.sides.each_ref().map(|side| take(side.reasons)),
            by_rule: take(join.rules),
            rows: [(); 2].map(|()| take(1)[0].unwrap_or(0)),
        }
    }
}
