//! Results as text for a terminal.

use eva_cli::printable;
use eva_data::{Join, Metrics};
use eva_node::demo::{CREDIT, Demo};
use eva_node::{Cost, Model, Outcome, Rows, RuleCount};
use indicatif::DecimalBytes;
use serde_json::Value;

use crate::fit_table;

pub fn of_outcome(outcome: &Outcome) -> String {
    let measured = outcome.measured();
    let sections = [
        outcome.study.as_ref().map(crate::study_tables::of),
        outcome.rows.as_ref().map(|rows| heading(outcome, rows)),
        outcome.rows.as_ref().and_then(links),
        table(outcome, None),
        measured.as_ref().map(|found| metrics(&[("model", &found.metrics.usual)])),
        measured.as_ref().map(crate::performance::of),
        outcome.result.as_ref().map(numbers),
        Some(cost(outcome)),
    ];
    Vec::from_iter(sections.into_iter().flatten()).join("\n\n")
}

pub fn of_demo(demo: &Demo) -> String {
    let outcome = &demo.outcome;
    let story = format!(
        "A clinic (Alice) has the diagnoses of breast tumours, and the texture of their cells.\n\
         A laboratory (Bob) has the cells' size and outline. Four nodes on this machine make one model of malignancy.\n\
         Data: {CREDIT}."
    );
    let comparison = outcome.evaluation.as_ref().map(|secure| {
        let models = [
            ("joint, secure", &secure.metrics),
            ("joint, plaintext", &demo.plaintext),
            ("Alice alone", &demo.alice_alone),
        ];
        let error = demo.max_weight_error;
        format!(
            "On held-out rows:\n{}\nThe secure weights are within {error:.1e} of plaintext's.",
            metrics(&models)
        )
    });
    let sections = [
        Some(story),
        outcome.rows.as_ref().map(|rows| heading(outcome, rows)),
        table(outcome, Some(&demo.plaintext_values)),
        comparison,
        Some(cost(outcome)),
    ];
    Vec::from_iter(sections.into_iter().flatten()).join("\n\n")
}

fn heading(outcome: &Outcome, rows: &Rows) -> String {
    let Rows { model, rows: used, alice_rows, bob_rows, .. } = rows;
    let files = format!("of Alice's {alice_rows} and Bob's {bob_rows}");
    let matched = match rows.join {
        Some(Join::Hidden) => format!(" that a hidden join matched, {files}"),
        Some(Join::Open) => format!(" whose IDs matched, {files}"),
        None => String::new(),
    };
    let is_secret = outcome.model.is_none() && outcome.estimates().is_none();
    let secrecy = if is_secret { "\nIts coefficients stay in shares." } else { "" };
    if let Some(fit) = &outcome.fit {
        let settings = fit.settings().map(|settings| format!(" {settings}")).unwrap_or_default();
        return format!(
            "Fitted model `{model}` on {used} rows{matched}.\nConverged in {} passes.{settings}{secrecy}",
            fit.passes
        );
    }
    let Some(settings) = outcome.settings else {
        return format!("Scored {used} rows{matched} with model `{model}`.");
    };
    format!(
        "Trained model `{model}` on {used} rows{matched}.\n\
         {} epochs, batch size {}, learning rate {}, l2 {}.\n\
         This is gradient descent, and not a converged fit: `eva-client fit` gives that.{secrecy}",
        settings.epochs, settings.batch_size, settings.learning_rate, settings.l2
    )
}

fn links(rows: &Rows) -> Option<String> {
    let line = |link: &RuleCount| format!("\n  {:>9}  {}", link.rows, printable(&link.rule));
    (!rows.links.is_empty())
        .then(|| format!("     linked  by rule{}", String::from_iter(rows.links.iter().map(line))))
}

fn table(outcome: &Outcome, plaintext: Option<&[f64]>) -> Option<String> {
    match outcome.fit.as_ref().zip(outcome.estimates()) {
        Some((fit, estimates)) => Some(fit_table::of(fit, estimates, plaintext)),
        None => outcome.model.as_ref().map(coefficients),
    }
}

fn coefficients(model: &Model) -> String {
    let mut rows = vec![("", "(intercept)".to_owned(), model.intercept)];
    rows.extend(model.coefficients.iter().map(|c| (c.party, printable(&c.name), c.value)));
    let width = rows.iter().map(|row| row.1.chars().count()).max().unwrap_or(0).min(60);
    let lines = rows
        .iter()
        .map(|(party, name, value)| format!("\n  {party:5}  {name:width$}  {value:>12.6}"));
    format!("  party  {:width$}  {:>12}{}", "feature", "coefficient", String::from_iter(lines))
}

fn metrics(models: &[(&str, &Metrics)]) -> String {
    let width = models.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let lines = models.iter().map(|(name, metrics)| {
        let Metrics { accuracy, precision, recall, f1, auc, .. } = metrics;
        let [accuracy, precision, recall, f1, auc] =
            [*accuracy, *precision, *recall, *f1, auc.unwrap_or(f64::NAN)]
                .map(|own| if own.is_nan() { "-".into() } else { format!("{own:.4}") });
        format!("\n  {name:width$}  {accuracy:>8}  {precision:>9}  {recall:>6}  {f1:>6}  {auc:>6}")
    });
    format!(
        "  {:width$}  accuracy  precision  recall      F1     AUC{}",
        "",
        String::from_iter(lines)
    )
}

/// In the form that `op` reads: one number, or one row, a line.
fn numbers(result: &Value) -> String {
    let line = |row: &Value| row.to_string().trim_matches(['[', ']']).to_owned();
    Vec::from_iter(result.as_array().into_iter().flatten().map(line)).join("\n")
}

fn cost(outcome: &Outcome) -> String {
    let Cost { seconds, bytes, messages, flights, stages, .. } = &outcome.cost;
    format!(
        "Verified ({} suite) in {seconds:.3} s: {} in {messages} messages and {flights} flights.\n\
         Preparing {:.3} s, offline {:.3} s, online {:.3} s, verification {:.3} s, waiting {:.3} s.",
        outcome.suite,
        DecimalBytes(*bytes),
        stages.preparing,
        stages.offline,
        stages.online,
        stages.verification,
        stages.waiting
    )
}
