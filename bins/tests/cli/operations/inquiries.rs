//! `status` and `datasets`.

use serde_json::{Value, json};

use super::*;

/// The exit code, and each link as `from>to` with its state.
fn status(cluster: &Cluster) -> (i32, Vec<String>) {
    let output = cluster.run("status --config client.toml --json");
    let status: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(status["ready"], output.status.success());
    let links = status["links"].as_array().unwrap().iter().filter(|link| link["ok"] != true);
    let link =
        |link: &Value| format!("{}>{} {}", link["from"], link["to"], link["ok"]).replace('"', "");
    (output.status.code().unwrap(), links.map(link).collect())
}

#[test]
fn status_names_each_link_that_is_down() {
    let cluster = Cluster::new();
    cluster.set_limits("connect_seconds = 0");
    let mut cluster = cluster.started();
    let cases: [(Node, &[&str]); 3] = [
        (Node::Cs, &["alice>cs false", "bob>cs false"]),
        (Node::Alice, &["client>alice false", "alice>bob null", "alice>cs null"]),
        (Node::Bob, &["client>bob false", "alice>bob false", "bob>cs null"]),
    ];
    for (node, broken) in cases {
        assert_eq!(status(&cluster), (0, vec![]));
        cluster.processes[node as usize] = None;
        let (code, links) = status(&cluster);
        assert!(code == 4 && links == broken, "{code}, {links:?}");
        cluster.start(node);
    }
    cluster.edit("cs.toml", "bob.fingerprint", "client.fingerprint");
    cluster.hang_up(Node::Cs, "reloaded");
    assert_eq!(status(&cluster), (4, vec!["bob>cs false".into()]));
    assert!(cluster.logged(Node::Bob, "failed").is_empty());
}

#[test]
fn status_fails_for_a_client_that_could_run_nothing() {
    let cluster = Cluster::new().started();
    cluster.succeeds_at(Node::Bob, "revoke analyst --datasets train,test");
    cluster.hang_up(Node::Bob, "reloaded");
    assert_eq!(status(&cluster), (2, vec![]));
    assert!(stderr(&cluster.run("status")).contains("Bob offers this client no data set"));
}

#[test]
fn a_client_sees_only_the_data_sets_that_it_may_use() {
    let cluster = Cluster::new();
    cluster.succeeds_at(Node::Alice, "revoke analyst --datasets test");
    let cluster = cluster.started();
    let offers = cluster.json("datasets");
    let train = json!({"name": "train", "kind": "table", "id": "id", "label": "malignant", "readable": true});
    let [offered] = &offers["alice"]["datasets"].as_array().unwrap()[..] else {
        panic!("{offers}")
    };
    assert!(
        train.as_object().unwrap().iter().all(|(key, value)| offered[key] == *value),
        "{offered}"
    );
    assert_eq!(offers["bob"]["datasets"].as_array().unwrap().len(), 2);
    assert!(!cluster.json("status").to_string().contains(".csv"));
}
