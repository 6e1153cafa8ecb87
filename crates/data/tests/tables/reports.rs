//! What users are shown: inspections, metrics and scores.

use eva_data::{Evaluation, inspect, write_scores};

use crate::support::*;

#[test]
fn an_inspection_shows_each_column() {
    let table = table("Title\nid;größe;town;note;y\na;1,5;Bonn;x;no\nb;;Kiel;x;yes\nc;4;Bonn;x;no");
    let inspection = inspect(&table, &dropping(&["note"]), &roles("id", "y"));
    let expected = "\
Format: semicolon-separated UTF-8, decimal comma, header in row 2
Size:   3 rows, 5 columns, 3 features

Column  Read as     Missing  Values
id      ID                   3 distinct IDs
größe   number            1  1.5 to 4
town    categories        0  `Bonn`, `Kiel`
note    dropped
y       label                `yes` is 1, `no` is 0

No problems found.";
    assert_eq!(inspection.to_string(), expected);
    assert!(inspection.is_usable());
}

#[test]
fn an_inspection_lists_every_problem_and_escapes_controls() {
    let table = table("id,x\x1b[2J,seen,y\na,1,2024-01-01,ill\na,o\x07ps,2024-01-02,well\n");
    let inspection = inspect(&table, &dropping(&[]), &roles("id", "y"));
    let shown = inspection.to_string();
    assert!(!inspection.is_usable());
    assert_eq!(serde_json::json!(inspection)["problems"].as_array().unwrap().len(), 4);
    assert!(shown.contains(r"o\u{7}ps") && shown.contains("`ill`, `well`"));
    assert!(!shown.contains(['\x1b', '\x07']));
}

#[test]
fn metrics_count_ties_as_halves() {
    let evaluation = Evaluation::of(&[0.9, 0.5, 0.5, 0.5, 0.2, 0.1], &[1., 1., 0., 0., 1., 0.]);
    let metrics = evaluation.metrics;
    assert_eq!([metrics.accuracy, metrics.precision], [0.5, 0.5]);
    assert_eq!([metrics.recall, metrics.f1], [2.0 / 3.0, 4.0 / 7.0]);
    assert!((metrics.auc.unwrap() - 6.0 / 9.0).abs() < 1e-15);
    assert_eq!((evaluation.confusion.false_positives, evaluation.roc.len()), (2, 5));
    let bins: Vec<_> = evaluation.calibration.iter().map(|bin| (bin.rows, bin.observed)).collect();
    assert_eq!(bins, [(1, 0.0), (1, 1.0), (3, 1.0 / 3.0), (1, 1.0)]);
}

#[test]
fn one_class_has_no_auc_and_long_curves_are_thinned() {
    let metrics = Evaluation::of(&[0.1, 0.2], &[0.0, 0.0]).metrics;
    assert_eq!((metrics.accuracy, metrics.f1, metrics.auc), (1.0, 0.0, None));
    let (scores, labels): (Vec<f64>, Vec<f64>) =
        (0..10_000).map(|i| (f64::from(i) / 1e4, f64::from(i % 3 == 0))).unzip();
    let roc = Evaluation::of(&scores, &labels).roc;
    assert_eq!((roc.len(), roc[0], roc[300]), (301, [0.0, 0.0], [1.0, 1.0]));
}

#[test]
fn scores_keep_their_digits_and_run_no_formula() {
    let ids = names(&["007", "-5", "=1+1", "@a", "-2+3", "a;=b", "+\"x\""]);
    let mut out = Vec::new();
    write_scores(&mut out, Some(("=id", &ids)), &[0.5; 7]).unwrap();
    let cells = ["007", "-5", "'=1+1", "'@a", "'-2+3", "\"a;=b\"", "\"'+\"\"x\"\"\""];
    let expected = generated("'=id,probability", 7, |row| format!("{},0.5", cells[row]));
    assert_eq!(String::from_utf8(out).unwrap(), expected);

    let mut out = Vec::new();
    write_scores(&mut out, None, &[0.1 + 0.2, 1e-30]).unwrap();
    assert_eq!(out, b"probability\n0.30000000000000004\n1e-30\n");
    assert!(write_scores(Vec::new(), Some(("id", &ids)), &[0.5]).is_err());
}
