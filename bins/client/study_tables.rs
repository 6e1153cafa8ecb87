//! A study's tables as text for a terminal.

use eva_cli::printable;
use eva_node::study::{Grid, GridRow, Study};

pub fn of(study: &Study) -> String {
    let grids =
        [study.flow_grid()].into_iter().chain(study.describe_grid()).chain(study.ratio_grids());
    let grids = grids.chain(study.performance_grid()).chain(study.evidence_grid());
    let title = (!study.title.is_empty()).then(|| printable(&study.title));
    let stored = study
        .models
        .iter()
        .filter(|own| own.stored)
        .map(|own| format!("Stored model `{}`.", own.name));
    Vec::from_iter(title.into_iter().chain(grids.map(|own| text(&own))).chain(stored)).join("\n\n")
}

fn text(Grid { title, headings, rows, note }: &Grid) -> String {
    let cells = |GridRow { name, is_indented, cells }: &GridRow| {
        let name = format!("{}{name}", if *is_indented { "  " } else { "" });
        Vec::from_iter([&name].into_iter().chain(cells).map(|own| printable(own)))
    };
    let rows = Vec::from_iter(
        [headings.iter().map(|own| printable(own)).collect()]
            .into_iter()
            .chain(rows.iter().map(cells)),
    );
    let lines = [printable(title), crate::fit_table::columns(&rows, 1), printable(note)];
    lines.map(|own| own.trim_end().to_owned()).join("\n").trim_end().into()
}
