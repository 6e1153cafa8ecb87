//! Pairing rows by their position, where one row too few pairs every later one wrongly.

use eva_data::{Extent, Signs};

use crate::common::failure::Result;
use crate::common::refusal::Unusable;
use crate::common::request::Split;
use crate::owner::context::Context;
use crate::owner::steps::read::Opened;

/// What this owner shows of the columns that could be keys. Values go into it only under
/// `--local`, whose user holds both files.
pub fn signs(file: &Opened, split: Split) -> Option<Signs> {
    if file.key.is_some()
        || file.options.is_join_hidden()
        || split == Split::Horizontal
        || file.options.by_position
    {
        return None;
    }
    Some(match (&file.other_columns, split) {
        (Some(others), Split::Vertical) => file.table.signs_by_value(others),
        // Additive shares have the same names and other values by design.
        (Some(_), _) => file.table.signs_by_value(&[]).of_ids_only(),
        (None, Split::Vertical) => file.table.signs_by_name(file.source.dataset.id.as_deref()),
        (None, _) => file.table.signs_by_name(file.source.dataset.id.as_deref()).of_ids_only(),
    })
}

/// How many rows each file has, if nothing shows that they cannot pair.
pub async fn common_length(
    cx: &Context<'_>,
    file: &Opened<'_>,
    extents: [Extent; 2],
    signs: [&Option<Signs>; 2],
) -> Result<usize> {
    let Some(rows) = Extent::common(extents) else {
        let first_blank = cx.peer.both(file.table.first_skipped_row()).await?;
        let rows = extents.map(|extent| extent.filled);
        return Err(Unusable::UnequalLengths { rows, first_blank }.into());
    };
    if let [Some(alices), Some(bobs)] = signs {
        let warning =
            Signs::compare([alices, bobs]).map_err(|why| Unusable::Files(why.to_string()))?;
        warning.into_iter().for_each(|note| cx.notes.of_job(note));
    }
    Ok(rows)
}

/// A row that is blank in both files has no label, and is nobody.
pub async fn blank_in_both(cx: &Context<'_>, blank: &[usize]) -> Result<Vec<usize>> {
    let mut both = cx.peer.exchange_long(&blank.to_vec()).await?;
    both.retain(|row| blank.binary_search(row).is_ok());
    both.sort_unstable();
    both.dedup();
    Ok(both)
}

/// Counts the blank rows that were skipped, kept as gaps, or left out at both owners.
pub fn note_blank_rows(
    cx: &Context<'_>,
    file: &Opened<'_>,
    blank: &[usize],
    in_both: &[usize],
    is_by_position: bool,
) {
    let counted = |rows: &[usize]| {
        let (count, first) = (rows.len(), file.table.row_number(*rows.first()?));
        let noun = if count == 1 { "row" } else { "rows" };
        Some(format!("{count} blank {noun}, starting with row {first}"))
    };
    let mut kept = blank.to_vec();
    kept.retain(|row| in_both.binary_search(row).is_err());
    let notes = [
        file.table.skipped_rows_note(is_by_position),
        counted(&kept)
            .map(|rows| format!("kept {rows}, as gaps, so that later rows stay in place")),
        counted(in_both).map(|rows| format!("skipped {rows}, like the other owner")),
    ];
    notes.iter().flatten().for_each(|note| cx.notes.of_own(note));
}
