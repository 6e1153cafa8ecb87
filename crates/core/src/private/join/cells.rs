//! Which counts of a table may be shown.
//!
//! A *cell* is some rows, counted by class, and a *group* is cells whose totals the client knows. A
//! cell with too few rows in either class is withheld. If the withheld cells of a group have too few
//! together, subtraction would show that, so one more goes with them. Any other has enough.

use super::coding::feature_sums;
use super::moments::COUNT_BITS;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::scale::{Scale, two_to};

/// A group has fewer cells than 2^this.
const PLACE_BITS: i32 = 11;

/// The cells of some groups, one group after the other.
pub struct Cells {
    pub lengths: Vec<usize>,
    pub by_class: [Fixed; 2],
    /// 1 for a cell that may be shown if it has no row at all.
    pub may_be_empty: Fixed,
}

/// A bit for each cell.
pub struct Withheld {
    /// It has too few rows itself.
    pub is_small: Fixed,
    pub is_withheld: Fixed,
    pub is_empty: Fixed,
}

/// A bit for each cell, with one for the gaps after each group.
pub struct ShownInTable {
    pub is_small: Fixed,
    /// Whether its rows are shown in all, and whether by class too.
    pub in_all: Fixed,
    pub by_class: Fixed,
}

impl Cells {
    /// Where they are in a [`ShownInTable`].
    pub fn places_beside_gaps(&self) -> Vec<usize> {
        self.group_of_each().into_iter().enumerate().map(|(cell, group)| cell + group).collect()
    }

    fn group_of_each(&self) -> Vec<usize> {
        let groups = self.lengths.iter().enumerate();
        groups.flat_map(|(group, &length)| std::iter::repeat_n(group, length)).collect()
    }
}

impl Session<'_, '_> {
    /// About twelve flights. A `least` of 1 or less withholds nothing.
    pub async fn withhold(&mut self, cells: &Cells, least: usize) -> Result<Withheld> {
        let (role, groups, [first, second]) = (self.role, cells.group_of_each(), &cells.by_class);
        let (count, sizes) = (groups.len(), first.plus(second));
        let none = Fixed::repeated(role, 0.0, count, Scale::WHOLE);
        if least <= 1 || count == 0 {
            return Ok(Withheld {
                is_small: none.clone(),
                is_withheld: none.clone(),
                is_empty: none,
            });
        }
        let [is_large, is_empty] = self.have_enough([first, second, &sizes], least).await?;
        let is_exempt = self.exact_products(&is_empty, &cells.may_be_empty).await?;
        let is_small = is_large.plus(&is_exempt).complement(role);

        let hidden = self.exact_products(&is_small.above(&is_small), &first.above(second)).await?;
        let [first, second, small] =
            [hidden.rows_in(0..count), hidden.rows_from(count), is_small.clone()]
                .map(|own| own.scatter(&groups, cells.lengths.len()));
        let [are_enough, are_none] = self.have_enough([&first, &second, &small], least).await?;
        let needs_more = are_enough.plus(&are_none).complement(role).gather(&groups);

        let is_next = self.smallest_of_each(cells, &sizes, &is_large).await?;
        let is_added = self.exact_products(&is_next, &needs_more).await?;
        Ok(Withheld { is_withheld: is_small.plus(&is_added), is_small, is_empty })
    }

    /// One flight more: the same for a table in which each group has its `gaps` of each class too. A cell's
    /// rows can be shown where its events cannot, so they are a group of their own.
    pub async fn show_in_table(
        &mut self,
        cells: &Cells,
        gaps: &Fixed,
        least: usize,
    ) -> Result<ShownInTable> {
        let (role, places) = (self.role, cells.places_beside_gaps());
        let lengths = Vec::from_iter(cells.lengths.iter().map(|own| own + 1));
        let count = places.len() + lengths.len();
        let of_gaps = Vec::from_iter((0..count).filter(|own| places.binary_search(own).is_err()));
        let with_gaps = |own: &Fixed, gaps: Fixed| {
            own.scatter(&places, count)
                .plus(&gaps.each_repeated(of_gaps.len()).scatter(&of_gaps, count))
        };
        let [others, events] =
            [0, 1].map(|class| with_gaps(&cells.by_class[class], gaps.gather(&[class])));
        let may_be_empty =
            with_gaps(&cells.may_be_empty, Fixed::repeated(role, 1.0, 1, Scale::WHOLE));
        let rows = others.plus(&events);
        let both = Cells {
            lengths: lengths.repeat(2),
            by_class: [others.above(&rows), events.above(&rows)],
            may_be_empty: may_be_empty.above(&may_be_empty),
        };
        let found = self.withhold(&both, least).await?;
        let are_shown = found.is_withheld.complement(role);
        let in_all = are_shown.rows_from(count);
        let by_class = self.exact_products(&are_shown.rows_in(0..count), &in_all).await?;
        Ok(ShownInTable { is_small: found.is_small.rows_in(0..count), in_all, by_class })
    }

    /// Two flights: whether the `first` and `second` both reach `least`, and whether the third is zero.
    async fn have_enough(
        &mut self,
        [first, second, third]: [&Fixed; 3],
        least: usize,
    ) -> Result<[Fixed; 2]> {
        let count = first.rows();
        let lifted =
            third.plus(&Fixed::repeated(self.role, (least - 1) as f64, count, Scale::WHOLE));
        let bits = self.reach(&first.above(second).above(&lifted), least, COUNT_BITS + 2).await?;
        let both =
            self.exact_products(&bits.rows_in(0..count), &bits.rows_in(count..2 * count)).await?;
        Ok([both, bits.rows_from(2 * count).complement(self.role)])
    }

    /// 1 for the smallest cell of each group that `is_large`, if there is one. The first comes last,
    /// since the others are compared with it.
    async fn smallest_of_each(
        &mut self,
        cells: &Cells,
        sizes: &Fixed,
        is_large: &Fixed,
    ) -> Result<Fixed> {
        let bits = COUNT_BITS + 1 + PLACE_BITS;
        let places = cells.lengths.iter().flat_map(|&length| 0..length);
        let places = places.map(|place| if place == 0 { two_to(bits) } else { place as f64 });
        let ranks = Fixed::constant(self.role, &Vec::from_iter(places), 1, Scale::WHOLE)
            .plus_multiple(Fp::from(1 << PLACE_BITS), sizes)
            .plus_multiple(Fp::from(2 << bits), &is_large.complement(self.role));
        let least = self.least_of_each(ranks.clone(), cells.lengths.clone(), bits + 2).await?;
        let is_least =
            self.reach(&least.gather(&cells.group_of_each()).minus(&ranks), 0, bits + 3).await?;
        self.exact_products(&is_least, is_large).await
    }

    /// One flight: a row with the sums of each column of the `batches` where the label is 0, and one
    /// where it is 1.
    pub async fn sum_by_class(&mut self, batches: &[Fixed], labels: &Fixed) -> Result<Fixed> {
        let (mut products, mut first) = (Vec::new(), 0);
        for batch in batches {
            products
                .push(self.times(&labels.rows_in(first..first + batch.rows()).transposed(), batch));
            first += batch.rows();
        }
        let events = self.open_list(products).await?.into_iter().reduce(|all, own| all.plus(&own));
        let events = self.keep(events.expect("a table has a batch")).await?;
        let all = Fixed { scale: events.scale, ..feature_sums(batches).transposed() };
        Ok(all.minus(&events).above(&events))
    }
}

/// For the client: each of the `counts` that `is_shown`, plus one, and zero for the others.
pub async fn shown_counts(
    session: &mut Session<'_, '_>,
    counts: &Fixed,
    is_shown: &Fixed,
) -> Result<Shared> {
    let plus_one = counts.negated().complement(session.role);
    session.products(&plus_one.cells, &is_shown.cells, 1).await
}

pub fn read_shown_count(cell: Fp) -> Option<usize> {
    (cell.value() as usize).checked_sub(1)
}
