//! A paragraph that an author can adapt for a paper.

use eva_data::Join;

use super::html::{code, escape};
use crate::client::fitted::FitSummary;
use crate::client::outcome::{Outcome, Rows};
use crate::client::study::Study;
use crate::common::request::Split;

/// Empty unless the job gave estimates or a study.
pub fn section(outcome: &Outcome) -> String {
    let sentences = match (&outcome.study, &outcome.rows, &outcome.fit) {
        (Some(study), ..) => [of_data(&study.rows, !study.flow.links.is_empty()), of_study(study)],
        (_, Some(rows), Some(fit)) if fit.estimates.is_some() => {
            [of_data(rows, !rows.links.is_empty()), of_fit(fit)]
        }
        _ => return String::new(),
    };
    format!(
        "<h2>Methods</h2><p class=\"note\">A draft to adapt.</p><p class=\"methods\">{}</p>",
        sentences.join(" ")
    )
}

fn of_data(rows: &Rows, is_linked: bool) -> String {
    let key =
        if is_linked { "deterministic rules on identifying fields" } else { "a common identifier" };
    let joining = match (rows.partition, rows.join) {
        (Split::Horizontal, _) => "Each held the same variables for different people.".into(),
        (_, Some(Join::Hidden)) => format!(
            "Records were linked by {key}, without either organisation learning which people they had in common."
        ),
        (_, Some(Join::Open)) => {
            format!("Records were linked by {key}, by private set intersection.")
        }
        (_, None) => "Records were paired by their order in the two files.".into(),
    };
    format!(
        "Data held by two organisations were analysed by secure multi-party computation (EVA-S2PLoR {}), so that neither \
         passed its records to the other or to the analyst. {joining}",
        env!("CARGO_PKG_VERSION")
    )
}

fn of_fit(fit: &FitSummary) -> String {
    let model = fit
        .formula
        .as_ref()
        .map(|own| format!(" ({}), leaving out records with a missing value", code(own)));
    let intervals = if fit.has_inference() {
        " Confidence intervals and p-values are Wald’s, two-sided."
    } else {
        ""
    };
    format!(
        "A logistic regression was fitted by maximum likelihood{}.{intervals} {}",
        model.unwrap_or_default(),
        escape(&fit.settings().unwrap_or_default())
    )
}

fn of_study(study: &Study) -> String {
    let models = study.models.iter().filter_map(|own| {
        Some(format!("{} ({})", escape(&own.name), code(own.fit.as_ref()?.formula.as_ref()?)))
    });
    let models = Vec::from_iter(models).join("; ");
    let mut folds = Vec::from_iter(
        study.models.iter().filter(|own| own.validation.is_some()).filter_map(|own| own.folds),
    );
    folds.sort_unstable();
    folds.dedup();
    let folds = Vec::from_iter(folds.iter().map(|own| format!("{own}-fold"))).join(" or ");
    let condition =
        study.condition.as_ref().map(|own| format!(" and met {}", code(own))).unwrap_or_default();
    let sentences = [
        (true, format!("We included the linked records that had a known outcome ({}){condition}.", code(&study.label))),
        (!study.describe.is_empty(), "Characteristics are given by outcome, as counts and percentages or as means and standard deviations.".into()),
        (!study.crude.is_empty(), "Crude odds ratios come from a logistic regression on each variable alone.".into()),
        (!models.is_empty(), format!("Adjusted odds ratios come from these logistic regressions: {models}.")),
        (
            !study.crude.is_empty() || !models.is_empty(),
            "Each was fitted by maximum likelihood to the records with no missing value in its variables, with Wald 95% \
             confidence intervals and no correction for multiple comparisons."
                .into(),
        ),
        (
            !models.is_empty(),
            "Discrimination is given as the area under the ROC curve with DeLong’s interval, computed from finely binned \
             predictions, and calibration by groups of similar risk."
                .into(),
        ),
        (!folds.is_empty(), format!("Internal validation used {folds} cross-validation, with the out-of-fold predictions pooled.")),
        (
            study.min_cell_rows > 1,
            format!("Counts under {}, those that would give them by subtraction, and the estimates that rest on them were withheld.", study.min_cell_rows),
        ),
    ];
    Vec::from_iter(
        sentences.into_iter().filter_map(|(applies, text): (_, String)| applies.then_some(text)),
    )
    .join(" ")
}
