//! Fits on running services, where the owners decide how rows count.

use super::frame::*;
use crate::cluster::*;

const ON_STUDY: &str = "fit --config client.toml --alice study --bob study --label y --replace";

/// Services with the starter policy, and a data set `study` with these further keys at each owner.
fn offering(frame: &Frame, columns: [&str; 2], keys: [&str; 2]) -> Cluster {
    let cluster = Cluster::starter();
    for ((node, columns), keys) in [Node::Alice, Node::Bob].into_iter().zip(columns).zip(keys) {
        let file = format!("{}-study.csv", node.name());
        cluster.write(&file, &frame.csv(columns));
        cluster.offer(node, "study", &format!("path = {file:?}\nlabel = \"y\"\n{keys}"));
    }
    cluster.started()
}

#[test]
fn the_starter_deployment_fits_the_demos_model() {
    let cluster = Cluster::starter().started();
    let (fitted, demo) =
        (cluster.json(&format!("fit {ON_TRAIN} {DEMO_LABEL}")), cluster.json("demo"));
    assert_eq!(names(&fitted), names(&demo));
    for (term, plain) in
        demo["terms"].as_array().unwrap().iter().zip(demo["plaintext_values"].as_array().unwrap())
    {
        assert_term(
            &fitted,
            term["name"].as_str().unwrap(),
            number(plain),
            number(&term["std_error"]),
        );
    }
    assert_eq!(
        cluster.json(&format!("evaluate {ON_TEST}"))["metrics"]["auc"],
        demo["metrics"]["auc"]
    );
    assert!(cluster.read("alice-state/audit.jsonl").contains("\"what\":\"estimates\""));
}

#[test]
fn only_the_owners_say_how_rows_count() {
    let frame = Frame::random(200, 2, 31).with("n", (0..200).map(|row| 1 + row % 3));
    let frame = frame.with("visits", (0..200).map(|row| row % 7));
    let cluster = offering(&frame, ["y x0", "x1 n visits"], ["", "weights = \"n\""]);
    let plain = frame.plain_with("x0 x1 visits", &frame.numbers("n"), 0.0);
    for options in ["", "--weights n"] {
        assert_terms(&cluster.json(&format!("{ON_STUDY} {options}")), "x0 x1 visits", &plain);
    }
    for (options, key) in [
        ("--weights visits", "`weights`"),
        ("--class-weight balanced", "(class_weight)"),
        ("--pool-below 1", "(pool_below)"),
    ] {
        cluster.fails(&format!("{ON_STUDY} {options}"), 2, &[key]);
    }

    let cluster = offering(&frame, ["y x0", "x1"], ["class_weight = \"balanced\"", ""]);
    let y = frame.numbers("y");
    let weights = Vec::from_iter(
        y.iter().map(|class| 100.0 / y.iter().filter(|y| *y == class).count() as f64),
    );
    assert_estimates_alone(&cluster.json(ON_STUDY), &frame.plain_with("x0 x1", &weights, 0.0));
}

#[test]
fn the_policys_least_cell_raises_the_line_for_pooling() {
    let ward = |row: usize| if row < 4 { "small" } else { ["a", "b"][row % 2] };
    let frame = Frame::random(200, 1, 32).with("ward", (0..200).map(ward));
    let fitted = offering(&frame, ["y x0", "ward"], ["", "pool_below = 1"]).json(ON_STUDY);
    assert_eq!(names(&fitted), ["(intercept)", "x0", "ward=b"]);
    assert!(!fitted.to_string().contains("small"));
}

#[test]
fn a_table_with_no_fit_names_its_outlier_and_leaves_the_old_model() {
    let frame = Frame::random(200, 2, 33);
    let slipped = frame
        .numbers("x1")
        .into_iter()
        .enumerate()
        .map(|(row, x)| if row == 3 { 900.0 } else { x });
    let frame = frame.clone().with("x1", slipped).with("result", frame.cells("y"));
    let mut cluster = offering(&frame, ["y x0", "x1 result"], ["", ""]);
    cluster.fails(ON_STUDY, 2, &["Bob's policy", "\"x1\"", "(max_outlier_share)"]);
    cluster.set_policy(Node::Bob, "max_outlier_share", 1);
    cluster.start(Node::Bob);
    cluster.json(&format!("{ON_STUDY} --l2 0.1"));
    let stored = cluster.read("bob-state/models/model.json");
    cluster.fails(ON_STUDY, 5, &["separated", "Bob: `x1` has an extreme outlier"]);
    assert_eq!(cluster.read("bob-state/models/model.json"), stored);
    assert!(!cluster.read("cs.log").contains("x1"));
    cluster.json(&format!("{ON_STUDY} --l2 0.1"));
}
