//! Bob's file for a scoring session. He reads it as for `predict` on a hidden join.

use eva_core::{OwnRows, Partition, Party, RowBounds, Suite};
use eva_data::LinkRule;
use ndarray::Array2;

use super::super::formula::{formula_matrix, leave_out_gaps, note_gaps};
use super::Outline;
use crate::common::failure::Result;
use crate::common::request::Split;
use crate::owner::context::Context;
use crate::owner::state::ledger::Purpose;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::admit::budget::{book, price};
use crate::owner::steps::admit::cells::admit_inputs;
use crate::owner::steps::join::hidden::{sort_out_rows, whole_matrix};
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::read::{Opened, Use, named_source, open_table};

/// Every row, in one order. A row that cannot be scored has no key, so no one else can tell. Under
/// several rules it needs its keys, or a later rule could find another person.
pub struct File {
    pub features: Array2<f64>,
    pub keys: OwnRows,
    pub bounds: RowBounds,
    /// Empty unless Bob records whose rows are used.
    pub ids: Vec<String>,
}

pub async fn open<'j>(
    cx: &Context<'j>,
    model: &ModelShare,
    id: Option<&str>,
) -> Result<Opened<'j>> {
    admit_inputs(cx, named_source(cx, 0)?.dataset, model)?;
    open_table(cx, Use::Prediction(model), id).await
}

pub fn outline(cx: &Context<'_>, file: &Opened, model: &ModelShare) -> Outline {
    Outline {
        features: model.width(),
        key_columns: file.key.as_ref().map_or(0, |key| file.table.key_columns(key).len()),
        rule_parts: file.options.choices.link.iter().map(LinkRule::part_count).collect(),
        shows_rows: cx.policy().records_applicants_of(file.source.dataset),
    }
}

/// Charges the model to the budget, and gives up the table.
pub fn work_out(
    cx: &Context<'_>,
    file: Opened,
    model: &ModelShare,
    outlines: &[Outline; 2],
) -> Result<File> {
    let (source, model_features) = (file.source, outlines.each_ref().map(|own| own.features));
    let ids = file.key.as_ref().map(|key| file.table.ids(key)).transpose();
    let ids = ids.map_err(|why| source.fault(why))?;
    let (rows, hidden) = sort_out_rows(cx, &file, Use::Prediction(model), false)?;
    let mut own = Selection {
        counts: [1, file.table.rows()],
        file,
        split: Split::Vertical,
        rows,
        ids,
        label_holders: [false; 2],
        model_features,
        recipe: String::new(),
        cell_rows: None,
        hidden: Some(hidden),
    };
    book(cx, price(cx, &own, Purpose::Predict, model.name_in_budget())?)?;
    if let Some(formula) = &model.formula {
        note_gaps(cx, &leave_out_gaps(cx, &mut own, formula)?);
    }

    let hidden = own.hidden.take().expect("the join is hidden");
    let rows = || hidden.rows.iter().map(|&(row, reason)| (row, reason.is_none()));
    let reasons = hidden.rows.iter().map(|own| own.1.map(|_| 0)).collect();
    let (mut keys, mut ids) = (OwnRows::new(hidden.rows.len()).with_left_out(reasons), Vec::new());
    if let Some(all) = own.ids.take() {
        keys = keys.with_rule(rows().map(|(row, is_kept)| is_kept.then_some(&all[row])));
        ids.extend(rows().filter(|_| outlines[1].shows_rows).map(|(row, _)| all[row].clone()));
    }
    let rules = &own.options.choices.link;
    for rule in rules {
        let all = own.table.link_keys(rule).map_err(|why| source.fault(why))?.keys;
        let key = |(row, is_kept): (usize, bool)| {
            all[row].as_ref().filter(|_| is_kept || rules.len() > 1)
        };
        keys = keys.with_rule(rows().map(key));
    }
    let features = match &model.formula {
        Some(formula) => formula_matrix(cx, own, formula, rows(), false)?,
        None => whole_matrix(cx, own, &model.preparation, model_features)?,
    };
    let partition = Partition::Vertical { rows: features.nrows(), columns: model_features };
    let bounds = RowBounds::of(&Suite::Private, &features, &partition, Party::Bob, None);
    Ok(File { features, keys, bounds, ids })
}
