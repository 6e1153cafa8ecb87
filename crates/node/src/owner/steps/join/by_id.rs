//! Pairing rows by their IDs.

use std::mem::take;

use eva_data::IdForms;

use crate::common::failure::{Result, inconsistent};
use crate::common::refusal::Unusable;
use crate::owner::context::Context;
use crate::owner::steps::admit::cells::{admit_rows, least_rows};
use crate::owner::steps::compute::match_ids;

/// From this many misses in the shorter file, or a tenth of it, the owners look for a cause.
const MANY_MISSES: usize = 5;

/// Those of `rows` that the other owner brings too, in the IDs' byte order. `ids` has one for
/// every row of the table. A row that is left out takes no part, so to the other owner it is
/// the same as one that is not in the file.
pub async fn shared_rows(
    cx: &Context<'_>,
    ids: &mut [String],
    rows: &[usize],
    counts: [usize; 2],
    others_least: usize,
) -> Result<Vec<usize>> {
    // A file that is too short is no fault of the IDs, and needs no matching to tell.
    if counts[0].min(counts[1]) < least_rows(cx).0.max(others_least) {
        defer_to_stricter(cx, others_least).await?;
        admit_rows(cx, 0)?;
    }
    let brought = Vec::from_iter(rows.iter().map(|&row| take(&mut ids[row])));
    let shared = match_ids(cx, &brought, counts).await?;
    judge_overlap(cx, &brought, shared.len(), counts, others_least).await?;
    rows.iter().zip(brought).for_each(|(&row, id)| ids[row] = id);
    Ok(shared.into_iter().map(|place| rows[place]).collect())
}

/// Refuses too few matches, and says why many IDs may have missed.
async fn judge_overlap(
    cx: &Context<'_>,
    ids: &[String],
    matched: usize,
    counts: [usize; 2],
    others_least: usize,
) -> Result<()> {
    let least = least_rows(cx).0;
    let differs = inconsistent("the owners found different numbers of shared IDs");
    cx.peer.claim(&matched.to_string(), differs).await?;
    let possible = counts[0].min(counts[1]);
    let many_missed = possible.saturating_sub(matched) >= MANY_MISSES.min(possible.div_ceil(10));
    // A refusal has the hint however many matched, or the hint would tell of the count.
    let is_too_few = matched < least.max(others_least).max(1);
    if !many_missed && !is_too_few {
        return Ok(());
    }
    let hint = IdForms::hint(cx.peer.both(IdForms::of(ids)).await?.each_ref());
    let advice = match &hint {
        Some(hint) => format!("IDs are compared as text, and {hint}"),
        None => "IDs are compared as text, so check case, leading zeros and prefixes".into(),
    };
    if is_too_few {
        defer_to_stricter(cx, others_least).await?;
    }
    if matched == 0 && least <= 1 {
        return Err(Unusable::NoCommonId { advice: &advice }.into());
    }
    admit_rows(cx, matched).map_err(|mut failure| {
        failure.message += &format!(": too few IDs, or none, are in common. {advice}");
        failure
    })?;
    if hint.is_some() || 2 * matched < possible {
        let [alice, bob] = counts;
        cx.notes.of_job(format!(
            "only {matched} IDs matched, of Alice's {alice} and Bob's {bob}. {advice}"
        ));
    }
    Ok(())
}

/// Only the stricter owner refuses, and the other waits for that. "None" against "too few", or which of
/// two limits was missed, would tell a client whether one ID is there.
async fn defer_to_stricter(cx: &Context<'_>, others_least: usize) -> Result<()> {
    if least_rows(cx).0 < others_least {
        cx.peer.exchange(&()).await?;
    }
    Ok(())
}
