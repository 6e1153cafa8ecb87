//! The joined table: each row's presence bit, and zeros in the rows that are absent.
//!
//! A row is present if it is a match and neither owner leaves it out. Zeroing the others is what
//! keeps them out of every later result, whatever a cheater has put in their cells.

use super::picking::Picked;
use super::rows::{File, Section, Shape};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened};
use crate::role::Party;
use crate::scale::Scale;

/// What all sections of a table have in common.
pub struct Matches {
    /// 1 for each row that is one.
    pub is_match: Fixed,
    by_rule: Fixed,
    overflows: Fixed,
}

/// How a row counts that both owners leave out.
#[derive(Clone, Copy, PartialEq)]
pub enum Overlap {
    ForBoth,
    ForAlice,
}

/// Rows that have been paired, and are not zeroed yet.
pub struct Paired {
    cells: [Picked; 2],
    pub presence: Fixed,
    /// The matches by each rule, and then those that Alice and Bob leave out for each reason.
    pub counts: Fixed,
    /// 1 if more rows match than the table has.
    pub overflows: Fixed,
}

pub struct Joined {
    /// The intercept's column, and then Alice's and Bob's features or a formula's terms.
    pub batches: Vec<Fixed>,
    /// The columns of [`Shape::held`], and then Alice's payloads and folds, and Bob's payloads.
    pub columns: Vec<Fixed>,
}

impl Session<'_, '_> {
    /// Three flights, and one for each owner that may leave rows out. `own` goes along as in
    /// [`Session::input`].
    pub async fn pair(
        &mut self,
        shape: &Shape<'_>,
        file: Option<&File<'_>>,
        own: &[Fp],
        lengths: [usize; 2],
    ) -> Result<(Paired, [Disguised; 2])> {
        let (matches, mut cells, inputs) =
            self.match_rows(&[Section { shape, file }], own, lengths).await?;
        Ok((self.find_presence(shape, &matches, cells.remove(0), Overlap::ForBoth).await?, inputs))
    }

    /// Three flights: the matches, each section's cells, and what went along.
    pub async fn match_rows(
        &mut self,
        sections: &[Section<'_>],
        own: &[Fp],
        lengths: [usize; 2],
    ) -> Result<(Matches, Vec<[Picked; 2]>, [Disguised; 2])> {
        let Section { shape, file } = sections[0];
        let greeting = self.greet(own, lengths, file.map_or(0, File::claim)).await?;
        let places = self.find_places(shape.join, &greeting, file).await?;
        let cells = self.pick(sections, &places, greeting.claims).await?;
        let matches = Matches {
            is_match: Fixed::column(self.disguise(places.is_match).await?, Scale::WHOLE),
            by_rule: Fixed::column(self.disguise(places.by_rule).await?, Scale::WHOLE),
            overflows: Fixed::column(self.disguise(places.overflows).await?, Scale::WHOLE),
        };
        Ok((matches, cells, greeting.inputs))
    }

    /// One flight for each owner that may leave rows out.
    pub async fn find_presence(
        &mut self,
        shape: &Shape<'_>,
        Matches { is_match, by_rule, overflows }: &Matches,
        cells: [Picked; 2],
        overlap: Overlap,
    ) -> Result<Paired> {
        let (mut counts, overflows) = (by_rule.clone(), overflows.clone());
        let mut presence = is_match.clone();
        for owner in Party::BOTH.into_iter().filter(|&own| shape.join.side(own).reasons > 0) {
            let (mut is_used, mut left_out) =
                (Fixed::repeated(self.role, 1.0, shape.join.size, Scale::WHOLE), Vec::new());
            let counted = if overlap == Overlap::ForBoth { is_match } else { &presence };
            for column in shape.parts(owner).reasons {
                let reason = self.disguise(column_of(shape, &cells, owner, column)).await?;
                left_out.push(self.products(&counted.cells, &reason, shape.join.size).await?);
                is_used = is_used.minus(&Fixed::column(reason, Scale::WHOLE));
            }
            let pending = [
                self.row_products(&presence, &is_used).await?,
                Pending::in_pieces(left_out, 1, Scale::WHOLE),
            ];
            let [present, left_out] = self.open_all(pending).await?;
            presence = self.keep(present).await?;
            counts = counts.above(&self.keep(left_out).await?);
        }
        Ok(Paired { cells, presence, counts, overflows })
    }

    /// One flight: how many present rows have the label 1, if there are labels.
    pub async fn count_events(
        &mut self,
        shape: &Shape<'_>,
        paired: &Paired,
    ) -> Result<Option<Fixed>> {
        if shape.held.is_empty() {
            return Ok(None);
        }
        let [alices, bobs] = Party::BOTH
            .map(|own| column_of(shape, &paired.cells, own, shape.parts(own).held.start));
        let labels = Fixed::column(self.disguise(alices.plus(&bobs)).await?, Scale::WHOLE);
        self.exact_products(&labels.transposed(), &paired.presence.transposed()).await.map(Some)
    }

    /// One flight a batch: every cell times its row's presence bit. Products take one more.
    pub async fn zero_absent(&mut self, shape: &Shape<'_>, paired: &mut Paired) -> Result<Joined> {
        let features = shape.join.sent().weights() - 1;
        let carried = Party::BOTH.map(|owner| shape.parts(owner).carried().len());
        let scales = [shape.held.clone(), vec![Scale::WHOLE; carried[0] + carried[1]]].concat();
        let width = features + scales.len();
        let mut columns =
            Vec::from_iter(scales.iter().map(|&own| Fixed::repeated(self.role, 0.0, 0, own)));
        let ([alices, bobs], mut batches) = (std::mem::take(&mut paired.cells), Vec::new());
        for (first, (alices, bobs)) in
            (0..).step_by(shape.batch_rows).zip(alices.into_iter().zip(bobs))
        {
            let presence =
                paired.presence.rows_in(first..shape.join.size.min(first + shape.batch_rows));
            let cells =
                self.disguise(side_by_side(shape, [&alices, &bobs], presence.rows())).await?;
            let cells = self.open_rows_times(&cells, &presence.cells).await?;
            let cells = Fixed {
                cells: self.disguise(cells).await?,
                columns: width,
                scale: shape.data_scale,
            };
            for (index, column) in columns.iter_mut().enumerate() {
                column
                    .cells
                    .extend(&cells.columns_in(features + index..features + index + 1).cells);
            }
            let intercept = presence.widened(1.0, shape.data_scale).cells;
            let cells = intercept.merge(&cells.cells, |intercept, cells| {
                let mut all = Vec::with_capacity(intercept.len() * (1 + features));
                for (&one, row) in intercept.iter().zip(cells.chunks(width)) {
                    all.push(one);
                    all.extend_from_slice(&row[..features]);
                }
                all
            });
            let batch = Fixed { cells, columns: 1 + features, scale: shape.data_scale };
            batches.push(self.form_terms(shape, batch).await?);
        }
        Ok(Joined { batches, columns })
    }
}

fn column_of(shape: &Shape<'_>, cells: &[Picked; 2], owner: Party, column: usize) -> Opened {
    let batches = cells[owner.index()].iter();
    Opened(
        batches
            .flat_map(|own| own.0[column..].iter().step_by(shape.row_length(owner)))
            .copied()
            .collect(),
    )
}

/// For each of the `rows`: both owners' features, the sums of their held cells, and what each carries.
fn side_by_side(shape: &Shape<'_>, cells: [&Opened; 2], rows: usize) -> Opened {
    let [alices, bobs] = Party::BOTH.map(|owner| shape.parts(owner));
    let mut all = Vec::with_capacity(cells[0].len() + cells[1].len());
    for row in 0..rows {
        let first = &cells[0].0[row * alices.reasons.end..];
        let second = &cells[1].0[row * bobs.reasons.end..];
        all.extend_from_slice(&first[alices.features.clone()]);
        all.extend_from_slice(&second[bobs.features.clone()]);
        all.extend(alices.held.clone().zip(bobs.held.clone()).map(|(a, b)| first[a] + second[b]));
        all.extend_from_slice(&first[alices.carried()]);
        all.extend_from_slice(&second[bobs.carried()]);
    }
    Opened(all)
}
