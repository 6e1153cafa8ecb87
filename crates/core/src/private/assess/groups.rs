//! Groups of rows by their logits, for the ROC curve and for calibration.
//!
//! The rows are cut into twentieths. A cut is released only if each class has enough rows on both
//! sides of it, up to the next cut that is released. So no difference of two counts is small.

use super::totals::{FEWEST_BINS, Totals};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::join::moments::COUNT_BITS;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

pub const CUTS: usize = 19;
pub const PROBABILITY_SCALE: Scale = Scale(40);
/// Among how many parts each step of a search chooses. Their product is [`FEWEST_BINS`].
const SEARCH: [usize; 3] = [16, 16, 8];
/// The rows of each class below an edge, and the sum of their probabilities.
const SUMS: usize = 3;

/// The sums below each edge of [`FEWEST_BINS`] bins, and last those of all rows.
pub struct Edges(Fixed);

/// Each with the sums below it.
pub struct Cuts {
    pub sums: Fixed,
    pub is_shown: Fixed,
    /// Whether the cut at a probability of a half is.
    pub is_half_shown: Fixed,
}

impl Edges {
    pub fn of(found: &Totals) -> Edges {
        let probability = |bin| Fp::encode(found.probability(bin), PROBABILITY_SCALE);
        let probabilities = Vec::from_iter((0..found.bins()).map(probability));
        let running_sums = |negatives: &[Fp], positives: &[Fp]| {
            let (mut sums, mut all) = ([Fp::ZERO; SUMS], vec![Fp::ZERO; SUMS]);
            for (bin, (&negative, &positive)) in negatives.iter().zip(positives).enumerate() {
                let own = [negative, positive, (negative + positive) * probabilities[bin]];
                sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
                if (bin + 1) % (found.bins() / FEWEST_BINS) == 0 {
                    all.extend(sums);
                }
            }
            all
        };
        let cells = found.by_class[0].cells.merge(&found.by_class[1].cells, running_sums);
        Edges(Fixed { cells, columns: SUMS, scale: Scale::WHOLE })
    }

    /// Without the last.
    pub fn below(&self) -> Fixed {
        self.0.rows_in(0..FEWEST_BINS)
    }

    pub fn half(&self) -> Fixed {
        self.0.rows_in(FEWEST_BINS / 2..FEWEST_BINS / 2 + 1)
    }

    pub fn all(&self) -> Fixed {
        self.0.rows_from(FEWEST_BINS)
    }
}

impl Session<'_, '_> {
    /// About 30 flights. A `least` of 1 or less shows every cut.
    pub async fn cut_into_groups(&mut self, edges: &Edges, least: usize) -> Result<Cuts> {
        let (role, sums) = (self.role, self.twentieths(edges).await?);
        let ones = |count| Fixed::repeated(role, 1.0, count, Scale::WHOLE);
        if least <= 1 {
            return Ok(Cuts { sums, is_shown: ones(CUTS), is_half_shown: ones(1) });
        }
        const END: usize = CUTS + 1;
        const HALF: usize = END + 1;
        let marks =
            Fixed::stacked(vec![edges.0.rows_in(0..1), sums.clone(), edges.all(), edges.half()]);
        let in_order = (0..=END).flat_map(|upper| (0..upper).map(move |lower| [lower, upper]));
        let pairs =
            Vec::from_iter(in_order.chain((0..=END).flat_map(|own| [[own, HALF], [HALF, own]])));
        let between = marks.pick(|all| {
            let of_class = |class| {
                pairs.iter().map(move |own| all[SUMS * own[1] + class] - all[SUMS * own[0] + class])
            };
            of_class(0).chain(of_class(1)).collect()
        });
        let is_enough = self.reach(&between, least, COUNT_BITS + 1).await?;
        let are_apart = self
            .exact_products(&is_enough.rows_in(0..pairs.len()), &is_enough.rows_from(pairs.len()))
            .await?;
        let apart = |wanted: &mut dyn Iterator<Item = [usize; 2]>| {
            are_apart.gather(&Vec::from_iter(
                wanted.filter_map(|pair| pairs.iter().position(|own| *own == pair)),
            ))
        };

        let clears_half = apart(&mut (1..END).map(|cut| [cut, HALF]))
            .plus(&apart(&mut (1..END).map(|cut| [HALF, cut])));
        let clears_end = apart(&mut (1..END).map(|cut| [cut, END]).chain([[HALF, END]]));
        let is_clear = self
            .exact_products(&clears_half.above(&apart(&mut [[0, HALF]].into_iter())), &clears_end)
            .await?;
        let uppers = Vec::from_iter((1..END).flat_map(|cut| std::iter::repeat_n(cut - 1, cut)));
        let may_follow = self
            .exact_products(&are_apart.rows_in(0..uppers.len()), &is_clear.gather(&uppers))
            .await?;

        // 1 for the last mark so far that is shown.
        let (mut is_last, mut is_shown, mut first) = (ones(1), ones(0), 0);
        for cut in 1..END {
            let followed =
                self.exact_products(&is_last, &may_follow.rows_in(first..first + cut)).await?;
            let own = followed.pick(|all| vec![all.iter().copied().sum()]);
            (is_last, is_shown, first) =
                (is_last.minus(&followed).above(&own), is_shown.above(&own), first + cut);
        }
        Ok(Cuts { sums, is_shown, is_half_shown: is_clear.rows_from(CUTS) })
    }

    /// Six flights: for each cut, the last edge with no more than its share of the rows below it.
    async fn twentieths(&mut self, edges: &Edges) -> Result<Fixed> {
        let (all, mut candidates) = (edges.all(), vec![edges.below(); CUTS]);
        for parts in SEARCH {
            let length = SUMS * candidates[0].rows() / parts;
            let room = |(own, cut): (&Fixed, u128)| {
                let share = all.pick(|sums| vec![Fp::from(cut) * (sums[0] + sums[1]); parts]);
                let below =
                    own.pick(|sums| sums.chunks(length).map(|part| part[0] + part[1]).collect());
                share.plus_multiple(-Fp::from(CUTS as u128 + 1), &below)
            };
            let room = Fixed::stacked(candidates.iter().zip(1..).map(room).collect());
            let starts_in_time = self.reach(&room, 0, COUNT_BITS + 6).await?;
            let choose = |(cut, own): (usize, Fixed)| {
                let is_last = starts_in_time.rows_in(cut * parts..(cut + 1) * parts).pick(|bits| {
                    (0..parts)
                        .map(|part| bits[part] - bits.get(part + 1).copied().unwrap_or_default())
                        .collect()
                });
                self.times(&is_last.transposed(), &Fixed { columns: length, ..own })
            };
            let chosen =
                std::mem::take(&mut candidates).into_iter().enumerate().map(choose).collect();
            for own in self.open_list(chosen).await? {
                candidates.push(Fixed { columns: SUMS, ..self.keep(own).await? });
            }
        }
        Ok(Fixed::stacked(candidates))
    }
}
