//! Settling which terms a fit has.

use eva_core::{Fit, Party};
use eva_data::{CodedColumn, Coding, Profile};

use crate::common::failure::{Result, ensure};
use crate::common::fitting::Fitting;
use crate::common::messages::Event;
use crate::common::refusal::{Mistake, Unusable};
use crate::common::request::{Split, Training};
use crate::owner::context::Context;
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::prepare::{measure_shares, merge_profiles, own_profile, settle_shares};

/// The features of one column that make it worth naming when a table has too many.
const WIDE_COLUMN: usize = 10;
/// And those of a column of a hundred categories, which makes a fit slow.
const SLOW_COLUMN: usize = 99;

pub async fn settle_coding(
    cx: &Context<'_>,
    own: &Selection<'_>,
    training: &Training,
    fitting: &Fitting,
) -> Result<Coding> {
    let coding = if training.split == Split::Additive {
        let shares = settle_shares(cx, own, training).await?;
        // Measuring the spreads is a job of its own, and no one should wait for it in vain.
        admit_width(shares.feature_names().len())?;
        let (centres, spreads) = measure_shares(cx, own, &shares, training.scale).await?;
        Coding::of_shares(shares, &centres, &spreads)
    } else {
        let profile = own_profile(cx, own, training).await?;
        let least = own.source.dataset.pool_below(fitting);
        let mut least = least.max(cx.policy().min_cell_rows);
        let mut joint = None;
        if training.split == Split::Horizontal {
            least = least.max(cx.peer.exchange(&least).await?);
            joint = Some(pool_profiles(cx, &profile, least).await?);
        }
        Coding::new(&profile, joint.as_ref().unwrap_or(&profile), least, &fitting.references)
            .map_err(|why| own.source.fault(why))?
    };
    match (training.split, cx.party) {
        (Split::Vertical, _) => coding.notes.iter().for_each(|note| cx.notes.of_own(note)),
        (_, Party::Alice) => coding.notes.iter().for_each(|note| cx.notes.of_job(note)),
        (_, Party::Bob) => {}
    }
    Ok(coding)
}

/// Each owner first names only its common categories. Those that the other has named are no
/// secret, so their rows are then counted under their own names, however few.
async fn pool_profiles(cx: &Context<'_>, own: &Profile, least: usize) -> Result<Profile> {
    let named = cx.peer.exchange_long(&own.with_rare_pooled(least, None)).await?;
    merge_profiles(cx, own.with_rare_pooled(least, Some(&named))).await
}

/// A category that was pooled gets the same answer as one that is not there. The answer
/// confirms a guess, so it is given only once the limits would let the names be released.
pub async fn check_references(
    cx: &Context<'_>,
    columns: &[CodedColumn],
    references: &[String],
) -> Result<()> {
    if references.is_empty() {
        return Ok(());
    }
    let is_missing = |reference: &&String| !columns.iter().any(|c| c.has_reference(reference));
    let missing = Vec::from_iter(references.iter().filter(is_missing).cloned());
    let missing_there = cx.peer.exchange(&missing).await?;
    missing
        .iter()
        .find(|reference| missing_there.contains(reference))
        .map_or(Ok(()), |name| Err(Mistake::UnknownReference(name).into()))
}

/// Of a table that is too wide, each owner names the columns that make it so. Of one that will be
/// slow, it tells the client at once.
pub async fn admit_terms(cx: &Context<'_>, coding: &Coding, features: usize) -> Result<()> {
    let mut verdict = admit_width(features);
    if let (Err(failure), 1..) = (&mut verdict, features) {
        let own = coding.wide_columns(WIDE_COLUMN);
        let own = own.map(|note| format!("{}: {}", cx.party, note.worded(cx.notes.reader.get())));
        let lines = cx.peer.lines_of_both(own).await?;
        failure.message = format!("{}\n{lines}", failure.message).trim_end().into();
    }
    verdict?;
    let Some(wide) = coding.wide_columns(SLOW_COLUMN) else { return Ok(()) };
    let warning = format!(
        "{}: this fit will be slow, as its time grows with the square of its {features} features. {}",
        cx.party,
        wide.worded(cx.notes.reader.get())
    );
    cx.notes.of_job(&warning);
    cx.client.send(&Event::Warning(warning)).await
}

fn admit_width(features: usize) -> Result<()> {
    ensure(features > 0, Unusable::NoFeatures)?;
    ensure(features <= Fit::MOST_FEATURES, Unusable::TooWide { features, most: Fit::MOST_FEATURES })
}
