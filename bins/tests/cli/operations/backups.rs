//! The commands of docs/state.md, run as they stand.

use std::fs;

use super::*;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/state.md");

/// Runs one block of commands of a section at Alice. The test stands in for systemd and sudo.
fn follow(cluster: &mut Cluster, section: &str, block: usize) {
    let page = cluster.read(PAGE);
    let section = page.split_once(&format!("\n## {section}\n")).unwrap().1;
    let commands = section.split("```").nth(2 * block + 1).unwrap();
    for line in commands.lines().skip(1) {
        match line.trim_start_matches("sudo ").trim_start_matches("-u eva ") {
            "systemctl start eva-alice" => cluster.start(Node::Alice),
            "systemctl stop eva-alice" | "systemctl disable --now eva-alice" => {
                cluster.processes[Node::Alice as usize] = None;
            }
            command => {
                let command = command.replace("/var/lib/eva", ".").replace("/var/", "./");
                let mut shell = cluster.command("sh", "-c");
                shell.args([&command.replace("eva-alice", "\"$0\""), Node::Alice.program()]);
                let output = shell.output().unwrap();
                assert!(output.status.success(), "{line}: {}", stderr(&output));
            }
        }
    }
}

fn fit(options: &str) -> String {
    format!("fit {ON_TRAIN} {DEMO_LABEL} {options}")
}

#[test]
fn a_restore_brings_back_what_is_missing_and_refunds_only_a_lost_budget() {
    let cluster = Cluster::starter();
    cluster.edit("alice.toml", "max_models = 20", "max_models = 2");
    let (mut cluster, evaluate) = (cluster.started(), format!("evaluate {ON_TEST}"));
    cluster.json(&fit(""));
    let before = cluster.json(&evaluate)["confusion"].take();
    follow(&mut cluster, "Back up", 0);
    cluster.json(&fit("--model later --l2 0.01"));
    let third = fit("--model third").replace("--bob train", "--bob copy");
    cluster.offer(
        Node::Bob,
        "copy",
        "path = 'bob-train.csv'\nid = 'id'\ncolumns = ['mean_radius']",
    );
    cluster.hang_up(Node::Bob, "reloaded");

    fs::remove_file(cluster.path("alice-state/models/model.json")).unwrap();
    follow(&mut cluster, "Restore", 0);
    assert_eq!(cluster.json(&evaluate)["confusion"], before);
    cluster.fails(&third, 2, &["(max_models)"]);

    cluster.processes[Node::Alice as usize] = None;
    fs::remove_dir_all(cluster.path("alice-state")).unwrap();
    ["alice.key", "alice.toml"]
        .iter()
        .for_each(|file| fs::remove_file(cluster.path(file)).unwrap());
    follow(&mut cluster, "Restore", 0);
    assert_eq!(cluster.json(&evaluate)["confusion"], before);
    assert_eq!(cluster.json("models show later")["status"], "half");
    cluster.json(&third);
}

#[test]
fn the_record_is_rotated_while_the_service_runs_and_erasure_leaves_nothing() {
    let mut cluster = Cluster::starter().started();
    cluster.json(&fit(""));
    let record = cluster.read("alice-state/audit.jsonl");
    follow(&mut cluster, "Rotate the logs", 0);
    cluster.json(&format!("evaluate {ON_TEST}"));
    let rotated = cluster.list("alice-state").into_iter().find(|name| name.starts_with("audit-"));
    assert_eq!(cluster.read(&format!("alice-state/{}", rotated.unwrap())), record);
    assert!(cluster.read("alice-state/audit.jsonl").lines().all(|line| line.contains("evaluate")));

    follow(&mut cluster, "Back up", 0);
    follow(&mut cluster, "Erase", 0);
    cluster.fails(&format!("evaluate {ON_TEST}"), 2, &["Alice has no model"]);
    follow(&mut cluster, "Erase", 1);
    let mut left = cluster.list(".");
    left.retain(|name| name.starts_with("alice") && !name.ends_with(".csv"));
    left.sort();
    assert_eq!(left, ["alice.card", "alice.fingerprint", "alice.log"]);
    assert!(cluster.list("backups").is_empty());
}
