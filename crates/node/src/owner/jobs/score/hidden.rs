//! `predict` and `evaluate` on a hidden join. IDs and labels travel inside the protocol, so the client
//! gets those of the joined rows alone. The owners learn of a refusal only if it gets totals.

use eva_core::{Assessment, Column, Job, Party, Task};
use eva_data::KEY_SEPARATOR;

use super::formula::{formula_matrix, terms_of};
use super::{admit_sizes, input_of, unpaid};
use crate::common::failure::Result;
use crate::common::hidden::{JoinFacts, padded_ids, voucher};
use crate::common::messages::TableFacts;
use crate::owner::context::Context;
use crate::owner::state::ledger::Purpose;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::admit::budget::book;
use crate::owner::steps::admit::cells::admit_classes;
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::deliver;
use crate::owner::steps::join::hidden::{HiddenRows, Joining, whole_matrix};
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::prepare::matrix::{publish_bounds, read_labels};

pub(super) async fn score(
    cx: &Context<'_>,
    purpose: Purpose,
    model: ModelShare,
    mut own: Selection<'_>,
    mut facts: TableFacts,
) -> Result<()> {
    let charge = unpaid(cx, &own, purpose, &model)?;
    let hidden = own.hidden.take().expect("the join is hidden");
    let (source, columns, has_labels) =
        (own.source, own.model_features, purpose == Purpose::Evaluate);
    let (weights, cell_rows) = (model.weight_format, own.cell_rows);
    let mut joining = Joining::new(cx, &own, &hidden)?;
    joining.side.columns = vec![Column::NUMBER; model.width()];
    if !has_labels {
        let (payload, width) = names_of_rows(cx.party, &own, &hidden, &mut joining.facts);
        (joining.side.payload, joining.rows) = (width, joining.rows.with_payload(payload));
    } else if let Some(labels) = read_labels(&own, model.label.as_ref())? {
        admit_classes(cx, Some(&labels))?;
        let labels = labels.into_iter().map(|label| label == 1.0).collect();
        joining.rows = joining.rows.with_labels(hidden.filled_up(labels, false));
    }
    let mut join = joining.settle(cx, own.counts).await?;

    let numbers = Vec::from_iter(own.rows.iter().map(|&row| own.table.row_number(row)));
    let features = match &model.formula {
        Some(stored) => {
            join = join.with_terms(terms_of(cx, stored)?, Vec::new());
            let rows = hidden.rows.iter().map(|&(row, reason)| (row, reason.is_none()));
            formula_matrix(cx, own, stored, rows, join.file_of(cx.party).holds_intercept(cx.party))?
        }
        None => whole_matrix(cx, own, &model.preparation, columns)?,
    };
    let bounds = publish_bounds(cx, &model.suite, &features, &join.file_of(cx.party), None).await?;
    // An owner with an objection would have sent no bounds.
    charge.map_or(Ok(()), |charge| book(cx, charge))?;
    let job_with = |bounds| Job {
        suite: model.suite,
        task: match cell_rows {
            Some(least) => Task::Assess(
                Assessment::of_join(join.clone(), weights, bounds).with_cell_rows(least),
            ),
            None => Task::HiddenPredict { join: join.clone(), weights, bounds, has_labels },
        },
    };
    let job = job_with(bounds);
    let is_to_blame = job_with([bounds[cx.party.index()]; 2]).check().is_err();
    admit_sizes(cx, &job, is_to_blame.then_some((source, &model, &features, &numbers))).await?;
    let share = compute(cx, &job, input_of(features, &model).with_rows(joining.rows)).await?;
    facts.join = Some(joining.facts);
    deliver(cx, job, Some(share), Some(facts)).await
}

/// What tells the client whose a score is, for each row, and its width. Alice gives the ID, for which
/// Bob vouches unless rules link the rows. Without one, she gives the row's place among her rows.
fn names_of_rows(
    party: Party,
    own: &Selection,
    hidden: &HiddenRows,
    facts: &mut JoinFacts,
) -> (Vec<u8>, usize) {
    let rows = hidden.order();
    match (party, own.key.as_ref().zip(own.ids.as_ref())) {
        (Party::Alice, Some((key, ids))) => {
            facts.id_column = Some(own.table.key_columns(key).join(KEY_SEPARATOR));
            padded_ids(rows.map(|row| ids[row].as_str()))
        }
        (Party::Alice, None) if hidden.are_paired => {
            facts.places = hidden.rows.len();
            (rows.flat_map(|row| (row as u32).to_le_bytes()).collect(), size_of::<u32>())
        }
        (Party::Alice, None) => {
            let places = own.table.places_among_blank_rows();
            facts.places = own.table.extent().body();
            (rows.flat_map(|row| (places[row] as u32).to_le_bytes()).collect(), size_of::<u32>())
        }
        (Party::Bob, Some((_, ids))) => {
            (rows.flat_map(|row| voucher(&ids[row])).collect(), voucher("").len())
        }
        (Party::Bob, None) => (Vec::new(), 0),
    }
}
