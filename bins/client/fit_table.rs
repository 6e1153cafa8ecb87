//! A fit's table as text for a terminal.

use eva_cli::printable;
use eva_node::fitted::{Estimates, FitSummary, significant};

/// A longer name pushes its own row out, and not the whole table.
const WIDEST_NAME: usize = 60;

/// The table and its footnotes. The `plaintext` values, if any, stand before the estimates.
pub fn of(fit: &FitSummary, estimates: &Estimates, plaintext: Option<&[f64]>) -> String {
    let titles = ["party", "term"].into_iter().chain(plaintext.map(|_| "plaintext"));
    let mut rows =
        vec![Vec::from_iter(titles.chain(fit.headings().iter().copied()).map(String::from))];
    for (place, term) in estimates.terms.iter().enumerate() {
        let party = if term.column.is_some() { term.party } else { "" };
        let mut row = vec![party.into(), printable(&term.name)];
        row.extend(plaintext.map(|values| significant(values[place], 4)));
        row.extend(fit.cells(term));
        rows.push(row);
    }
    let footnotes = estimates.footnotes().into_iter().map(|note| format!("\n{}", printable(&note)));
    columns(&rows, 2) + &String::from_iter(footnotes)
}

/// The first cells of a row are `names`, and the rest are set to the right. No row is longer than the first.
pub fn columns(rows: &[Vec<String>], names: usize) -> String {
    let width = |at: usize| {
        rows.iter().filter_map(|row| Some(row.get(at)?.chars().count())).max().unwrap_or(0)
    };
    let widths = Vec::from_iter((0..rows[0].len()).map(|at| width(at).min(WIDEST_NAME)));
    let lines = rows.iter().map(|row| {
        let cells =
            row.iter().zip(&widths).enumerate().map(|(at, (cell, &width))| match at < names {
                true => format!("  {cell:width$}"),
                false => format!("  {cell:>width$}"),
            });
        String::from_iter(cells).trim_end().to_owned() + "\n"
    });
    lines.collect()
}
