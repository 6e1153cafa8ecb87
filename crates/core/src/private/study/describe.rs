//! One variable of a study by class: its categories' counts or its means and variances, and its gaps.

use super::cohort::Cohort;
use crate::error::Result;
use crate::job::join::HiddenJoin;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::join::cells::{Cells, ShownInTable, read_shown_count, shown_counts};
use crate::private::join::columns::{code_columns, mean_of};
use crate::private::join::limits::Checks;
use crate::private::join::moments::{BlockSums, totals};
use crate::private::join::rows::Shape;
use crate::private::join::table::Paired;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::Scale;

/// A cell of a standardised column is under 2^13.
pub const DATA_SCALE: Scale = Scale(36);
const MOMENT_BITS: i32 = 26;
const FINE_SCALE: Scale = Scale(30);
/// Where the counts are withheld. The many digits of a mean would give away what it was divided by.
const ROUGH_SCALE: Scale = Scale(7);
/// Of the rows with the label 0, with the label 1, and of all.
const GROUPS: usize = 3;
/// Their means, their variances, and 1 if those are shown.
pub const MOMENTS_LENGTH: usize = 2 * GROUPS + 1;

/// Some rows of a study. A count is `None` if it is withheld.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Count {
    /// How many they are.
    pub rows: Option<usize>,
    /// How many have the label 1.
    pub events: Option<usize>,
}

/// Of a column of numbers, in the units that it was sent in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// Of the rows that have a value.
    pub mean: f64,
    /// Over one row fewer than those.
    pub variance: f64,
}

/// The column of counts, and for each cell whether it is too small and whether it is shown.
struct Counted {
    column: Shared,
    is_small: Fixed,
    is_shown: Fixed,
}

impl Session<'_, '_> {
    /// `in_use` has a bit for each category, as its owner put it in.
    pub async fn describe_categories(
        &mut self,
        shape: &Shape<'_>,
        (mut paired, in_use): (Paired, &Fixed),
        cohort: &Cohort,
    ) -> Result<Vec<Shared>> {
        let joined = self.zero_absent(shape, &mut paired).await?;
        let sums = self.sum_by_class(&joined.batches, &joined.columns[0]).await?.whole();
        let may_be_empty = self.reach(in_use, 1, 2).await?.complement(self.role);
        let cells = sums.columns_in(1..sums.columns);
        Ok(vec![self.count_cells(shape.join, (&cells, &may_be_empty), cohort).await?.column])
    }

    pub async fn describe_numbers(
        &mut self,
        shape: &Shape<'_>,
        mut paired: Paired,
        cohort: &Cohort,
    ) -> Result<Vec<Shared>> {
        let (role, join, rows) = (self.role, shape.join, totals(&paired.presence));
        let (joined, most) =
            (self.zero_absent(shape, &mut paired).await?, 2.0 * join.largest_file() as f64);
        let mut checks = Checks::of_rows(self, join, &rows, &paired.overflows);
        code_columns(self, (shape, most.sqrt()), &joined.batches, &mut checks).await?;
        let is_refused = self.rule_on(join, checks).await?.is_refused;

        let values =
            Fixed::stacked(joined.batches.iter().map(|own| own.columns_in(1..2)).collect());
        let of_events = self.exact_products(&values, &joined.columns[0]).await?;
        let squares = self.row_squares(&of_events.transposed().above(&values.transposed())).await?;
        let squares = self.open_whole(squares).await?;
        let in_groups =
            |both: Fixed| both.pick(|own| vec![own[1] - own[0], own[0], own[1]]).transposed();
        let sums = BlockSums {
            counts: in_groups(totals(&joined.columns[0]).above(&rows)),
            values: in_groups(totals(&of_events).above(&totals(&values))),
            squares: in_groups(squares),
        };
        let means = mean_of(self, &sums, most.sqrt(), DATA_SCALE).await?;
        let squares = self.centred_squares(&sums, &means).await?;
        let squares = self.round(&squares, most, DATA_SCALE).await?;
        let freedom = sums.counts.as_column().complement(role).negated();
        let moments = means.above(&self.divide(&squares, &freedom, most, DATA_SCALE).await?);

        let never = Fixed::repeated(role, 0.0, 1, Scale::WHOLE);
        let counted = self
            .count_cells(join, (&sums.counts.as_column().rows_in(0..2), &never), cohort)
            .await?;
        let is_large = counted.is_small.rows_in(0..1).complement(role);
        let is_shown = self.exact_products(&is_large, &is_refused.complement(role)).await?;
        let moments =
            self.rounded_moments(&moments, &counted.is_shown.rows_in(0..1), &is_shown).await?;
        Ok(vec![counted.column, moments])
    }

    /// Three flights.
    async fn rounded_moments(
        &mut self,
        moments: &Fixed,
        is_fine: &Fixed,
        is_shown: &Fixed,
    ) -> Result<Shared> {
        let mut rounded = Vec::new();
        for scale in [FINE_SCALE, ROUGH_SCALE] {
            rounded.push(self.nearest(moments, MOMENT_BITS, scale).await?);
        }
        let both = self.open_whole(Pending::in_pieces(rounded, 1, Scale::WHOLE)).await?;
        let rough = both.rows_from(2 * GROUPS).widened(1.0, FINE_SCALE - ROUGH_SCALE).raw();
        let detail = both.rows_in(0..2 * GROUPS).minus(&rough);
        let moments =
            self.exact_products(&detail, &is_fine.each_repeated(2 * GROUPS)).await?.plus(&rough);
        let moments = self.exact_products(&moments, &is_shown.each_repeated(2 * GROUPS)).await?;
        Ok(self.share(Axis::Rows, &moments.above(is_shown).cells.opened))
    }

    /// `cells` has a row for each class. The cohort's other rows, the gaps, are one cell more.
    async fn count_cells(
        &mut self,
        join: &HiddenJoin,
        (cells, may_be_empty): (&Fixed, &Fixed),
        cohort: &Cohort,
    ) -> Result<Counted> {
        let by_class = [0, 1].map(|class| cells.rows_in(class..class + 1).as_column());
        let gaps = cohort.by_class.minus(&totals(&by_class[0]).above(&totals(&by_class[1])));
        let [others, events] = [0, 1].map(|class| by_class[class].above(&gaps.gather(&[class])));
        let cells =
            Cells { lengths: vec![cells.columns], by_class, may_be_empty: may_be_empty.clone() };
        let ShownInTable { is_small, in_all, by_class } =
            self.show_in_table(&cells, &gaps, join.least_cell()).await?;
        let counts = others.plus(&events).above(&events);
        let column = shown_counts(self, &counts, &in_all.above(&by_class)).await?;
        Ok(Counted { column, is_small, is_shown: by_class })
    }
}

impl Count {
    pub(crate) fn read(column: &[Fp]) -> Vec<Count> {
        let (rows, events) = column.split_at(column.len() / 2);
        let count = |(&rows, &events)| {
            let rows = read_shown_count(rows);
            Count { rows, events: read_shown_count(events).filter(|&own| Some(own) <= rows) }
        };
        rows.iter().zip(events).map(count).collect()
    }
}

impl Moments {
    pub(crate) fn read(column: &[Fp]) -> Option<[Moments; GROUPS]> {
        let of_group = |group: usize| Moments {
            mean: column[group].decode(FINE_SCALE),
            variance: column[GROUPS + group].decode(FINE_SCALE).max(0.0),
        };
        (column[2 * GROUPS] == Fp::ONE).then(|| std::array::from_fn(of_group))
    }
}
