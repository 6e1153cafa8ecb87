//! The features of a fit on a hidden join. The owner does not know which of its rows are used, so
//! it codes the whole file, and leaves to the protocol what depends on the joined rows: the mean
//! that fills a gap, which categories are rare, and which is the commonest.

use super::{
    categories::{Counts, joined},
    coding::{Coding, chosen_reference, rare_categories},
    pooling::POOL,
    preparation::{Baseline, Category, Encoding, Input, Preparation, Scaling},
    profile::{Numbers, Profile, Totals},
    tally::Wanted,
};
use crate::{Error, Note, Table, cell::Cell, settings::POOL_BELOW, text::quoted};

/// How the protocol is to treat one column's features.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One standardised feature, which is 0 for a gap.
    Number(Marker),
    /// A column with two values, as 0 and 1. A gap is 0.
    Binary(Marker),
    /// A feature of 0 or 1 for every category, in the order that breaks ties for the commonest.
    Categories {
        /// How many features there are.
        count: usize,
        /// The place of the one for all rare categories, which is there even if no row has it.
        pool: usize,
        /// The fewest rows of a category that is not rare.
        least: usize,
        /// The place of the reference category, if one was asked for.
        reference: Option<usize>,
    },
}

/// A feature after a number's own, which is 1 for a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    /// There is none, since the column has no gaps.
    None,
    /// It serves only to fill the gaps.
    Filled,
    /// It is also a term.
    Flagged,
}

impl Coding {
    /// Codes `rows`, whose standardised totals are `profile`, and gives a shape for each column
    /// that has features. `least` and `references` are as for [`Coding::new`].
    pub fn for_hidden_join(
        table: &Table,
        rows: &[usize],
        profile: &Profile,
        least: usize,
        references: &[String],
    ) -> Result<(Coding, Vec<Shape>), Error> {
        table.check_rows(rows)?;
        let pooled = profile.with_rare_pooled(least, None);
        let inputs = Preparation::fit(pooled.clone())?.columns;
        let (mut coding, mut shapes) = (Coding::empty(), Vec::new());
        let totals = pooled.columns.iter().zip(&profile.columns);
        for (input, ((_, totals), (_, unpooled))) in inputs.into_iter().zip(totals) {
            shapes.extend(match totals {
                Totals::Categories(counts) => {
                    coding.add_every_category(input.name, counts, unpooled, least, references)
                }
                Totals::Numbers(numbers) => {
                    let marker = match (numbers.count < profile.rows, profile.flags_gaps) {
                        (false, _) => Marker::None,
                        (true, false) => Marker::Filled,
                        (true, true) => Marker::Flagged,
                    };
                    let column = table.column(&input.name, "the model needs it")?;
                    let two = two_values(table, rows, Wanted { column, as_days: numbers.as_days });
                    coding.add_marked_number(input, numbers, marker, two)
                }
                Totals::Empty => None,
            });
        }
        Ok((coding, shapes))
    }

    fn add_marked_number(
        &mut self,
        mut input: Input,
        numbers: &Numbers,
        marker: Marker,
        two_values: Option<[f64; 2]>,
    ) -> Option<Shape> {
        if numbers.squares == Some(0.0) && marker != Marker::Flagged {
            self.leave_out(input.name, "is constant");
            return None;
        }
        if let Encoding::Number { fill, scaling, flag, .. } = &mut input.encoding {
            *flag = (marker != Marker::None).then_some(Scaling::NONE);
            if let Some([low, high]) = two_values {
                *scaling = Scaling { centre: low, spread: high - low };
                // The marker's weight makes up the rest of the mean.
                *fill = if flag.is_some() { Some(low) } else { *fill };
            }
        }
        input.flag_only_fills = marker == Marker::Filled;
        self.add(input);
        Some(if two_values.is_some() { Shape::Binary(marker) } else { Shape::Number(marker) })
    }

    fn add_every_category(
        &mut self,
        name: String,
        counts: &Counts,
        unpooled: &Totals,
        least: usize,
        references: &[String],
    ) -> Option<Shape> {
        let mut levels = joined(counts);
        let pooled_rows = levels.remove(POOL).unwrap_or(0);
        if levels.len() + usize::from(pooled_rows >= least.max(1)) < 2 {
            self.leave_out_text(name, pooled_rows, least);
            return None;
        }
        if pooled_rows > 0 {
            self.notes.push(Note::new(format!(
                "pooled the categories of {} that have fewer than {least} rows ({POOL_BELOW})",
                quoted(&name)
            )));
        }
        let levels = Vec::from_iter(levels.into_iter().chain([(POOL.into(), pooled_rows)]));
        let reference = chosen_reference(&name, &levels, references);
        let rare = rare_categories(Some(unpooled), &levels);
        let categories = levels
            .iter()
            .map(|(value, _)| Category { value: value.clone(), scaling: Scaling::NONE });
        let baseline = Baseline { reference: None, fallback: POOL.into(), rare };
        let input = Input::new(name, Encoding::Categories(categories.collect()));
        self.add(Input { baseline: Some(baseline), ..input });
        self.columns.last_mut()?.reference = reference.map(|at| levels[at].0.clone());
        Some(Shape::Categories { count: levels.len(), pool: levels.len() - 1, least, reference })
    }
}

/// The lower and the higher, if the column has just two.
fn two_values(table: &Table, rows: &[usize], wanted: Wanted) -> Option<[f64; 2]> {
    let mut seen = Vec::new();
    for &row in rows {
        match wanted.read_row(table, row) {
            Cell::Number(value) if seen.contains(&value) => {}
            Cell::Number(_) if seen.len() == 2 => return None,
            Cell::Number(value) => seen.push(value),
            _ => {}
        }
    }
    seen.sort_by(f64::total_cmp);
    seen.try_into().ok()
}
