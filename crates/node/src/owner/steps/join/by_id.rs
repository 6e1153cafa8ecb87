//! Pairing rows by their IDs.

use std::mem::take;

use eva_data::IdForms;

use crate::common::failure::{Result, inconsistent};
use crate::common::overlap::{TOO_FEW, advice_on_ids, few_matches_note, have_many_missed};
use crate::common::refusal::Unusable;
use crate::owner::context::Context;
use crate::owner::steps::admit::cells::{admit_rows, least_rows};
use crate::owner::steps::compute::match_ids;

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
    admit_lengths(cx, counts, others_least).await?;
    let brought = Vec::from_iter(rows.iter().map(|&row| take(&mut ids[row])));
    let shared = match_ids(cx, &brought, counts).await?;
    judge_overlap(cx, &brought, shared.len(), counts, others_least).await?;
    rows.iter().zip(brought).for_each(|(&row, id)| ids[row] = id);
    Ok(shared.into_iter().map(|place| rows[place]).collect())
}

/// A file that is too short is no fault of the IDs, and needs no matching to tell.
pub async fn admit_lengths(
    cx: &Context<'_>,
    counts: [usize; 2],
    others_least: usize,
) -> Result<()> {
    if counts[0].min(counts[1]) >= least_rows(cx).0.max(others_least) {
        return Ok(());
    }
    defer_to_stricter(cx, others_least).await?;
    admit_rows(cx, 0)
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

    // A refusal has the hint however many matched, or the hint would tell of the count.
    let is_too_few = matched < least.max(others_least).max(1);
    if !have_many_missed(matched, possible) && !is_too_few {
        return Ok(());
    }
    let hint = IdForms::hint(cx.peer.both(IdForms::of(ids)).await?.each_ref());
    let advice = advice_on_ids(hint.as_deref());
    if is_too_few {
        defer_to_stricter(cx, others_least).await?;
    }
    if matched == 0 && least <= 1 {
        return Err(Unusable::NoCommonId { advice: &advice }.into());
    }
    admit_rows(cx, matched).map_err(|mut failure| {
        failure.message += &format!(": {TOO_FEW}. {advice}");
        failure
    })?;
    few_matches_note(matched, counts, hint.as_deref())
        .into_iter()
        .for_each(|note| cx.notes.of_job(note));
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
