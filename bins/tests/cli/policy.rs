//! Owners decide, in their configs.

use serde_json::Value;

use crate::cluster::*;
use crate::support::*;

#[test]
fn whatever_is_not_granted_is_refused() {
    let cluster = Cluster::new();
    cluster.edit(
        "bob.toml",
        "[policy]",
        "[datasets.secret]\npath = \"bob-train.csv\"\nid = \"id\"\n[policy]",
    );
    cluster.offer(Node::Bob, "few", "path = \"few.csv\"\nid = \"id\"");
    cluster.write(
        "few.csv",
        &Vec::from_iter(cluster.read("bob-train.csv").lines().take(50)).join("\n"),
    );
    let cluster = cluster.started();
    cluster.train("");
    let train = format!("train {ON_TRAIN} --model other");
    let with_bobs = |data: &str| {
        format!("train --config client.toml --alice train --bob {data} {DEMO_LABEL} --model other")
    };
    let cases = [
        (format!("predict {ON_TEST}"), "`predict`"),
        (format!("op s2php {ON_TEST}"), "`op`"),
        (format!("{train} {DEMO_LABEL} --suite paper"), "allow_paper_suite"),
        (format!("{train} {DEMO_LABEL} --partition horizontal"), "share_column_totals"),
        (format!("{train} {DEMO_LABEL} --partition additive"), "share_column_totals"),
        (format!("{train} {DEMO_LABEL} --batch-size 4"), "min_batch_size"),
        (format!("{train} --id mean_texture --label malignant"), "`id`"),
        (format!("{train} --id id --label mean_texture"), "`label`"),
        (format!("{train} {DEMO_LABEL} --drop mean_texture"), "own config"),
        (with_bobs("few"), "min_rows"),
        (with_bobs("secret"), "no data set"),
        (with_bobs("bob-train.csv"), "no data set"),
    ];
    for (job, cause) in cases {
        cluster.fails(&job, 2, &[cause]);
    }
    assert_eq!(cluster.list("bob-state/models"), ["model.json"]);
}

#[test]
fn one_owner_can_keep_the_model_from_a_client() {
    let cluster = Cluster::new();
    cluster.grant_everything();
    cluster.edit("bob.toml", ", \"receive-model\"", "");
    let cluster = cluster.started();
    cluster.fails(&format!("train {ON_TRAIN} {DEMO_LABEL}"), 2, &["Bob", "--no-reveal"]);
    cluster.train("--no-reveal");
    assert!(
        cluster
            .json(&format!("evaluate {ON_TEST} --report page.html"))
            .get("coefficients")
            .is_none()
    );
    cluster.fails(&format!("op s2pm {ON_TRAIN}"), 2, &["no data set"]);
}

#[test]
fn each_owner_records_who_ran_what_and_what_was_released() {
    let mut cluster = Cluster::new().started();
    let trained = cluster.train("");
    cluster.start(Node::Alice);
    cluster.fails(&format!("predict {ON_TEST}"), 2, &["policy"]);
    cluster.await_log(Node::Alice, "failed", 1);
    let record = cluster.read("alice-state/audit.jsonl");
    let lines =
        Vec::from_iter(record.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    assert_eq!(
        Vec::from_iter(lines.iter().map(|line| &line["event"])),
        ["accepted", "released", "stored", "failed"]
    );
    assert_eq!([&lines[1]["job"], &lines[1]["client"]], [&trained["job"], &"analyst".into()]);
    assert_eq!(lines[1]["details"]["what"], "coefficients");
    assert_eq!(cluster.await_log(Node::Cs, "dealt", 1)["span"]["id"], trained["job"]);
    for text in [record, cluster.read("alice.log"), cluster.read("bob.log"), cluster.read("cs.log")]
    {
        assert!(
            !text.contains("T001") && !text.contains("17.77"),
            "an ID or a cell was written down"
        );
    }
}

#[test]
fn a_job_past_a_nodes_memory_budget_is_refused() {
    for (node, name) in [(Node::Cs, "the CS"), (Node::Bob, "Bob")] {
        let cluster = Cluster::new();
        cluster.write(
            &node.config(),
            &(cluster.read(&node.config()) + "[limits]\njob_memory_mb = 2\n"),
        );
        cluster.started().fails(
            &format!("train {ON_TRAIN} {DEMO_LABEL}"),
            2,
            &[name, "job_memory_mb"],
        );
    }
}

#[test]
fn a_wrong_config_is_an_error() {
    let cluster = Cluster::new();
    let starter = cluster.read("alice.toml");
    let cases = [
        ("min_rows", "min_row", "min_row"),
        ("\"evaluate\"", "\"evaluat\"", "evaluat"),
        ("[policy]", "[polcy]", "polcy"),
        ("version = 1", "version = 3", "version"),
        ("\"test\"]", "\"tset\"]", "tset"),
        ("bob.fingerprint", "cs.fingerprint", "one key"),
        ("bob.fingerprint", "gone.fingerprint", "gone.fingerprint"),
        ("alice.key", "gone.key", "init"),
        ("127.0.0.1:7102", "nowhere", "host:port"),
    ];
    for (right, wrong, cause) in cases {
        cluster.write("alice.toml", &starter.replace(right, wrong));
        assert_failure(
            &cluster.command(Node::Alice.program(), "health").output().unwrap(),
            2,
            &["alice.toml", cause],
        );
    }
}

#[test]
fn init_keeps_an_existing_key_and_config() {
    let cluster = Cluster::new();
    cluster.edit("bob.toml", "min_rows = 100", "min_rows = 500");
    let before = ["bob.key", "bob.toml", "bob.fingerprint"].map(|name| cluster.read(name));
    let output = cluster.command(Node::Bob.program(), "init").output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), before[2]);
    assert_eq!(["bob.key", "bob.toml", "bob.fingerprint"].map(|name| cluster.read(name)), before);
}
