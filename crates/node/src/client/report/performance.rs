//! The report's part on how well a model predicts.

use eva_data::{Confusion, Metrics};

use super::{Scored, charts, deciles};
use crate::client::performance::Performance;

pub fn section(found: &Performance, scored: Scored) -> String {
    let Metrics {
        accuracy,
        precision,
        recall,
        f1,
        auc,
        threshold,
        auc_ci_low,
        auc_ci_high,
        ks,
        log_loss,
        brier,
    } = found.metrics.usual;
    let interval = auc_ci_low.zip(auc_ci_high);
    let interval =
        interval.map(|(low, high)| format!(" The AUC’s 95% interval is {low:.4} to {high:.4}."));
    let line = found.metrics.calibration_slope.zip(found.metrics.calibration_intercept);
    let line = line.map(|(slope, intercept)| {
        format!(" The calibration slope is {slope:.2}, and its intercept {intercept:.2}.")
    });
    let metrics = [
        ("AUC", auc),
        ("KS", ks),
        ("Log loss", Some(log_loss)),
        ("Brier score", Some(brier)),
        ("Accuracy", Some(accuracy)),
        ("Precision", Some(precision)),
        ("Recall", Some(recall)),
        ("F1", Some(f1)),
    ];
    let tiles = String::from_iter(metrics.map(|(name, value)| {
        let value =
            value.filter(|own| !own.is_nan()).map_or("–".into(), |value| format!("{value:.4}"));
        format!("<div><dt>{name}</dt><dd>{value}</dd></div>")
    }));
    let rows = match scored {
        Scored::TrainingRows => {
            format!("the {} training rows, so new data will likely do worse", found.rows())
        }
        Scored::OtherRows => format!("{} rows", found.rows()),
    };
    format!(
        "<h2>Performance</h2><p>On {rows}. A row counts as positive from a probability of {threshold}.{}{}</p>\n\
         <dl class=\"tiles\">{tiles}</dl>\n<div class=\"figures\">{}{}</div>\n{}",
        interval.unwrap_or_default(),
        line.unwrap_or_default(),
        curves(found),
        found.confusion.as_ref().map(confusion).unwrap_or_default(),
        deciles::table(&found.deciles),
    )
}

/// The ROC curve and the calibration plot.
pub fn curves(found: &Performance) -> String {
    let points = Vec::from_iter(found.calibration.iter().map(|bin| [bin.predicted, bin.observed]));
    let shares =
        Vec::from_iter(found.calibration.iter().map(|bin| bin.rows as f64 / found.rows() as f64));
    // Rare events would leave all the points in one corner.
    let largest = points.as_flattened().iter().copied().fold(0.0, f64::max);
    let end =
        [0.04, 0.1, 0.2, 0.4, 0.6, 0.8].into_iter().find(|&end| largest <= end).unwrap_or(1.0);
    let names = ["Mean predicted probability", "Share that is positive"];
    charts::curve("ROC curve", ["False positive rate", "True positive rate"], &found.roc, &[], 1.0)
        + &charts::curve("Calibration (dots grow with rows)", names, &points, &shares, end)
}

fn confusion(
    Confusion { true_positives, false_positives, true_negatives, false_negatives }: &Confusion,
) -> String {
    format!(
        "<figure><figcaption>Confusion matrix</figcaption><table class=\"confusion\">\
         <tr><td></td><th>Predicted positive</th><th>Predicted negative</th></tr>\
         <tr><th>Positive</th><td class=\"right\">{true_positives}</td><td>{false_negatives}</td></tr>\
         <tr><th>Negative</th><td>{false_positives}</td><td class=\"right\">{true_negatives}</td></tr>\
         </table></figure>"
    )
}
