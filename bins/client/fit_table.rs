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
    let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows[0].len()).map(|at| width(at).min(WIDEST_NAME)));
    let lines = rows.iter().map(|row| {
        let cells = row.iter().zip(&widths).enumerate().map(|(at, (cell, &width))| match at {
            0 | 1 => format!("  {cell:width$}"),
            _ => format!("  {cell:>width$}"),
        });
        String::from_iter(cells) + "\n"
    });
    let footnotes = estimates.footnotes().into_iter().map(|note| format!("\n{}", printable(&note)));
    String::from_iter(lines.chain(footnotes))
}
