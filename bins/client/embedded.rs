//! `--embedded`: what the Python package needs beyond `--json`. The two ship together, so none of
//! this is promised to other programs.

use anyhow::Result;
use eva_cli::events;
use eva_data::{Inspection, KEY_SEPARATOR};
use eva_node::Outcome;
use eva_node::report::{self, Scored};
use eva_node::study::Export;
use serde::Serialize;
use serde_json::json;
use tokio::sync::oneshot;

use crate::summary;

#[derive(Serialize)]
struct Shown<'a, T> {
    #[serde(flatten)]
    result: &'a T,
    text: String,
    html: Option<String>,
    scores: Option<Scores<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tables: Vec<Export>,
}

/// The IDs are as they were matched, with nothing added for spreadsheets.
#[derive(Serialize)]
struct Scores<'a> {
    id_columns: Vec<&'a str>,
    ids: &'a [String],
    separator: &'static str,
    probabilities: &'a [f64],
}

pub fn of_outcome(outcome: &Outcome) -> Result<String> {
    let scored = if outcome.converged.is_some() { Scored::TrainingRows } else { Scored::OtherRows };
    let scores = outcome.scores.as_ref().map(|eva_node::Scores { ids, probabilities }| Scores {
        id_columns: ids.iter().flat_map(|(names, _)| names.split(KEY_SEPARATOR)).collect(),
        ids: ids.as_ref().map_or(&[], |(_, ids)| ids),
        separator: KEY_SEPARATOR,
        probabilities,
    });
    let (text, html) = (summary::of_outcome(outcome), Some(report::fragment(outcome, scored)));
    let tables = outcome.study.iter().flat_map(|study| study.exports()).collect();
    Ok(serde_json::to_string(&Shown { result: outcome, text, html, scores, tables })?)
}

pub fn of_inspection(found: &Inspection) -> Result<String> {
    let shown = Shown {
        result: found,
        text: found.to_string(),
        html: None,
        scores: None,
        tables: Vec::new(),
    };
    Ok(serde_json::to_string(&shown)?)
}

pub fn tell_progress(done: u64, total: u64) {
    events::send(&json!({ "event": "progress", "done": done, "total": total }));
}

/// The caller holds standard input open, so its end means that no one waits for the job.
pub async fn caller_is_gone() {
    let (is_there, gone) = oneshot::channel::<()>();
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        drop(is_there);
    });
    let _ = gone.await;
}
