//! An evaluation's further measures and its deciles, as text for a terminal.

use eva_data::{Decile, Metrics};
use eva_node::Performance;

pub fn of(evaluation: &Performance) -> String {
    let Metrics { threshold, auc_ci_low, auc_ci_high, log_loss, brier, ks, .. } =
        evaluation.metrics.usual;
    let calibration =
        evaluation.metrics.calibration_slope.zip(evaluation.metrics.calibration_intercept);
    let calibration = calibration.map(|(slope, intercept)| {
        format!(" Calibration slope {slope:.3}, intercept {intercept:.3}.")
    });
    let ks = ks.map(|ks| format!(", KS {ks:.4}")).unwrap_or_default();
    let interval = auc_ci_low.zip(auc_ci_high);
    let interval =
        interval.map(|(low, high)| format!(" The AUC's 95% interval is {low:.4} to {high:.4}."));
    format!(
        "A row counts as positive from {threshold}.{}\n\
         Log loss {log_loss:.4}, Brier score {brier:.4}{ks}.{}\n\n  \
         decile      rows  positives     probabilities  predicted  observed   lift  captured{}",
        interval.unwrap_or_default(),
        calibration.unwrap_or_default(),
        String::from_iter(evaluation.deciles.iter().map(line))
    )
}

fn line(decile: &Decile) -> String {
    let Decile { rows, positives, predicted, observed, lift, .. } = decile;
    let (least, most) = (decile.min_probability, decile.max_probability);
    let range = if least.is_nan() { "-".into() } else { format!("{least:.4} to {most:.4}") };
    format!(
        "\n  {:6}  {rows:8}  {positives:9}  {range:>16}  {predicted:9.4}  {observed:8.4}  \
         {lift:5.2}  {:7.1}%",
        decile.decile,
        100.0 * decile.captured
    )
}
