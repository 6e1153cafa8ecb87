//! From the chosen rows to what a protocol takes: a matrix, labels and public bounds.

use eva_core::{Partition, RowBounds, Schedule, Suite};
use eva_data::settings::GAPS;
use eva_data::{LabelCoding, Note, Preparation};
use ndarray::Array2;

use crate::common::failure::{Result, from_core};
use crate::common::messages::TableFacts;
use crate::common::request::{Action, Split};
use crate::owner::context::Context;
use crate::owner::steps::join::selection::Selection;

/// Refuses a table that is too large before its matrix is built.
pub async fn settle_partition(
    cx: &Context<'_>,
    own: &Selection<'_>,
    preparation: &Preparation,
) -> Result<Partition> {
    let partition = own.partition(cx.peer.both(preparation.feature_names().len()).await?)?;
    admit_partition(cx, &partition).map(|()| partition)
}

pub fn admit_partition(cx: &Context<'_>, partition: &Partition) -> Result<()> {
    partition.check().map_err(from_core)?;
    cx.admit_memory(16 * partition.rows() as u64 * partition.weights() as u64)
}

/// This owner's matrix. The table is given up, since the protocol needs its memory.
pub fn own_matrix(
    cx: &Context<'_>,
    own: Selection<'_>,
    preparation: &Preparation,
    partition: &Partition,
) -> Result<Array2<f64>> {
    let prepared = preparation.apply(&own.table, &own.rows, partition.holds_intercept(cx.party));
    let prepared = prepared.map_err(|why| own.source.fault(why))?;
    prepared.notes.iter().for_each(|note| cx.notes.of_own(note));
    if prepared.is_filled_unasked && matches!(cx.order.request.action, Action::Fit(..)) {
        cx.notes.of_table(filling_caveat());
    }
    Ok(prepared.matrix)
}

pub fn filling_caveat() -> Note {
    Note::new(format!(
        "Gaps were filled in, which can bias the estimates. R's glm leaves such rows out: for \
         that, give {}, or to accept the filling, {}",
        GAPS.set_to("drop"),
        GAPS.set_to("fill")
    ))
}

pub async fn publish_bounds(
    cx: &Context<'_>,
    suite: &Suite,
    features: &Array2<f64>,
    partition: &Partition,
    schedule: Option<&Schedule>,
) -> Result<[RowBounds; 2]> {
    cx.peer.both(RowBounds::of(suite, features, partition, cx.party, schedule)).await
}

pub fn read_labels(own: &Selection<'_>, coding: Option<&LabelCoding>) -> Result<Option<Vec<f64>>> {
    let labels = coding.map(|coding| own.table.labels(coding, &own.rows));
    labels.transpose().map_err(|why| own.source.fault(why))
}

/// The facts that every job on tables gives the client.
pub fn facts_of(own: &Selection<'_>, split: Split, scale: eva_data::Scale) -> TableFacts {
    TableFacts {
        split,
        scale,
        rows: own.table.rows(),
        matched_by_id: (own.ids.is_some() || own.is_join_hidden()) && split != Split::Horizontal,
        unscored: Vec::new(),
        feature_names: Vec::new(),
        fit: None,
        study: None,
        join: None,
        weights: None,
        has_coefficients: false,
        ids: None,
        ids_digest: None,
        labels: Vec::new(),
    }
}
