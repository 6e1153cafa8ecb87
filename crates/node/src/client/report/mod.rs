//! One self-contained HTML page about a fit, a training or an evaluation. It has no script.

mod charts;
mod deciles;
mod forest;
mod html;

use eva_data::{Confusion, Evaluation, Metrics, Scale};

use crate::client::cost::Cost;
use crate::client::outcome::{Coefficient, Model, Outcome};
use crate::common::request::Split;
use html::{columns_of, escape};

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
    let name = escape(outcome.rows.as_ref().map_or("", |rows| &rows.model));
    let sections = [findings(outcome, scored), cost(&outcome.cost), disclosed(outcome)];
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>Model {name}</title>\n<style>\n{}</style></head>\n<body><main>\n<h1>Model {name}</h1>\n{}\n\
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

fn findings(outcome: &Outcome, scored: Scored) -> String {
    let fit = outcome.fit.as_ref().zip(outcome.estimates());
    let sections = [
        overview(outcome),
        fit.map(|(fit, estimates)| forest::sections(fit, estimates)).unwrap_or_default(),
        outcome.evaluation.as_ref().map(|found| evaluation(found, scored)).unwrap_or_default(),
        if fit.is_some() { String::new() } else { coefficients(outcome) },
    ];
    sections.join("\n")
}

fn overview(outcome: &Outcome) -> String {
    let mut text = format!(
        "Logistic regression by two data owners. Verified, with the {} suite.",
        outcome.suite
    );
    if let Some(rows) = &outcome.rows {
        let split = match rows.partition {
            Split::Vertical => "split by columns",
            Split::Horizontal => "split by rows",
            Split::Additive => "held as sums",
        };
        let verb = match outcome.converged {
            Some(true) => "Fitted",
            Some(false) => "Trained",
            None => "Evaluated",
        };
        let matched = if rows.matched_by_id { " matched by ID" } else { "" };
        let (used, alices, bobs) = (rows.rows, rows.alice_rows, rows.bob_rows);
        text += &format!(
            " {verb} on {used} rows{matched}, {split}. Alice has {alices} rows and Bob {bobs}."
        );
    }
    if let Some(fit) = &outcome.fit {
        text +=
            &format!(" Converged in {} passes. {}", fit.passes, fit.settings().unwrap_or_default());
    } else if let Some(settings) = outcome.settings {
        let (epochs, size, rate) = (settings.epochs, settings.batch_size, settings.learning_rate);
        text += &format!(
            " {epochs} epochs, batch size {size}, learning rate {rate}, L2 {}. This is gradient descent, and not a converged fit.",
            settings.l2
        );
    }
    let leak =
        (outcome.suite != "private").then_some("The paper suite does not keep inputs private.");
    let warnings = leak.into_iter().chain(outcome.warnings.iter().map(String::as_str));
    let warnings = warnings.map(|warning| format!("<p class=\"warning\">{}</p>", escape(warning)));
    format!("<p>{text}</p>{}", String::from_iter(warnings))
}

fn evaluation(found: &Evaluation, scored: Scored) -> String {
    let Metrics { accuracy, precision, recall, f1, auc, threshold, .. } = found.metrics;
    let interval = found.metrics.auc_ci_low.zip(found.metrics.auc_ci_high);
    let interval = interval.map_or(String::new(), |(low, high)| {
        format!(" The AUC’s 95% interval is {low:.4} to {high:.4}.")
    });
    let metrics = [
        ("Accuracy", Some(accuracy)),
        ("Precision", Some(precision)),
        ("Recall", Some(recall)),
        ("F1", Some(f1)),
        ("AUC", auc),
        ("KS", found.metrics.ks),
        ("Log loss", Some(found.metrics.log_loss)),
        ("Brier score", Some(found.metrics.brier)),
    ];
    let tiles = String::from_iter(metrics.map(|(name, value)| {
        let value = value.map_or("–".into(), |value| format!("{value:.4}"));
        format!("<div><dt>{name}</dt><dd>{value}</dd></div>")
    }));
    let Confusion { true_positives, false_positives, true_negatives, false_negatives } =
        found.confusion;
    let total = true_positives + false_positives + true_negatives + false_negatives;
    let rows = match scored {
        Scored::TrainingRows => {
            format!("the {total} training rows, so new data will likely do worse")
        }
        Scored::OtherRows => format!("{total} rows"),
    };
    let calibration =
        Vec::from_iter(found.calibration.iter().map(|bin| [bin.predicted, bin.observed]));
    let shares = Vec::from_iter(found.calibration.iter().map(|bin| bin.rows as f64 / total as f64));
    format!(
        "<h2>Performance</h2><p>On {rows}. A row counts as positive from a probability of {threshold}.{interval}</p>\n\
         <dl class=\"tiles\">{tiles}</dl>\n<div class=\"figures\">{}{}\n\
         <figure><figcaption>Confusion matrix</figcaption><table class=\"confusion\">\
         <tr><td></td><th>Predicted positive</th><th>Predicted negative</th></tr>\
         <tr><th>Positive</th><td class=\"right\">{true_positives}</td><td>{false_negatives}</td></tr>\
         <tr><th>Negative</th><td>{false_positives}</td><td class=\"right\">{true_negatives}</td></tr>\
         </table></figure></div>\n{}",
        charts::curve("ROC curve", ["False positive rate", "True positive rate"], &found.roc, &[]),
        charts::curve(
            "Calibration (dots grow with rows)",
            ["Mean predicted probability", "Share that is positive"],
            &calibration,
            &shares
        ),
        deciles::table(&found.deciles),
    )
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
    let groups = ["Every node", "Alice and Bob", "The client"].map(|node| {
        let items = outcome.disclosed.iter().filter(|disclosure| disclosure.to == node);
        let items = String::from_iter(
            items.map(|disclosure| format!("<li>{}</li>", escape(disclosure.what))),
        );
        format!("<h3>{node}</h3><ul>{items}</ul>\n")
    });
    format!(
        "<h2>What was disclosed, and to whom</h2><p>This holds if every node followed the protocol and the CS \
         colluded with neither owner. A model or a score itself says something about the data behind it.</p>\n{}",
        groups.concat()
    )
}
