//! A study's report, in the order of a paper's results.

use super::html::{code, escape, prose, table};
use super::{forest, performance};
use crate::client::study::{Study, StudyModel, count};

/// `pointer` ends the first paragraph.
pub fn sections(study: &Study, pointer: &str) -> String {
    let flow = &study.flow;
    let mut page = format!(
        "<p>The outcome is {}, which {} of {} participants have ({:.1}%).{pointer}</p>\n<h2>Participants</h2>{}",
        code(&study.outcome()),
        count(Some(flow.events)),
        count(Some(flow.rows)),
        100.0 * flow.events as f64 / flow.rows as f64,
        diagram(study)
    );
    let mut numbers = 1..;
    let mut tables = |heading: &str, grids: Vec<_>| {
        let tables = String::from_iter(
            grids.iter().zip(&mut numbers).map(|(grid, number)| table(number, grid)),
        );
        if tables.is_empty() { tables } else { format!("{heading}{tables}") }
    };
    page += &tables("", Vec::from_iter(study.describe_grid()));
    page += &tables("<h2>Odds ratios</h2>", study.ratio_grids());
    page += &tables("<h2>Performance</h2>", Vec::from_iter(study.performance_grid()));
    page.extend(study.models.iter().map(model));
    page + &tables("<h2>Weight of evidence</h2>", Vec::from_iter(study.evidence_grid()))
}

fn diagram(study: &Study) -> String {
    let flow = &study.flow;
    let step = |class: &str, name: &str, rows, more: String| {
        format!("<div class=\"{class}\">{name} <b>{}</b>{more}</div>", count(rows))
    };
    let line = |rows, what: &str| format!("<br><span>{}: {}</span>", escape(what), count(rows));
    let links = flow.links.iter().map(|own| line(own.rows, &format!("by {}", own.rule)));
    let left_out = String::from_iter(flow.left_out.iter().map(|own| line(own.rows, &own.why())));
    let condition =
        study.condition.as_ref().map(|own| format!("<br>{}", code(own))).unwrap_or_default();
    format!(
        "<div class=\"flow\" role=\"figure\" aria-label=\"Flow of participants\">{}{}<i class=\"joining\"></i>{}\
         <i class=\"onward\"></i><div class=\"aside\">Left out{left_out}</div>{}</div>\n",
        step("source", "Alice’s file", Some(flow.alice_rows), String::new()),
        step("source", "Bob’s file", Some(flow.bob_rows), String::new()),
        step("step", "In both", flow.matched, links.collect()),
        step(
            "step",
            "In the study",
            Some(flow.rows),
            condition + &line(Some(flow.events), "with the outcome")
        ),
    )
}

fn model(model: &StudyModel) -> String {
    let heading = format!("<h2>Model: {}</h2>", escape(&model.name));
    let Some((fit, estimates)) =
        model.fit.as_ref().and_then(|fit| Some((fit, fit.estimates.as_ref()?)))
    else {
        return format!(
            "{heading}<p class=\"warning\">It has no fit: {}</p>\n",
            prose(model.problem.as_deref().unwrap_or_default())
        );
    };
    let rows = fit
        .condition
        .as_ref()
        .map(|own| format!(", for the rows where {}", code(own)))
        .unwrap_or_default();
    let curves = model.performances().last().map(|(kind, found)| {
        let rows = if kind == "validated" { "Cross-validated" } else { "On the fitted rows" };
        format!("<p class=\"note\">{rows}, by groups of rows of similar risk:</p><div class=\"figures pair\">{}</div>", performance::curves(found))
    });
    format!(
        "{heading}<p>{}{rows}.</p>\n{}<p class=\"note\">{}</p>{}\n",
        code(fit.formula.as_deref().unwrap_or_default()),
        forest::plot(fit, estimates),
        prose(&estimates.footnotes().join(" ")),
        curves.unwrap_or_default()
    )
}
