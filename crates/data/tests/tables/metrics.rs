//! The metrics against scikit-learn's, scipy's and pandas', from `tests/metrics/make.py`.

use eva_data::Evaluation;
use serde_json::{Value, json};

#[track_caller]
fn assert_agrees(actual: &Value, expected: &Value) {
    for (key, value) in expected.as_object().unwrap() {
        let (actual, expected) = (actual[key].as_f64().unwrap(), value.as_f64().unwrap());
        assert!((actual - expected).abs() < 1e-12, "{key}: {actual} is not {expected}");
    }
}

#[test]
fn metrics_and_deciles_match_the_reference() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../metrics/reference.json")).unwrap();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let list = |key| serde_json::from_value::<Vec<f64>>(case[key].clone()).unwrap();
        let mut evaluation = Evaluation::of(&list("scores"), &list("labels"));
        evaluation.set_threshold(case["metrics"]["threshold"].as_f64().unwrap());
        assert_agrees(&json!(evaluation.metrics), &case["metrics"]);
        let deciles = case["deciles"].as_array().unwrap();
        assert_eq!(evaluation.deciles.len(), deciles.len());
        evaluation.deciles.iter().zip(deciles).for_each(|(own, of)| assert_agrees(&json!(own), of));
    }
}

#[test]
fn rounding_does_not_break_ties() {
    let labels = [1.0, 0.0, 1.0, 0.0];
    let of = |scores: [f64; 4]| Evaluation::of_computed(&scores, &labels).metrics.auc.unwrap();
    assert_eq!(of([0.3 + 2e-16, 0.3, 0.3 + 1e-16, 0.3 - 1e-16]), 0.5);
    assert_eq!(of([0.3 + 1e-10, 0.3, 2e-15, 1e-15]), 0.75);
}

#[test]
fn one_row_of_a_class_gives_no_interval() {
    let metrics = Evaluation::of(&[0.9, 0.2, 0.1], &[1.0, 0.0, 0.0]).metrics;
    assert_eq!((metrics.auc, metrics.auc_ci_low, metrics.ks), (Some(1.0), None, Some(1.0)));
    assert_eq!(Evaluation::of(&[0.9], &[1.0]).metrics.ks, None);
}
