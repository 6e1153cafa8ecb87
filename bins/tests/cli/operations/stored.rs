//! `models`, and whose a model is.

use std::fs;

use serde_json::{Value, json};

use super::*;

/// Each model's name and status.
fn statuses(models: &Value) -> Vec<String> {
    let model = |model: &Value| format!("{} {}", model["name"], model["status"]).replace('"', "");
    models["models"].as_array().unwrap().iter().map(model).collect()
}

fn as_other(command: &str) -> String {
    command.replace("--config client.toml", "") + " --config other/client.toml"
}

#[test]
fn another_client_can_neither_replace_nor_delete_nor_look_into_a_model() {
    let cluster = Cluster::new().started();
    cluster.add_client("other", "train,receive-model,delete-model");
    cluster.train("");
    let before = cluster.read("alice-state/models/model.json");
    let own = cluster.json("models show model");
    assert_eq!(
        [&own["yours"], &own["made_by"], &own["label"]],
        [&json!(true), &json!("analyst"), &json!("malignant")]
    );
    assert!(own["features"].as_array().unwrap().contains(&json!("mean_texture")));

    let others = cluster.json(&as_other("models show model"));
    assert!(
        others["yours"] == false
            && others.get("label").is_none()
            && others.get("features").is_none()
    );
    for command in [&training("--replace"), "models delete model"] {
        cluster.fails(&as_other(command), 2, &["another client's", "manage-models"]);
    }
    // Both owners must agree, and one who does keeps its share until then.
    cluster.succeeds_at(Node::Alice, "grant other --allow manage-models");
    cluster.hang_up(Node::Alice, "reloaded");
    for command in [&training("--replace"), "models delete model"] {
        cluster.fails(&as_other(command), 2, &["Bob's policy"]);
    }
    assert_eq!(cluster.read("alice-state/models/model.json"), before);

    cluster.succeeds_at(Node::Bob, "grant other --allow manage-models");
    cluster.hang_up(Node::Bob, "reloaded");
    cluster.json(&as_other(&training("--replace")));
    assert_eq!(cluster.json("models")["models"][0]["yours"], false);
}

#[test]
fn deleting_needs_leave_and_is_recorded() {
    let cluster = Cluster::new();
    cluster.succeeds_at(Node::Alice, "grant analyst --allow delete-model");
    cluster.succeeds_at(Node::Bob, "revoke analyst --allow delete-model");
    let cluster = cluster.started();
    cluster.train("--no-reveal");
    assert!(cluster.json("models show model")["features"].is_null());
    cluster.fails("models delete model", 2, &["Bob's policy", "delete-model"]);

    cluster.succeeds_at(Node::Bob, "grant analyst --allow delete-model");
    cluster.hang_up(Node::Bob, "reloaded");
    assert_eq!(cluster.json("models delete model")["at"], json!(["alice", "bob"]));
    assert_eq!(cluster.json("models --config client.toml"), json!({"models": []}));
    for command in ["models delete model", "models show model"] {
        cluster.fails(command, 2, &["neither owner has"]);
    }
    let record = cluster.read("bob-state/audit.jsonl");
    let last: Value = serde_json::from_str(record.lines().last().unwrap()).unwrap();
    assert_eq!([&last["event"], &last["client"], &last["model"]], ["deleted", "analyst", "model"]);
}

#[test]
fn an_operator_lists_and_deletes_its_own_shares() {
    let cluster = Cluster::new().started();
    cluster.train("--model risk");
    assert!(cluster.succeeds_at(Node::Bob, "models").contains("risk   analyst"));
    cluster.succeeds_at(Node::Bob, "models --delete risk");
    assert_eq!(statuses(&cluster.json("models")), ["risk half"]);
    assert_failure(&cluster.at(Node::Bob, "models --delete risk"), 2, &["no model `risk`"]);
}

#[test]
fn what_is_not_a_pair_is_reported_as_that_and_can_be_removed() {
    let (folder, local) = (Folder::with_split(&Table::random(30, 2, 1)), "--local --state s");
    assert_eq!(folder.json(&format!("models {local}")), json!({"models": []}));
    let files = format!("{local} --alice a.csv --bob b.csv");
    for model in ["damaged", "half", "mixed", "pending", "whole"] {
        folder.json(&format!("train {files} --label y {QUICK} --model {model}"));
    }
    let bobs = |file: &str| folder.path(&format!("s/bob/models/{file}"));
    fs::write(bobs("damaged.json"), "{").unwrap();
    fs::rename(bobs("half.json"), bobs("mixed.json")).unwrap();
    fs::rename(bobs("pending.json"), bobs("pending.pending")).unwrap();
    let models = folder.json(&format!("models {local}"));
    let expected = ["damaged damaged", "half half", "mixed mismatched", "pending ok", "whole ok"];
    assert_eq!(statuses(&models), expected);
    assert_eq!(models["models"][1]["held_by"], json!(["alice"]));
    folder.fails(
        &format!("predict {files} --model half"),
        2,
        &["Bob has no model", "half of a pair"],
    );

    for model in ["damaged", "half", "mixed", "pending"] {
        folder.json(&format!("models {local} delete {model}"));
    }
    assert_eq!([folder.list("s/alice/models"), folder.list("s/bob/models")], [["whole.json"]; 2]);
}

#[test]
fn a_model_of_format_version_1_is_listed_and_is_everyones() {
    let (cluster, stored) =
        (Cluster::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/s"));
    for owner in ["alice", "bob"] {
        let models = cluster.path(&format!("{owner}-state/models"));
        fs::create_dir_all(&models).unwrap();
        fs::copy(format!("{stored}/{owner}/models/private.json"), models.join("old.json")).unwrap();
    }
    let cluster = cluster.started();
    let old = cluster.json("models show old");
    assert!(old["status"] == "ok" && old["yours"].is_null() && old["label"] == "state", "{old}");
    cluster.train("--model old --replace");
    assert_eq!(cluster.json("models show old")["yours"], true);
}
