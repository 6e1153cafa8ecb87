//! Detecting a file's delimiter and decimal mark.

use std::collections::BTreeMap;

use super::grid::Grid;
use crate::{
    Decimal, Delimiter, ReadOptions,
    cell::{Notation, is_number, number},
    text::trimmed,
    units::Amount,
};

/// How many rows are enough to tell a file's layout.
pub(crate) const SAMPLE_ROWS: usize = 50;

/// The delimiter that cuts the most rows into the same number of cells.
pub(crate) fn delimiter(text: &str, options: &ReadOptions) -> Delimiter {
    // Commas lose a tie, as they also stand in numbers and in prose.
    let candidates = [Delimiter::Comma, Delimiter::Semicolon, Delimiter::Tab];
    let declared = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    if let Some(delimiter) = candidates.into_iter().find(|each| Some(each.byte()) == declared) {
        return delimiter;
    }
    let first_row = options.header_row.unwrap_or(1);
    let scored = candidates.into_iter().filter_map(|delimiter| {
        let most = SAMPLE_ROWS + first_row.min(1000);
        let mut sample = Grid::unquote(text, delimiter.byte(), most).ok()?;
        sample.lines.retain(|line| line.number >= first_row);
        let agreeing = agreeing_rows(&sample)?;
        let is_decimal = delimiter == Delimiter::Comma && is_one_column_of_decimals(&sample);
        Some((agreeing, if is_decimal { Delimiter::Semicolon } else { delimiter }))
    });
    scored.max_by_key(|&(agreeing, _)| agreeing).map_or(Delimiter::Comma, |(_, best)| best)
}

/// How many rows have the commonest width above one cell.
fn agreeing_rows(sample: &Grid) -> Option<usize> {
    let mut rows_by_width = BTreeMap::new();
    for width in (0..sample.lines.len()).map(|row| sample.width(row)).filter(|&width| width > 1) {
        *rows_by_width.entry(width).or_insert(0) += 1;
    }
    rows_by_width.into_values().max()
}

/// Whether one name heads rows such as `1,5`, which a semicolon locale saves without quotes.
fn is_one_column_of_decimals(sample: &Grid) -> bool {
    let whole = |row| sample.cells(row).collect::<Vec<_>>().join(",");
    let is_value = |row| sample.width(row) == 1 || is_number(&whole(row));
    sample.width(0) == 1 && !is_number(sample.line(0)) && (1..sample.lines.len()).all(is_value)
}

/// The decimal mark that the cells show, leaving in doubt what they do not settle. The columns at
/// the positions `amounts` have signs around their numbers.
pub(crate) fn notation(grid: &Grid, favours_points: bool, amounts: &[usize]) -> Notation {
    let votes = votes_by_column(grid, amounts);
    let points = votes.values().filter(|[points, commas]| points >= commas).count();
    let commas = votes.len() - points;
    let is_settled = (points == 0) != (commas == 0);
    let decimal = if commas > points { Decimal::Comma } else { Decimal::Point };
    let doubt_points = match decimal {
        Decimal::Point => !is_settled && !favours_points,
        Decimal::Comma => !is_settled || favours_points,
    };
    Notation { decimal, doubt_points, doubt_commas: !is_settled }
}

/// Counts the cells that are numbers only with a decimal point, and only with a decimal comma.
fn votes_by_column(grid: &Grid, amounts: &[usize]) -> BTreeMap<usize, [usize; 2]> {
    const ENOUGH_VOTES: usize = 200;
    const MOST_CELLS: usize = 1_000_000;
    let comma = if grid.separator == b',' { b'.' } else { b',' };
    let has_mark = |text: &str| memchr::memchr2(b'.', comma, text.as_bytes()).is_some();
    let mut votes = BTreeMap::<usize, [usize; 2]>::new();
    let (mut cast, mut seen) = (0, 0);
    for row in (0..grid.lines.len()).filter(|&row| has_mark(grid.line(row))) {
        for (column, cell) in grid.cells(row).enumerate().take(MOST_CELLS) {
            seen += 1;
            let amount = amounts.contains(&column).then(|| Amount::of(cell)).flatten();
            let cell = amount.map_or(cell, |amount| amount.digits);
            let fits = |decimal| has_mark(cell) && number(trimmed(cell), decimal).is_some();
            let (point, comma) = (fits(Decimal::Point), fits(Decimal::Comma));
            if point != comma {
                votes.entry(column).or_default()[usize::from(comma)] += 1;
                cast += 1;
            }
        }
        if cast >= ENOUGH_VOTES || seen >= MOST_CELLS {
            break;
        }
    }
    votes
}
