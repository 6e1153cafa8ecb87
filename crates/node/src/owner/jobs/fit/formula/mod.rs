//! A fit whose terms and rows a formula chooses.
//!
//! What a formula makes of the rows can be any question about them, and so can its errors. So the job
//! is charged once its names and kinds are found right, and before it meets a row.

mod additive;
pub mod scaling;
mod stacked;
pub mod vertical;

use std::collections::HashSet;
use std::rc::Rc;

pub(super) use additive::choose_shares;
use eva_core::{Fit, Party};
use eva_data::{ColumnKind, folded, same_name};
use eva_formula::{Frame, Layout, Offered, Owner, Part, Plan as Terms, Shape};
use eva_wire::Failure;

use super::Plan;
use crate::common::failure::{Result, ensure};
use crate::common::fitting::Fitting;
use crate::common::formula::{FormulaFacts, from_formula, owner_of, plan_of};
use crate::common::refusal::Unusable;
use crate::common::request::{Split, Training};
use crate::owner::context::Context;
use crate::owner::state::formula::{Scaling, StoredFormula};
use crate::owner::steps::admit::budget::{Charge, spend};
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::read::{Use, unless_either_failed};

/// A formula whose names have been found, and this owner's cells for it.
pub struct Work {
    pub owner: Owner,
    offered: Offered,
    pub terms: Terms,
    /// Those of all the job's formulas.
    inputs: Vec<(String, ColumnKind)>,
    pub frame: Rc<Frame>,
}

pub(super) async fn plan(
    cx: &Context<'_>,
    mut own: Selection<'_>,
    (labels, charge): (Option<Vec<f64>>, Charge<'_>),
    training: &Training,
    fitting: &Fitting,
) -> Result<Plan> {
    let hidden = own.hidden.take();
    let rows = hidden.as_ref().map_or_else(|| own.rows.clone(), |hidden| hidden.order().collect());
    let work =
        Work::read_all(cx, &own, (&rows, training), &[fitting], |_, own| own).await?.remove(0);
    ensure(!work.terms.terms().is_empty(), Unusable::NoFeatures)?;
    if hidden.is_none() {
        stacked::admit_kinds(cx, &work).await?;
    }
    spend(cx, charge).await?;
    match hidden {
        Some(hidden) => vertical::plan(cx, (own, hidden), work, labels, training, fitting).await,
        None => stacked::plan(cx, own, work, labels, training, fitting).await,
    }
}

/// The columns that Alice and Bob offer. Unless the split is vertical, those that both have are
/// this owner's.
async fn offers(cx: &Context<'_>, own: &Selection<'_>) -> Result<Offered> {
    let columns = own.table.chosen_columns(&own.options.choices, &own.excluded());
    let keys = Vec::from_iter(own.key.iter().flat_map(|key| own.table.key_columns(key)));
    let [(mut alices, keys), (bobs, bobs_keys)] = cx.peer.both_long((columns, keys)).await?;
    let keys = [keys, bobs_keys].concat();
    if own.split == Split::Vertical {
        return Ok(Offered { columns: [alices, bobs], keys });
    }
    let is_bobs = eva_data::is_among(&bobs);
    let mut seen = HashSet::new();
    alices.retain(|name| is_bobs(name) && seen.insert(folded(name)));
    let columns = Party::BOTH.map(|party| if party == cx.party { alices.clone() } else { vec![] });
    Ok(Offered { columns, keys })
}

impl Work {
    /// One for each of the `fittings`, with the mistakes found that need no rows. `blame` says whose
    /// such a mistake is.
    pub async fn read_all(
        cx: &Context<'_>,
        own: &Selection<'_>,
        (rows, training): (&[usize], &Training),
        fittings: &[&Fitting],
        blame: impl Fn(usize, Failure) -> Failure,
    ) -> Result<Vec<Work>> {
        let (owner, offered) = (owner_of(cx.party), offers(cx, own).await?);
        let plans = fittings
            .iter()
            .enumerate()
            .map(|(place, own)| plan_of(own, &offered).map_err(|why| blame(place, why)));
        let plans = plans.collect::<Result<Vec<_>>>()?;
        let named = HashSet::<_>::from_iter(plans.iter().flat_map(|terms| terms.inputs(owner)));
        let names = Vec::from_iter(
            offered.columns[owner as usize].iter().filter(|own| named.contains(own.as_str())),
        );
        cx.admit_memory(8 * rows.len() as u64 * names.len() as u64)?;
        let read = || {
            let kind = |name: &&String| {
                Ok((name.to_string(), own.table.kind_of(name, rows, &own.options.choices)?))
            };
            let inputs =
                names.iter().map(kind).collect::<std::result::Result<Vec<_>, eva_data::Error>>()?;
            Frame::read(&own.table, rows, &inputs).map(|frame| (inputs, Rc::new(frame)))
        };
        let (inputs, frame) =
            unless_either_failed(cx, own, (Use::Training(training), rows), read()).await?;
        let work = |(place, terms)| {
            let work = Work {
                owner,
                offered: offered.clone(),
                terms,
                inputs: inputs.clone(),
                frame: Rc::clone(&frame),
            };
            work.rehearse(own).map(|()| work).map_err(|why| blame(place, why))
        };
        plans.into_iter().enumerate().map(work).collect()
    }

    /// Finds the mistakes that need no rows, which cost the client nothing.
    fn rehearse(&self, own: &Selection) -> Result<()> {
        let no_rows =
            Frame::read(&own.table, &[], &self.inputs).map_err(|why| own.source.fault(why))?;
        self.terms.chosen_rows(self.owner, &no_rows).map_err(from_formula)?;
        self.terms.complete_rows(self.owner, &no_rows).map_err(from_formula)?;
        if own.split == Split::Horizontal {
            self.terms.categories_used(self.owner, &no_rows, &[]).map_err(from_formula)?;
        }
        Ok(())
    }

    /// Which rows have no gap, and which meet this owner's conditions.
    fn sort_rows(&self) -> Result<[Vec<bool>; 2]> {
        let complete = self.terms.complete_rows(self.owner, &self.frame).map_err(from_formula)?;
        Ok([complete, self.terms.chosen_rows(self.owner, &self.frame).map_err(from_formula)?])
    }

    /// The model's columns, with the groups that the limits watch, and how many of this owner's
    /// own columns the model needs.
    fn lay_out(&self, shapes: &[Vec<Shape>; 2]) -> Result<(Layout, usize)> {
        let mut layout = self.terms.layout([&shapes[0], &shapes[1]]).map_err(from_formula)?;
        let needed = layout.width(self.owner);
        self.terms.watch(&mut layout).map_err(from_formula)?;
        Ok((layout, needed))
    }

    /// What is left of the work once the matrix is made.
    fn into_coded(
        self,
        part: Part,
        shapes: [Vec<Shape>; 2],
        scalings: Vec<Scaling>,
    ) -> (StoredFormula, FormulaFacts) {
        let (needed, mut inputs) = (self.terms.inputs_to_score(self.owner), self.inputs);
        inputs.retain(|(name, _)| needed.iter().any(|each| same_name(each, name)));
        let facts =
            FormulaFacts { offered: self.offered, shapes: shapes.clone(), labels: part.labels() };
        (StoredFormula { part, shapes, inputs, scalings }, facts)
    }
}

/// Adds a test of each term of several columns.
fn with_tests(mut fit: Fit, layout: &Layout) -> Fit {
    let mut next = 1;
    for term in layout.columns().chunk_by(|a, b| a.term == b.term) {
        fit = fit.with_joint_test(next..next + term.len());
        next += term.len();
    }
    fit
}

/// Adds the offsets, which follow the columns.
fn with_offsets(fit: Fit, layout: &Layout, bits: impl IntoIterator<Item = u8>) -> Fit {
    (1 + layout.columns().len()..)
        .zip(bits)
        .fold(fit, |fit, (term, bits)| fit.with_offset(term, bits))
}
