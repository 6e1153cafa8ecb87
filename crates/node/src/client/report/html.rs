//! What every part of the page needs.

use crate::client::study::{Grid, GridRow};

pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(text.to_owned(), |text, (sign, entity)| text.replace(sign, entity))
}

/// The title over a party's terms.
pub fn columns_of(party: &str) -> &'static str {
    match party {
        "alice" => "Alice’s columns",
        "bob" => "Bob’s columns",
        _ => "Both owners’ columns",
    }
}

/// A message, with what it has in backticks set as code.
pub fn prose(text: &str) -> String {
    let parts = Vec::from_iter(text.split('`').map(escape));
    if parts.len() % 2 == 0 {
        return escape(text);
    }
    let set = |(place, part)| if place % 2 == 1 { code_of(part) } else { part };
    parts.into_iter().enumerate().map(set).collect()
}

pub fn code(text: &str) -> String {
    code_of(escape(text))
}

fn code_of(escaped: String) -> String {
    format!("<code>{escaped}</code>")
}

pub fn table(number: usize, Grid { title, headings, rows, note }: &Grid) -> String {
    let cells = |cells: &[String]| {
        let cell = |own: &String| {
            format!(
                "<td{}>{}</td>",
                if own == "withheld" { " class=\"soft\"" } else { "" },
                escape(own)
            )
        };
        String::from_iter(cells.iter().map(cell))
    };
    let row = |GridRow { name, is_indented, cells: own }: &GridRow| {
        let class = if *is_indented { " class=\"indented\"" } else { "" };
        format!("<tr><th{class}>{}</th>{}</tr>\n", escape(name), cells(own))
    };
    format!(
        "<div class=\"wide\"><table class=\"journal\"><caption><b>Table {number}.</b> {}</caption>\
         <thead><tr>{}</tr></thead>\n<tbody>{}</tbody></table></div><p class=\"note\">{}</p>\n",
        escape(title),
        cells(headings),
        String::from_iter(rows.iter().map(row)),
        escape(note)
    )
}
