//! A study's tables at full precision, for CSV files and data frames.

use std::io::{self, Write};

use eva_data::text_cell;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Study, StudyModel};
use crate::client::fitted::{Reference, Term};
use crate::client::performance::Performance;

const FLOW: &str = "step party detail rows";
const DESCRIBE: &str = "column party level rows events share share_events share_non_events ones ones_events mean sd \
    mean_events sd_events mean_non_events sd_non_events gaps gaps_events woe information_value";
const TERMS: &str = "party name column reference status value std_error z p_value ci_low ci_high per odds_ratio \
    odds_ratio_low odds_ratio_high";
const MODELS: &str = "name status formula where rows events parameters log_likelihood aic pseudo_r_squared folds stored";
const METRICS: &str = "auc auc_std_error auc_ci_low auc_ci_high ks brier log_loss calibration_intercept \
    calibration_slope threshold accuracy precision recall f1";

/// One table. A cell that is withheld, or does not apply, is `null`.
#[derive(Serialize)]
pub struct Export {
    /// One of [`Export::NAMES`].
    pub name: &'static str,
    columns: Vec<String>,
    rows: Vec<Vec<Value>>,
}

impl Export {
    /// In the order of [`Study::exports`].
    pub const NAMES: [&str; 9] = [
        "flow",
        "describe",
        "crude",
        "models",
        "estimates",
        "joint_tests",
        "performance",
        "calibration",
        "roc",
    ];

    /// With an empty cell for `null`.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.columns.join(","))?;
        let cell = |cell: &Value| match cell {
            Value::Null => String::new(),
            Value::String(text) => text_cell(text),
            plain => plain.to_string(),
        };
        self.rows
            .iter()
            .try_for_each(|row| writeln!(out, "{}", Vec::from_iter(row.iter().map(cell)).join(",")))
    }
}

impl Study {
    /// Every table, also one with no rows.
    pub fn exports(&self) -> [Export; 9] {
        let estimates = || {
            self.models
                .iter()
                .filter_map(|own| Some((&own.name, own.fit.as_ref()?.estimates.as_ref()?)))
        };
        let of_terms = estimates()
            .flat_map(|(name, own)| with("model", name, terms(&own.terms, &own.references)));
        let of_tests =
            estimates().flat_map(|(name, own)| with("model", name, objects(&own.joint_tests)));
        let of_performances = |rows: fn(&Performance) -> Vec<Value>| {
            let each = self
                .models
                .iter()
                .flat_map(|model| model.performances().map(move |own| (model, own)));
            each.flat_map(|(model, (kind, found))| {
                with("model", &model.name, with("kind", kind, rows(found)))
            })
            .collect()
        };
        fn point(own: &[f64; 2]) -> Value {
            json!({ "false_positive_rate": own[0], "true_positive_rate": own[1] })
        }
        let tables: [(String, Vec<Value>); 9] = [
            (FLOW.into(), self.steps()),
            (DESCRIBE.into(), objects(&self.describe)),
            (TERMS.into(), terms(&self.crude, &self.crude_references)),
            (MODELS.into(), objects(&self.models)),
            (format!("model {TERMS} vif"), of_terms.collect()),
            ("model term statistic df p_value".into(), of_tests.collect()),
            (format!("model kind {METRICS}"), of_performances(|own| vec![json!(own.metrics)])),
            (
                "model kind decile rows positives predicted observed lift captured".into(),
                of_performances(|own| objects(&own.deciles)),
            ),
            (
                "model kind false_positive_rate true_positive_rate".into(),
                of_performances(|own| own.roc.iter().map(point).collect()),
            ),
        ];
        std::array::from_fn(|place| {
            let (columns, rows) = &tables[place];
            let columns = Vec::from_iter(columns.split(' ').map(String::from));
            let rows = rows
                .iter()
                .map(|row| columns.iter().map(|key| row[key].clone()).collect())
                .collect();
            Export { name: Export::NAMES[place], columns, rows }
        })
    }

    fn steps(&self) -> Vec<Value> {
        let flow = &self.flow;
        let mut steps = vec![
            json!({ "step": "file", "party": "alice", "rows": flow.alice_rows }),
            json!({ "step": "file", "party": "bob", "rows": flow.bob_rows }),
            json!({ "step": "matched", "rows": flow.matched }),
        ];
        steps.extend(
            flow.links
                .iter()
                .map(|own| json!({ "step": "linked", "detail": own.rule, "rows": own.rows })),
        );
        steps.extend(flow.left_out.iter().map(|own| json!({ "step": "left out", "party": own.party, "detail": own.reason, "rows": own.rows })));
        steps.extend([
            json!({ "step": "included", "rows": flow.rows }),
            json!({ "step": "events", "rows": flow.events }),
        ]);
        steps
    }
}

impl StudyModel {
    /// Those that it has, as `apparent` and `validated`.
    pub(crate) fn performances(&self) -> impl Iterator<Item = (&'static str, &Performance)> {
        [("apparent", &self.apparent), ("validated", &self.validation)]
            .into_iter()
            .filter_map(|(kind, own)| Some((kind, own.as_ref()?)))
    }
}

fn objects<T: Serialize>(all: &[T]) -> Vec<Value> {
    all.iter().map(|own| json!(own)).collect()
}

fn with(key: &str, text: &str, mut rows: Vec<Value>) -> Vec<Value> {
    rows.iter_mut().for_each(|row| row[key] = text.into());
    rows
}

fn terms(terms: &[Term], references: &[Reference]) -> Vec<Value> {
    let row = |term: &Term| {
        let mut row = json!(term);
        row["reference"] = json!(term.reference_in(references).map(|own| &own.value));
        row
    };
    terms.iter().map(row).collect()
}
