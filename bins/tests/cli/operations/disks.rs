//! Full disks, unusable folders and missing data. A limit on a file's size stands in for a full disk.

use std::fs;

use serde_json::Value;

use super::*;

const AUDIT: &str = "bob-state/audit.jsonl";

fn events(lines: &str) -> Vec<String> {
    let event =
        |line| serde_json::from_str::<Value>(line).unwrap()["event"].as_str().unwrap().into();
    lines.lines().map(event).collect()
}

#[test]
fn a_full_disk_leaves_no_torn_line_in_the_audit_record() {
    let cluster = Cluster::new().started();
    // Longer than the log, which is under the same limit.
    let earlier = format!("{{\"event\":\"earlier\",\"details\":\"{}\"}}\n", "x".repeat(100_000));
    fs::create_dir(cluster.path("bob-state")).unwrap();
    cluster.write(AUDIT, &earlier);
    cluster.limit(Node::Bob, Resource::Fsize, Some(earlier.len() as u64 + 40));
    cluster.fails(&training(""), 2, &["Bob cannot write the audit record"]);
    assert!(cluster.read(AUDIT) == earlier);

    cluster.limit(Node::Bob, Resource::Fsize, None);
    cluster.train("");
    assert_eq!(events(&cluster.read(AUDIT)), ["earlier", "accepted", "released", "stored"]);
}

#[test]
fn a_line_that_was_torn_before_does_not_spoil_the_next() {
    let (cluster, torn) = (Cluster::new().started(), "{\"action\":\"tra");
    fs::create_dir(cluster.path("bob-state")).unwrap();
    cluster.write(AUDIT, torn);
    cluster.train("");
    let record = cluster.read(AUDIT);
    let (first, rest) = record.split_once('\n').unwrap();
    assert_eq!((first, &events(rest)[0][..]), (torn, "accepted"));
}

#[test]
fn a_disk_that_fills_up_shows_in_health_and_status_and_fails_a_training_at_once() {
    let cluster = Cluster::new().started();
    cluster.limit(Node::Bob, Resource::Fsize, Some(10_000));
    assert_failure(&cluster.at(Node::Bob, "health"), 2, &["Bob cannot write to the state folder"]);
    let status = cluster.run("status");
    assert!(status.status.code() == Some(2) && stderr(&status).contains("Bob cannot write"));
    cluster.fails(&training(""), 2, &["Bob cannot use its model store"]);
    assert!(cluster.logged(Node::Cs, "dealing").is_empty());

    cluster.limit(Node::Bob, Resource::Fsize, None);
    cluster.succeeds_at(Node::Bob, "health");
}

#[test]
fn a_service_does_not_start_without_its_state_folder_or_data() {
    let cluster = Cluster::starter();
    cluster.edit("alice.toml", "127.0.0.1:7101", "127.0.0.1:0");
    cluster.write("alice-state", "a file, where no one can write, root included");
    fs::remove_file(cluster.path("alice-test.csv")).unwrap();
    let causes = ["Alice cannot write to the state folder", "Alice cannot read data set `test`"];
    assert_failure(&cluster.at(Node::Alice, ""), 2, &causes);
}

#[test]
fn a_config_of_version_1_still_starts_without_its_data_but_is_unhealthy() {
    let cluster = Cluster::new();
    fs::remove_file(cluster.path("alice-test.csv")).unwrap();
    assert!(cluster.succeeds_at(Node::Alice, "check --quick").contains("alice-test.csv"));
    assert_failure(&cluster.at(Node::Alice, "check"), 2, &["alice-test.csv"]);
    let cluster = cluster.started();
    assert!(cluster.await_log(Node::Alice, "unhealthy", 1).to_string().contains("alice-test.csv"));
    assert_failure(&cluster.at(Node::Alice, "health"), 2, &["data set `test`"]);
    assert_eq!(cluster.json("status")["warnings"][0], "Alice cannot read data set `test`");
    cluster.train("");
}

#[test]
fn check_names_every_problem_and_changes_nothing() {
    let cluster = Cluster::starter();
    for (node, _) in NAMES {
        assert!(cluster.succeeds_at(node, "check").contains("no problems"));
    }
    assert!(!cluster.path("alice-state").exists());

    cluster.write("alice-state", "");
    for file in ["alice-test.csv", "cs.fingerprint", "alice.key"] {
        fs::remove_file(cluster.path(file)).unwrap();
    }
    cluster.edit("alice.toml", "127.0.0.1:7102", "nowhere");
    cluster.edit("alice.toml", "datasets = [", "datasets = [\"absent\", ");
    cluster.edit("alice-train.csv", "malignant", "renamed");
    let causes = [
        "state folder",
        "alice-test.csv",
        "cs.fingerprint",
        "alice.key",
        "Bob needs an `address`",
        "`absent`",
        "`malignant`",
        "found 7 problems",
    ];
    assert_failure(&cluster.at(Node::Alice, "check"), 2, &causes);
    assert_failure(&cluster.at(Node::Alice, "check --quick"), 2, &["found 6 problems"]);
}
