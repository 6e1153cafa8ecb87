//! What a careful analyst would remark on. Only `inspect` says these, to the file's owner.

use std::collections::HashMap;

use crate::{
    Error, Gaps, Table,
    cell::{GAP_CATEGORY, is_spreadsheet_error},
    prepare::{
        categories::{Counts, joined},
        notices::Cells,
        survey::{Content, Finding},
    },
    settings::{CATEGORICAL, DROP, GAPS, ID, MISSING},
    text::{counted, folded, listed, quoted, words},
};

const WORDS_FOR_A_GAP: [&str; 14] = [
    ".", "-", "--", "—", "–", "n.a.", "n/d", "nil", "none", "missing", "unknown", "unk", "\\n",
    "<na>",
];
const NAMES_OF_CODES: [&str; 11] = [
    "code", "zip", "zipcode", "postcode", "plz", "type", "category", "region", "site", "race", "id",
];

pub(super) fn about_column(table: &Table, rows: &[usize], finding: &Finding) -> Vec<Error> {
    let cells = Cells { table, column: finding.column, rows };
    let hints = match &finding.content {
        Ok(Content::Numbers { moments, .. }) if moments.min == moments.max => {
            vec![constant(cells, finding.gaps)]
        }
        Ok(Content::Numbers { as_days: false, .. }) => {
            let mut values: Vec<f64> = cells.numbers().collect();
            values.sort_unstable_by(f64::total_cmp);
            vec![
                many_gaps(cells, finding.gaps),
                outlier(cells, &values),
                negative_code(cells, &values),
                numbered_categories(cells, &values),
            ]
        }
        Ok(Content::Categories(counts)) if joined(counts).len() == 1 => vec![constant(cells, 0)],
        Ok(Content::Categories(counts)) => vec![gap_words(cells, counts)],
        _ => Vec::new(),
    };
    hints.into_iter().flatten().collect()
}

fn constant(cells: Cells, gaps: usize) -> Option<Error> {
    let is_flagged = cells.table.values.gaps == Some(Gaps::Flag);
    match gaps {
        0 => Some(cells.notice(&format!("has one value in every row; leave it out with {DROP}"))),
        _ if is_flagged => None,
        _ => Some(cells.notice(&format!(
            "has one value and gaps, and says nothing without {}",
            GAPS.set_to("flag")
        ))),
    }
}

fn many_gaps(cells: Cells, gaps: usize) -> Option<Error> {
    let percent = 100 * gaps / cells.rows.len();
    (gaps >= 5 && percent >= 5 && cells.table.values.gaps.is_none()).then(|| {
        cells.notice(&format!(
            "is missing in {percent}% of the rows, which get the mean; if being missing may say \
             something, give {}",
            GAPS.set_to("flag")
        ))
    })
}

/// A value a hundred times as far out as the bulk of the column is wide.
fn outlier(cells: Cells, sorted: &[f64]) -> Option<Error> {
    let tail = sorted.len().div_ceil(20);
    let (low, high) =
        (sorted[tail.min(sorted.len() - 1)], sorted[sorted.len() - 1 - tail.min(sorted.len() - 1)]);
    let reach = 100.0 * (high - low);
    let is_far = |x: &&f64| **x < low - reach || **x > high + reach;
    let far = [sorted.last(), sorted.first()].into_iter().flatten().find(is_far)?;
    (sorted.len() >= 20 && reach > 0.0).then(|| {
        let finding = format!(
            "has an extreme value, which will dominate its scale; check its unit, or \
                       name it in {MISSING}"
        );
        cells.notice(&finding).with_detail(format!("the value is {far}"))
    })
}

/// Surveys write −1 or −7 for "not asked" among counts and amounts.
fn negative_code(cells: Cells, sorted: &[f64]) -> Option<Error> {
    let (least, negatives) = (sorted[0], sorted.partition_point(|&x| x < 0.0));
    let is_lone = negatives >= 3 && sorted[negatives - 1] == least && least.fract() == 0.0;
    (is_lone && sorted[sorted.len() - 1] >= 10.0).then(|| {
        let finding = format!(
            "has one negative value, in {}; if it stands for a gap, name it in {MISSING}",
            counted(negatives, "cell")
        );
        cells.notice(&finding).with_detail(format!("the value is {least}"))
    })
}

fn numbered_categories(cells: Cells, sorted: &[f64]) -> Option<Error> {
    let is_named_so =
        words(&cells.column.name).last().is_some_and(|w| NAMES_OF_CODES.contains(&&**w));
    let distinct = sorted.chunk_by(|a, b| a == b).count();
    (is_named_so && distinct > 2 && sorted.iter().all(|x| x.fract() == 0.0)).then(|| {
        cells.notice(&format!(
            "is named like a code but is used as a quantity; consider {CATEGORICAL}"
        ))
    })
}

fn gap_words(cells: Cells, counts: &Counts) -> Option<Error> {
    let is_gap_word =
        |value: &&String| WORDS_FOR_A_GAP.contains(&&*folded(value)) || is_spreadsheet_error(value);
    let found = Vec::from_iter(counts.keys().filter(is_gap_word));
    let beside = usize::from(counts.contains_key(GAP_CATEGORY));
    // A single spelling of "unknown" is a category of its own either way.
    (found.len() + beside > 1 || (!found.is_empty() && cells.table.values.gaps == Some(Gaps::Drop)))
        .then(|| {
            let finding =
                format!("has categories that may stand for a gap; if so, name them in {MISSING}");
            cells.notice(&finding).with_detail(listed(found, 5))
        })
}

pub(super) fn about_ids(ids: &[String]) -> Vec<Error> {
    let mut seen = HashMap::new();
    let twins = ids.iter().find_map(|id| {
        let outline = folded(id).trim_start_matches('0').to_owned();
        seen.insert(outline, id).map(|earlier| listed([earlier, id], 2))
    });
    let twins = twins.map(|twins| {
        let message =
            "some IDs differ only in letter case or leading zeros, and count as two people";
        Error::new(message).with_detail(twins)
    });
    let is_cut = |id: &String| id.len() > 15 && id.bytes().skip(15).all(|digit| digit == b'0');
    let rounded = (ids.len() >= 5 && ids.iter().all(is_cut)).then(|| {
        Error::new(
            "every ID has only zeros after its 15th digit, as when a spreadsheet has rounded it",
        )
    });
    twins.into_iter().chain(rounded).collect()
}

pub(super) fn about_unused_key(table: &Table) -> Option<Error> {
    const ROWS_THAT_MAKE_IT_LIKELY: usize = 100;
    // Measurements often all differ too, but seldom have one length.
    let has_one_length = |name: &str| {
        table.column(name, "").is_ok_and(|column| {
            let length = |row| table.grid.cell(row, column.position).len();
            table.rows() >= ROWS_THAT_MAKE_IT_LIKELY
                && (1..table.rows()).all(|row| length(row) == length(0))
        })
    };
    let mut keys = table.key_names().into_iter();
    keys.find(|(name, is_called_key)| *is_called_key || has_one_length(name)).map(|(name, _)| {
        Error::new(format!(
            "column {} differs in every row; if it says who they are, name it in {ID}, or rows are \
             paired by position",
            quoted(&name)
        ))
    })
}
