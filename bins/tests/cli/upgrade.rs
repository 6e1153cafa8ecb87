//! The keys, configs and audit record that the first release wrote, and `upgrade`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::cluster::*;
use crate::curious::*;
use crate::support::*;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/nodes");

fn as_released() -> Cluster {
    let cluster = offering_patients(Configs::Starter);
    let mut copy = cluster.command("cp", "-R");
    assert!(copy.arg(format!("{RELEASED}/.")).arg(".").status().unwrap().success());
    cluster
}

fn upgrade(cluster: &Cluster, node: Node) -> String {
    let output = cluster.command(node.program(), "upgrade").output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    String::from_utf8(output.stdout).unwrap()
}

fn says(cluster: &Cluster, node: Node, words: &str) -> bool {
    cluster.read(&format!("{}.log", node.name())).contains(words)
}

#[test]
fn keys_configs_and_the_record_of_version_1_still_work() {
    let cluster = as_released().started();
    let before = cluster.read("alice-state/audit.jsonl");
    cluster.train("--batch-size 20 --seed 7");
    assert_eq!(cluster.json(&format!("evaluate {ON_TRAIN}"))["rows"], ROWS);

    let after = cluster.read("alice-state/audit.jsonl");
    let parsed = |text: &str| {
        Vec::from_iter(text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()))
    };
    let (old, new) = (parsed(&before), parsed(after.strip_prefix(&before).unwrap()));
    assert_eq!(old[2]["event"], "stored");
    for (old, new) in old.iter().zip(&new[..3]) {
        for (key, value) in old.as_object().unwrap() {
            match key.as_str() {
                "time" | "job" => assert!(new[key].is_string()),
                "details" => {
                    assert!(value.as_object().unwrap().keys().all(|k| new[key].get(k).is_some()));
                }
                _ => assert_eq!(&new[key], value),
            }
        }
    }
    assert!(!cluster.path("alice-state/budget.json").exists());
}

#[test]
fn a_version_1_service_warns_until_it_is_upgraded() {
    let mut cluster = as_released().started();
    cluster.train("");
    for owner in [Node::Alice, Node::Bob] {
        assert!(says(&cluster, owner, "client `analyst` can read your data"));
        assert!(says(&cluster, owner, &format!("eva-{} upgrade", owner.name())));
        let (config, backup) = (owner.config(), format!("{}.v1", owner.config()));
        fs::set_permissions(cluster.path(&config), fs::Permissions::from_mode(0o640)).unwrap();
        let old = cluster.read(&config);

        assert!(upgrade(&cluster, owner).contains("no longer `train`"));
        let new = old
            .replace("version = 1", "version = 2")
            .replace("allow = [\"train\"", "allow = [\"fit\"");
        let (written, safe_keys) = (cluster.read(&config), "penalties = [0.01]\nfrozen = true\n");
        assert_eq!([written.replace(safe_keys, ""), cluster.read(&backup)], [&*new, &*old]);
        assert_eq!(written.matches(safe_keys).count(), 2);
        assert_eq!(cluster.path(&config).metadata().unwrap().permissions().mode() & 0o777, 0o640);
        assert!(upgrade(&cluster, owner).contains("already"));
        assert_eq!([cluster.read(&config), cluster.read(&backup)], [written, old]);

        cluster.start(owner);
        assert!(!says(&cluster, owner, "WARN"));
    }
    cluster.fails(&format!("train {ON_TRAIN} {DEMO_LABEL} --replace"), 2, &["policy", "`train`"]);
}

#[test]
fn upgrade_changes_nothing_unless_it_can_keep_the_old_file() {
    let cluster = as_released();
    let run = || cluster.command(Node::Bob.program(), "upgrade").output().unwrap();
    cluster.write("bob.toml.v1", "something else");
    let old = cluster.read("bob.toml");
    assert_failure(&run(), 2, &["bob.toml.v1", "in the way"]);
    assert_eq!([cluster.read("bob.toml"), cluster.read("bob.toml.v1")], [&*old, "something else"]);
    cluster.edit("bob.toml", "min_rows", "min_row");
    assert_failure(&run(), 2, &["bob.toml", "min_row"]);
}
