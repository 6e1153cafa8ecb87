//! One self-contained HTML page about a study, a fit, a training or an evaluation. It has no script.

mod charts;
mod deciles;
mod forest;
mod html;
mod methods;
mod performance;
mod study;

use eva_data::Scale;

use crate::client::cost::Cost;
use crate::client::outcome::{Coefficient, Model, Outcome};
use crate::client::study::count;
use crate::common::request::Split;
use html::{code, columns_of, escape, prose};

/// Which rows the page's metrics come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scored {
    /// Those that the model was trained on.
    TrainingRows,
    /// Whichever the user gave.
    OtherRows,
}

/// The page for `outcome`.
pub fn page(outcome: &Outcome, scored: Scored) -> String {
    let title = escape(&title(outcome));
    let sections = [
        findings(outcome, scored),
        methods::section(outcome),
        disclosed(outcome),
        cost(&outcome.cost),
    ];
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{}</style></head>\n<body><main>\n<h1>{title}</h1>\n{}\n\
         <footer>EVA-S2PLoR {}, job {}</footer>\n</main></body></html>\n",
        include_str!("style.css"),
        sections.join("\n"),
        env!("CARGO_PKG_VERSION"),
        outcome.job
    )
}

/// The findings alone, to stand in another page such as a notebook. The styles are nested in one
/// class, so that they touch nothing around them.
pub fn fragment(outcome: &Outcome, scored: Scored) -> String {
    format!(
        "<div class=\"eva-s2plor tex2jax_ignore mathjax_ignore\"><style>.eva-s2plor {{\n\
         max-width: 900px; padding: 8px 16px; background: Canvas; color: var(--ink);\n{}}}</style>\n{}</div>",
        include_str!("style.css").replace(":root", "&"),
        findings(outcome, scored)
    )
}

fn title(outcome: &Outcome) -> String {
    match (&outcome.study, outcome.estimates(), outcome.converged) {
        (Some(study), ..) if !study.title.trim().is_empty() => study.title.clone(),
        (Some(study), ..) => format!("A study of {}", study.label),
        (_, Some(estimates), _) => format!("Logistic regression of {}", estimates.label),
        (_, _, Some(true)) => "A logistic regression that stays in shares".into(),
        (_, _, Some(false)) => "A logistic regression by gradient descent".into(),
        (_, _, None) => "How well a model predicts".into(),
    }
}

fn findings(outcome: &Outcome, scored: Scored) -> String {
    if let Some(found) = &outcome.study {
        return study::sections(found, &pointer_to_notes(outcome)) + &notes(outcome);
    }
    let fit = outcome.fit.as_ref().zip(outcome.estimates());
    let sections = [
        overview(outcome),
        fit.map(|(fit, estimates)| forest::sections(fit, estimates)).unwrap_or_default(),
        outcome.measured().map(|found| performance::section(&found, scored)).unwrap_or_default(),
        if fit.is_some() { String::new() } else { coefficients(outcome) },
        notes(outcome),
    ];
    sections.join("\n")
}

fn overview(outcome: &Outcome) -> String {
    let mut text = String::new();
    if let Some(estimates) = outcome.estimates() {
        let event = estimates.event.as_ref().map(|event| format!("={event}")).unwrap_or_default();
        text += &format!("The outcome is {}. ", code(&(estimates.label.clone() + &event)));
    }
    if let Some(rows) = &outcome.rows {
        let split = match rows.partition {
            Split::Vertical => "split by columns",
            Split::Horizontal => "split by rows",
            Split::Additive => "held as sums",
        };
        let verb = match outcome.converged {
            Some(true) => "fitted",
            Some(false) => "trained",
            None => "evaluated",
        };
        let matched = if rows.matched_by_id { " matched by ID" } else { "" };
        let [used, alices, bobs] = [rows.rows, rows.alice_rows, rows.bob_rows].map(Some).map(count);
        text += &format!(
            "Two data owners {verb} {} on {used} rows{matched}, {split}. Alice has {alices} rows and Bob {bobs}.",
            code(&rows.model)
        );
    }
    if let Some(fit) = &outcome.fit {
        text += &fit
            .formula
            .as_ref()
            .map(|own| format!(" The model is {}.", code(own)))
            .unwrap_or_default();
        text += &format!(" {}", escape(&fit.settings().unwrap_or_default()));
    } else if let Some(settings) = outcome.settings {
        let (epochs, size, rate) = (settings.epochs, settings.batch_size, settings.learning_rate);
        text += &format!(
            " {epochs} epochs, batch size {size}, learning rate {rate}, L2 {}. This is gradient descent, and not a converged fit.",
            settings.l2
        );
    }
    let leak = "<p class=\"warning\">The paper suite does not keep inputs private.</p>";
    format!(
        "<p>{}{}</p>{}",
        text.trim_end(),
        pointer_to_notes(outcome),
        if outcome.suite == "private" { "" } else { leak }
    )
}

fn pointer_to_notes(outcome: &Outcome) -> String {
    match outcome.warnings.len() {
        0 => String::new(),
        1 => " Read the <a href=\"#notes\">note</a> before you rely on this.".into(),
        notes => format!(" Read the <a href=\"#notes\">{notes} notes</a> before you rely on this."),
    }
}

fn notes(outcome: &Outcome) -> String {
    let notes =
        String::from_iter(outcome.warnings.iter().map(|own| format!("<li>{}</li>\n", prose(own))));
    if notes.is_empty() {
        notes
    } else {
        format!("<h2 id=\"notes\">Notes</h2><ol class=\"notes\">{notes}</ol>")
    }
}

fn coefficients(outcome: &Outcome) -> String {
    let Some(Model { intercept, coefficients }) = &outcome.model else {
        return "<h2>Coefficients</h2><p>This job did not release them.</p>".into();
    };
    let unit = match outcome.rows.as_ref().map(|rows| rows.scale) {
        Some(Scale::Standard) => "one standard deviation",
        Some(Scale::Minmax) => "its whole range",
        _ => "one",
    };
    let largest = coefficients.iter().map(|c| c.value.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let row = |Coefficient { name, value, .. }: &Coefficient| {
        let odds = value.exp();
        let odds =
            if (1e-3..1e5).contains(&odds) { format!("{odds:.3}") } else { format!("{odds:.2e}") };
        let bar = charts::signed_bar(value / largest);
        format!("<tr><th>{}</th><td>{value:.4}</td><td>{odds}</td>{bar}</tr>\n", escape(name))
    };
    let tables = coefficients.chunk_by(|a, b| a.party == b.party).map(|own| {
        let owner = columns_of(own[0].party);
        format!(
            "<h3>{owner}</h3><table class=\"numbers\"><thead><tr><th>Feature</th><td>Coefficient</td>\
             <td>Odds ratio</td><td class=\"bar\"></td></tr></thead>\n{}</table>",
            String::from_iter(own.iter().map(row))
        )
    });
    format!(
        "<h2>Coefficients</h2><p>The odds ratio is the factor on the odds when a feature rises by {unit}. \
         The intercept is {intercept:.4}.</p>\n{}",
        String::from_iter(tables)
    )
}

fn cost(Cost { seconds, bytes, messages, flights, stages, .. }: &Cost) -> String {
    let stages = [
        ("Preparing the data", stages.preparing),
        ("Offline, at the CS", stages.offline),
        ("Online", stages.online),
        ("Verification", stages.verification),
        ("Waiting", stages.waiting),
    ];
    let rows = stages.map(|(name, time)| {
        format!("<tr><th>{name}</th><td>{time:.3} s</td>{}</tr>\n", charts::bar(time / seconds))
    });
    format!(
        "<h2>Cost</h2><p>{seconds:.3} s in all, and {:.2} MB in {messages} messages and {flights} flights. \
         The CS works while the owners do.</p>\n<table class=\"numbers\">{}</table>",
        *bytes as f64 / 1e6,
        rows.concat()
    )
}

fn disclosed(outcome: &Outcome) -> String {
    let groups = ["Every node", "Alice and Bob", "Bob", "The CS", "The client"].map(|node| {
        let items = outcome.disclosed.iter().filter(|disclosure| disclosure.to == node);
        let items = String::from_iter(
            items.map(|disclosure| format!("<li>{}</li>", escape(disclosure.what))),
        );
        if items.is_empty() { items } else { format!("<h3>{node}</h3><ul>{items}</ul>\n") }
    });
    format!(
        "<h2>What was disclosed, and to whom</h2><p>This holds if every node followed the protocol and the commodity server (CS) \
         colluded with neither owner. A model or a score itself says something about the data behind it.</p>\n{}",
        groups.concat()
    )
}
