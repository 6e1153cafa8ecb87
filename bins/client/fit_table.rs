//! A fit's table as text for a terminal.

use eva_cli::printable;
use eva_node::fitted::{Estimates, FitSummary, Term};

/// A longer name pushes its own row out, and not the whole table.
const WIDEST_NAME: usize = 60;

/// The table and its footnotes. Each of `beside` is one more column, with its title.
pub fn of(fit: &FitSummary, estimates: &Estimates, beside: &[(&str, Vec<String>)]) -> String {
    let titles = ["party", "term"].iter().chain(fit.headings()).chain(beside.iter().map(|c| &c.0));
    let mut rows = vec![Vec::from_iter(titles.map(ToString::to_string))];
    let row = |(place, term): (usize, &Term)| {
        let party = if term.column.is_some() { term.party } else { "" };
        let more = beside.iter().map(|(_, cells)| cells[place].clone());
        [party.into(), printable(&term.name)]
            .into_iter()
            .chain(fit.cells(term))
            .chain(more)
            .collect()
    };
    rows.extend(estimates.terms.iter().enumerate().map(row));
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
