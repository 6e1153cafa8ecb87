//! What kind of error a script is told of, and whom an analyst is told to ask.

use serde_json::{Value, json};

use crate::cluster::*;
use crate::curious::*;
use crate::support::*;

/// The error's kind, node and key, and its message.
#[track_caller]
pub fn refusal(folder: &Folder, job: &str) -> (Value, String) {
    let said = folder.fails(&format!("{job} --json"), 2, &["error: "]);
    let error: Value = serde_json::from_str(said.lines().last().unwrap()).unwrap();
    (json!([error["kind"], error["node"], error["key"]]), error["message"].as_str().unwrap().into())
}

#[test]
fn each_cause_has_its_own_kind() {
    let cluster = offering_patients(Configs::Starter);
    cluster.set_policy(Node::Bob, "max_models", 1);
    let cluster = cluster.started();
    let fit = format!("fit {ON_TRAIN} {DEMO_LABEL}");
    let kind = |job: &str| refusal(&cluster, job).0;
    assert_eq!(kind(&format!("{fit} --l2 -1")), json!(["request", null, null]));
    assert_eq!(kind(&format!("evaluate {ON_TEST}")), json!(["model", null, null]));
    assert_eq!(kind("status --config nothing.toml"), json!(["config", null, null]));

    cluster.add_column("bob-train.csv", "rare", |row| u8::from(row == 0).to_string());
    let (grounds, message) = refusal(&cluster, &fit);
    assert_eq!(grounds, json!(["policy", "bob", "min_cell_rows"]));
    assert!(message.contains("a setting of Bob, which only its operator can change"), "{message}");
    cluster.add_column("bob-train.csv", "wrong", |row| ["1", "inf"][row % 2].into());
    assert_eq!(kind(&fit)[0], "data");

    reset_patients(&cluster);
    cluster.json(&fit);
    assert_eq!(kind(&format!("{fit} --replace --l2 0.01")), json!(["budget", "bob", "max_models"]));

    std::fs::remove_file(cluster.path("alice-state/audit.jsonl")).unwrap();
    std::os::unix::fs::symlink("/dev/full", cluster.path("alice-state/audit.jsonl")).unwrap();
    let (grounds, message) = refusal(&cluster, &fit);
    assert_eq!(grounds, json!(["storage", "alice", null]));
    assert!(message.contains("tell the operator of Alice"), "{message}");
}

#[test]
fn a_local_user_has_no_one_to_ask() {
    let folder = Folder::with_split(&Table::random(40, 2, 1));
    folder.write("state", "");
    let (grounds, message) =
        refusal(&folder, "fit --local --alice a.csv --bob b.csv --label y --state state");
    assert!(grounds[0] == "storage" && !message.contains("operator"), "{message}");
}

#[test]
fn one_row_to_score_is_too_few_whatever_its_id() {
    let cluster = offering_patients(Configs::Starter);
    cluster.allow("predict");
    let cluster = cluster.started();
    cluster.json(&format!("fit --alice train --bob train {DEMO_LABEL}"));
    cluster.copy_rows("alice-train.csv", "alice-test.csv", |row| row == 0);
    let (grounds, message) = refusal(&cluster, "predict --alice test --bob test");
    assert!(
        grounds[0] == "policy" && message.contains("min_predict_rows") && !message.contains("ID"),
        "{message}"
    );
}

#[test]
fn with_no_config_at_hand_both_ways_to_run_are_named() {
    Folder::new().fails("fit --alice a --bob b --label y", 2, &["--local", "--config"]);
}

#[test]
fn the_cs_blames_a_client_that_dies() {
    let cluster = Cluster::new().started();
    drop(cluster.start_long_training(""));
    let reason = cluster.await_log(Node::Cs, "failed", 1)["reason"].to_string();
    assert!(reason.contains("because the client was lost"), "{reason}");
}
