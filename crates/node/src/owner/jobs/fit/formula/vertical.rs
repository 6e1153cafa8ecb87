//! A formula on columns that lie at both owners. Each works out its own in the clear. The protocol
//! multiplies them, leaves rows out and checks the limits.
//!
//! An owner sends and scales all the rows that it can work out, so that nothing that it publishes
//! depends on which of them its condition keeps, unless the others would cost the estimates their digits.

use eva_core::{CellGroup, Column, Fit, FitBounds, Gaps, HiddenJoin, Input, Party, Task};
use eva_formula::{Cells, Layout, ModelColumn, Owner, Part, Shape};
use ndarray::Array2;

use super::scaling::{Moments, of_factor, of_offset};
use super::{Work, with_offsets, with_tests};
use crate::common::failure::{Result, inconsistent};
use crate::common::fitting::Fitting;
use crate::common::formula::{FormulaFacts, from_formula};
use crate::common::hidden::{FAILS_CONDITION, HAS_GAP};
use crate::common::request::Training;
use crate::owner::context::Context;
use crate::owner::jobs::fit::hidden::{limited_join, weigh};
use crate::owner::jobs::fit::{Coded, Plan, design_of, public_fit};
use crate::owner::state::formula::{Scaling, StoredFormula};
use crate::owner::steps::formula::{fitted_terms, scaled, with_offset};
use crate::owner::steps::join::hidden::{HiddenRows, Joining};
use crate::owner::steps::join::selection::Selection;

/// The rows that an owner brings, sorted out by a formula, and what it has learned from them.
pub struct Sorted {
    hidden: HiddenRows,
    pub kept: Vec<bool>,
    workable: Vec<bool>,
    pub part: Part,
}

/// An owner's columns for a formula.
pub struct Features {
    pub layout: Layout,
    /// How many of them the model needs. The rest serve the limits.
    pub needed: usize,
    pub columns: Vec<Column>,
    pub scalings: Vec<Scaling>,
    pub offset_bits: Option<u8>,
    /// Scaled, after Alice's column of ones.
    pub matrix: Array2<f64>,
}

pub(super) async fn plan(
    cx: &Context<'_>,
    (own, hidden): (Selection<'_>, HiddenRows),
    work: Work,
    labels: Option<Vec<f64>>,
    training: &Training,
    fitting: &Fitting,
) -> Result<Plan> {
    let weights = weigh(cx, (&own, &hidden), fitting, labels.is_some()).await?;
    let labels = labels.map(|labels| hidden.filled_up(labels, 0.0));
    let sorted = work.sort(hidden)?;
    let shapes = cx.peer.both(sorted.part.shapes()).await?;
    let mut features = work.features(cx, &sorted, &shapes)?;

    let mut joining = Joining::new(cx, &own, &sorted.hidden)?;
    joining.facts.columns = work.column_names(&features.layout);
    joining.side.columns = features.columns.clone();
    let (source, counts, withholds) = (own.source, own.counts, own.cell_rows.is_some());
    drop(own);
    let join = limited_join(cx, &mut joining, counts, &weights).await?;
    let join = work.with_terms(join, &features.layout, withholds);

    let design = design_of(
        std::mem::take(&mut features.matrix),
        features.in_pairs(),
        labels,
        weights.relative,
    );
    let bounds =
        design.bounds(&join.file_of(cx.party), cx.party).map_err(|why| source.fault(why))?;
    let bounds = cx.peer.both((bounds, features.offset_bits)).await?;
    let fit = work.fit_of(&join, &features.layout, bounds, true)?;
    let fit = public_fit(fit, weights.weighting.by_row, weights.weighting, training.l2)?;
    Ok(Plan {
        task: Task::HiddenFit { fit, join },
        input: Input::fitting(design).with_rows(joining.rows),
        coded: Coded::Formula(work.finish(cx, sorted, shapes, features)?.into()),
        weighting: weights.weighting,
        total_weight: weights.total,
        outliers: Vec::new(),
        join: Some(joining.facts),
    })
}

impl Features {
    /// The centres, and the spreads.
    pub fn in_pairs(&self) -> (Vec<f64>, Vec<f64>) {
        self.scalings.iter().map(|own| (own.centre, own.spread)).unzip()
    }
}

impl Work {
    pub fn sort(&self, mut hidden: HiddenRows) -> Result<Sorted> {
        let [complete, chosen] = self.sort_rows()?;
        hidden.keep_only(&complete, HAS_GAP);
        hidden.keep_only(&chosen, FAILS_CONDITION);
        let kept = Vec::from_iter(hidden.rows.iter().map(|own| own.1.is_none()));
        let workable = self.terms.workable_rows(self.owner, &self.frame).map_err(from_formula)?;
        let part =
            self.terms.learn_in(self.owner, &self.frame, &workable, &kept).map_err(from_formula)?;
        Ok(Sorted { hidden, kept, workable, part })
    }

    pub fn features(
        &self,
        cx: &Context<'_>,
        sorted: &Sorted,
        shapes: &[Vec<Shape>; 2],
    ) -> Result<Features> {
        let (Sorted { kept, workable, part, .. }, (layout, needed)) =
            (sorted, self.lay_out(shapes)?);
        cx.admit_memory(24 * kept.len() as u64 * (2 + layout.width(self.owner)) as u64)?;
        // A kept row that cannot be worked out is an error, which names its column.
        let mut sent = Vec::from_iter(workable.iter().zip(kept).map(|(a, b)| a | b));
        let mut cells = with_offset(
            self.terms.work_out(part, &layout, &self.frame, &sent).map_err(from_formula)?,
        );
        if are_dwarfed(&cells, kept, &sent)? {
            sent.clone_from(kept);
            (0..kept.len()).filter(|&row| !kept[row]).for_each(|row| cells.row_mut(row).fill(0.0));
        }
        let (columns, scalings, offset_bits) = describe(&cells, &sent, &layout, self.owner)?;
        let matrix = scaled(cells, &sent, &scalings, cx.party == Party::Alice);
        Ok(Features { layout, needed, columns, scalings, offset_bits, matrix })
    }

    /// The term that each of the join's columns belongs to.
    pub fn column_names(&self, layout: &Layout) -> Vec<String> {
        let terms = self.terms.terms();
        let name = |column: &ModelColumn| terms[column.term].clone();
        let mut names = Vec::from_iter(layout.columns().iter().map(name));
        names.resize(fitted_terms(&self.terms, layout).len(), "offset".into());
        names.extend(layout.watched().iter().map(name));
        names
    }

    pub fn with_terms(&self, join: HiddenJoin, layout: &Layout, withholds: bool) -> HiddenJoin {
        let (fitted, columns) = (fitted_terms(&self.terms, layout), layout.columns().len());
        // The offsets stand between the columns and those that are watched.
        let offsets = fitted.len() - columns;
        let group = |Cells { members, dependents }| {
            let place = |own: usize| if own < columns { own } else { own + offsets };
            CellGroup::new(members.into_iter().map(place).collect(), dependents)
        };
        let join =
            join.with_terms(fitted, layout.watched().iter().map(|own| own.factors).collect());
        match withholds {
            true => join.with_small_cells_withheld(
                self.terms.cells(layout).into_iter().map(group).collect(),
            ),
            false => join,
        }
    }

    /// From each owner's bounds, and the bits of its offset.
    pub fn fit_of(
        &self,
        join: &HiddenJoin,
        layout: &Layout,
        [alices, bobs]: [(FitBounds, Option<u8>); 2],
        has_tests: bool,
    ) -> Result<Fit> {
        if [alices.1, bobs.1].map(|bits| bits.is_some())
            != Owner::BOTH.map(|of| self.terms.has_offset(of))
        {
            return Err(inconsistent("an owner's offset is not the formula's"));
        }
        let fit = Fit::new(join.partition(), [alices.0, bobs.0]);
        let fit = with_offsets(fit, layout, alices.1.into_iter().chain(bobs.1));
        Ok(if has_tests { with_tests(fit, layout) } else { fit })
    }

    pub fn finish(
        self,
        cx: &Context<'_>,
        sorted: Sorted,
        shapes: [Vec<Shape>; 2],
        features: Features,
    ) -> Result<(StoredFormula, FormulaFacts)> {
        let (Features { layout, needed, mut scalings, .. }, least) =
            (features, cx.policy().min_cell_rows);
        let part = self
            .terms
            .without_rare_names(sorted.part, &self.frame, &sorted.kept, least)
            .map_err(from_formula)?;
        scalings.drain(needed..layout.width(self.owner).max(needed));
        Ok(self.into_coded(part, shapes, scalings))
    }
}

/// Whether the rows that are left out, such as those with 99999999 for a gap, vary so much more than
/// the `kept` ones that these would all but vanish on their scale.
fn are_dwarfed(cells: &Array2<f64>, kept: &[bool], sent: &[bool]) -> Result<bool> {
    const MOST_RATIO: f64 = 256.0;
    for column in cells.columns() {
        let (kept, sent) =
            (Moments::of(column, kept)?.deviation(), Moments::of(column, sent)?.deviation());
        if kept > 0.0 && sent > MOST_RATIO * kept {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Each column's kind and scaling, and the bits of the offset.
fn describe(
    cells: &Array2<f64>,
    sent: &[bool],
    layout: &Layout,
    owner: Owner,
) -> Result<(Vec<Column>, Vec<Scaling>, Option<u8>)> {
    let (mut columns, mut scalings, mut offset_bits) = (Vec::new(), Vec::new(), None);
    for (place, column) in cells.columns().into_iter().enumerate() {
        let moments = Moments::of(column, sent)?;
        let (kind, scaling) = if place == layout.width(owner) {
            (Column::NUMBER, of_offset(*offset_bits.insert(moments.offset_bits()?)))
        } else if layout.is_indicator(owner, place) {
            (Column::Binary(Gaps::None), of_factor(column))
        } else if layout.is_factor(owner, place) {
            (Column::NUMBER, of_factor(column))
        } else {
            (Column::NUMBER, moments.standardising())
        };
        columns.push(kind);
        scalings.push(scaling);
    }
    Ok((columns, scalings, offset_bits))
}
