//! Settling with the other owner which rows a job uses.

mod by_id;
mod by_position;
pub mod hidden;
pub mod selection;

use std::mem::take;

use eva_core::Party;
use eva_data::{Extent, LinkRule, MAX_ROWS, Signs};
use serde::{Deserialize, Serialize};

use super::admit::cells::{admit_rows, asks_to_withhold, least_rows};
use super::compute::ask_for_matching;
use super::read::stamp::{job_tag, recipe_of};
use super::read::{Opened, Use, fail_together};
use crate::common::failure::{Result, ensure};
use crate::common::refusal::{Mistake, Unusable};
use crate::common::request::Split;
use crate::owner::context::Context;
use by_id::{admit_lengths, shared_rows};
use by_position::{blank_in_both, common_length, note_blank_rows, signs};
use hidden::{HiddenRows, admit_hiding, asks_to_hide, sort_out_rows};
use selection::{Selection, all_but};

/// What each owner first says about its table. It holds no cell, and nothing about any one row.
#[derive(Serialize, Deserialize)]
struct Outline {
    is_usable: bool,
    extent: Extent,
    has_label: bool,
    may_leave_out: bool,
    key_columns: usize,
    /// Whether it asks for a hidden join. One owner is enough.
    hides: bool,
    /// How many parts each of its rules for linking has.
    rule_parts: Vec<usize>,
    /// What its policy asks of this job.
    least_rows: usize,
    cell_rows: usize,
    /// Whether it asks that the job show no count under that. One owner is enough.
    withholds: bool,
    /// Those of its share of a stored model.
    features: usize,
    /// For a job that makes a model.
    job_tag: [u8; 32],
    /// Only if rows pair by position, and the owner does not vouch for that. It comes last, where
    /// the test of oversized messages forges it.
    signs: Option<Signs>,
}

pub async fn select_rows<'j>(
    cx: &Context<'_>,
    mut file: Opened<'j>,
    purpose: Use<'_>,
) -> Result<Selection<'j>> {
    let split = purpose.split();

    let hides = asks_to_hide(cx, &file, purpose)?;
    // The CS deals while the owners talk, unless the count hangs on what the other says.
    let asks_early =
        file.key.is_some() && split != Split::Horizontal && !file.may_leave_out() && !hides;
    if asks_early {
        ask_for_matching(cx, file.table.rows()).await?;
    }
    let (mut ids, outlines) = exchange_outlines(cx, &file, purpose, hides).await?;
    let label_holders = outlines.each_ref().map(|outline| outline.has_label);
    let provides_labels = label_holders[cx.party.index()]
        && (split == Split::Horizontal || cx.party == Party::Alice || !label_holders[0]);
    let either_leaves_out = outlines.iter().any(|outline| outline.may_leave_out);
    let extents = outlines.each_ref().map(|outline| outline.extent);

    let others_least = outlines[cx.party.other().index()].least_rows;
    let model_features = outlines.each_ref().map(|outline| outline.features);
    let recipe = recipe_of(outlines.each_ref().map(|outline| outline.job_tag));
    let cell_rows = outlines[0].cell_rows.max(outlines[1].cell_rows);
    // No owner's word makes a prediction anything else.
    let can_withhold = !matches!(purpose, Use::Prediction(_));
    let cell_rows = (can_withhold && outlines.iter().any(|own| own.withholds)).then_some(cell_rows);
    if outlines.iter().any(|outline| outline.hides) {
        admit_hiding(cx, &file, purpose)?;
        let counts = extents.map(|extent| extent.filled);
        admit_lengths(cx, counts, others_least).await?;
        let (rows, hidden) = sort_out_rows(cx, &file, purpose, provides_labels)?;
        let hidden = Some(hidden);
        return Ok(Selection {
            file,
            split,
            rows,
            counts,
            ids,
            label_holders,
            model_features,
            recipe,
            cell_rows,
            hidden,
        });
    }

    let is_by_position = ids.is_none() && split != Split::Horizontal;
    let is_prediction = matches!(purpose, Use::Prediction(_));
    let mut counts = extents.map(|extent| extent.filled);
    if is_by_position {
        counts =
            [common_length(cx, &file, extents, outlines.each_ref().map(|o| &o.signs)).await?; 2];
    } else if ids.is_none() && is_prediction {
        // Only its place ties a score to its row.
        counts = extents.map(Extent::body);
    }
    let blank = file.table.keep_blank_rows(counts[cx.party.index()]);
    let mut left_out = Vec::new();
    if !is_prediction && counts[0] > extents[0].filled && counts[1] > extents[1].filled {
        left_out = blank_in_both(cx, &blank).await?;
    }
    note_blank_rows(cx, &file, &blank, &left_out, is_by_position);

    let lacking = file.table.left_out(&file.needs(purpose, provides_labels));
    let mut lacking = lacking.map_err(|why| file.source.fault(why))?;
    // The other owner is not to know which rows a formula uses, so all are paired.
    let unlabelled =
        (file.has_formula && split == Split::Vertical).then(|| take(&mut lacking).rows);
    lacking.notes.iter().for_each(|note| cx.notes.of_own(note));
    if is_by_position && either_leaves_out {
        left_out.extend(cx.peer.exchange_long(&lacking.rows).await?);
    }
    left_out.extend(lacking.rows);
    let mut rows = all_but(file.table.rows(), &left_out);
    if is_by_position {
        ensure(!rows.is_empty(), Unusable::AllLeftOut)?;
        counts = [rows.len(); 2];
    } else if either_leaves_out {
        counts = cx.peer.both(rows.len()).await?;
        check_counts(counts)?;
    }
    match (split, &mut ids) {
        (_, None) => {}
        (Split::Horizontal, Some(ids)) => rows.sort_unstable_by_key(|&row| ids[row].as_bytes()),
        (_, Some(ids)) => {
            if !asks_early {
                ask_for_matching(cx, rows.len()).await?;
            }
            rows = shared_rows(cx, ids, &rows, counts, others_least).await?;
            counts = [rows.len(); 2];
        }
    }
    admit_rows(cx, rows.len())?;
    // Only the protocol can count a cell that lies across the owners.
    let withholds_terms =
        cell_rows.is_some() && split == Split::Vertical && purpose.model().is_none();
    let unlabelled = unlabelled.or(withholds_terms.then(Vec::new));
    let hidden = unlabelled.map(|unlabelled| HiddenRows::of_paired(&rows, &unlabelled));
    let rows = hidden.as_ref().map_or(rows, HiddenRows::kept);

    Ok(Selection {
        file,
        split,
        rows,
        counts,
        ids,
        label_holders,
        model_features,
        recipe,
        cell_rows,
        hidden,
    })
}

/// Narrows the rows of a horizontal table to those that `stay`. The other owner learns how many.
pub async fn keep_stacked_rows(
    cx: &Context<'_>,
    own: &mut Selection<'_>,
    stays: &[bool],
) -> Result<()> {
    let mut stays = stays.iter();
    own.rows.retain(|_| stays.next() == Some(&true));
    admit_rows(cx, own.rows.len())?;
    own.counts = cx.peer.both(own.rows.len()).await?;
    check_counts(own.counts)
}

/// Also returns this owner's IDs.
async fn exchange_outlines(
    cx: &Context<'_>,
    file: &Opened<'_>,
    purpose: Use<'_>,
    hides: bool,
) -> Result<(Option<Vec<String>>, [Outline; 2])> {
    let Opened { table, key, source, .. } = file;
    let ids = key.as_ref().map(|key| table.ids(key)).transpose();
    // A column that the owner has not offered as a label is treated as if it were not there.
    let dataset = source.dataset;
    let is_offered = |label| dataset.admit_column(cx.party, "label", &dataset.label, label).is_ok();
    let has_label = match purpose {
        Use::Training(training) => is_offered(&training.label) && table.has_column(&training.label),
        Use::Evaluation(model) => model.label.is_some() && is_offered(&model.label_column),
        Use::Prediction(_) => false,
    };
    let own = Outline {
        is_usable: ids.is_ok(),
        extent: table.extent(),
        has_label,
        may_leave_out: file.may_leave_out(),
        key_columns: key.as_ref().map_or(0, |key| table.key_columns(key).len()),
        hides,
        rule_parts: file.options.choices.link.iter().map(LinkRule::part_count).collect(),
        least_rows: least_rows(cx).0,
        cell_rows: cx.policy().min_cell_rows,
        withholds: asks_to_withhold(cx, dataset, purpose),
        features: match purpose {
            Use::Training(_) => 0,
            Use::Prediction(model) | Use::Evaluation(model) => model.width(),
        },
        signs: signs(file, purpose.split()),
        job_tag: job_tag(
            cx,
            *source,
            file.stamp.as_deref().filter(|_| matches!(purpose, Use::Training(_))),
        ),
    };
    let outlines = cx.peer.both_long(own).await?;
    let ids = match ids {
        Ok(ids) if outlines.iter().all(|outline| outline.is_usable) => ids,
        ids => {
            let rows = Vec::from_iter(0..table.rows());
            let label = purpose.label().filter(|_| has_label && !file.may_leave_out());
            let of_label = label.and_then(|label| table.classes(label, &rows).err());
            let known = eva_data::Error::all(ids.err().into_iter().chain(of_label)).err();
            return fail_together(cx, file, (purpose, &rows), known).await;
        }
    };
    check_counts(outlines.each_ref().map(|outline| outline.extent.body()))?;
    let rules = outlines.each_ref().map(|outline| outline.rule_parts.clone());
    let is_linked = !rules[0].is_empty();
    ensure(rules[0] == rules[1], Mistake::RuleShapes(rules.clone()))?;
    match outlines.each_ref().map(|outline| outline.key_columns) {
        [alices, bobs] if alices != bobs && !is_linked => {
            Err(Mistake::KeyLengths([alices, bobs]).into())
        }
        _ => Ok((ids, outlines)),
    }
}

fn check_counts(counts: [usize; 2]) -> Result<()> {
    ensure(counts.iter().all(|&count| count <= MAX_ROWS), Unusable::TooTall)
}
