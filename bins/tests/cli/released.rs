//! The configs, cards, models and budgets that the second and third releases wrote.

use crate::cluster::*;
use crate::support::*;

const PINNED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-");
const DATA: &str = "--config client.toml --alice patients --bob members";

fn as_released() -> Cluster {
    with_files_of(&[2])
}

fn with_files_of(formats: &[u8]) -> Cluster {
    let cluster = Cluster::starter();
    for format in formats {
        let mut copy = cluster.command("cp", "-R");
        assert!(copy.arg(format!("{PINNED}{format}/.")).arg(".").status().unwrap().success());
    }
    for config in ["alice.toml", "bob.toml"] {
        cluster.write(config, &cluster.read(config).replace("/srv/eva/", ""));
    }
    cluster
}

fn fit(options: &str) -> String {
    format!("fit {DATA} --id id --label readmitted --replace {options}")
}

fn assert_scores_as_it_did(cluster: &Cluster, data: &str, model: &str) {
    cluster.json(&format!("predict {data} --model {model}"));
    assert_close(&cluster.scores("scores.csv"), &cluster.scores(&format!("{model}.csv")), 1e-9);
}

#[test]
fn its_models_score_as_they_did() {
    let cluster = as_released().started();
    for model in ["fitted", "hidden", "trained"] {
        assert_scores_as_it_did(&cluster, DATA, model);
        let shown = cluster.json(&format!("models show {model}"));
        assert!(shown["status"] == "ok" && shown["yours"] == true, "{shown}");
    }
    assert_eq!(cluster.json(&format!("evaluate {DATA} --model fitted"))["rows"], 150);
    let local = "--local --state local --alice patients.csv --bob members.csv";
    assert_scores_as_it_did(&cluster, local, "coded");
}

#[test]
fn its_configs_mean_what_they_did() {
    let cluster = as_released().started();
    for node in NODES {
        assert!(cluster.command(node.program(), "check").output().unwrap().status.success());
    }
    let terms = cluster.json(&fit("--l2 3 --reference ward=east"))["terms"].to_string();
    assert!(terms.contains("ward=west") && !terms.contains("office"), "{terms}");
    // Its data is not frozen.
    cluster.edit("patients.csv", "home", "back");
    cluster.json(&fit(""));
}

#[test]
fn its_budgets_still_count() {
    let cluster = as_released();
    cluster.write("bob.toml", &(cluster.read("bob.toml") + "\n[policy]\nmax_models = 4\n"));
    let cluster = cluster.started();
    cluster.copy_rows("members.csv", "all.csv", |_| true);
    cluster.copy_rows("all.csv", "members.csv", |row| row > 0);
    cluster.fails(&fit(""), 2, &["(min_changed_rows)"]);
    cluster.copy_rows("all.csv", "members.csv", |_| true);

    cluster.json(&fit("--l2 1"));
    cluster.fails(&fit("--l2 2"), 2, &["Bob", "(max_models)"]);
    cluster.fails(&format!("predict {DATA}"), 2, &["(max_scoring_models)"]);
    assert_scores_as_it_did(&cluster, DATA, "fitted");
}

#[test]
fn its_cards_are_trusted_and_name_its_keys() {
    let cluster = as_released();
    for role in ["cs", "alice", "bob", "client"] {
        let program =
            NODES.into_iter().find(|node| node.name() == role).map_or(CLIENT, Node::program);
        let before = cluster.read(&format!("{role}.toml"));
        for command in ["trust cs.card alice.card bob.card client.card --yes", "init"] {
            let output = cluster.command(program, command).output().unwrap();
            assert!(output.status.success(), "{}", stderr(&output));
        }
        assert_eq!(cluster.read(&format!("{role}.toml")), before);
        let key = cluster.read(&format!("{role}.fingerprint"));
        assert!(cluster.read(&format!("{PINNED}2/{role}.card")).contains(key.trim()));
    }
}

#[test]
fn the_third_releases_formula_scores_as_it_did_and_its_data_stays_frozen() {
    let (cluster, data) =
        (with_files_of(&[2, 3]).started(), "--config client.toml --alice cohort --bob claims");
    cluster.json(&format!("predict {data} --model formula"));
    // A hidden join gives the rows in any order.
    let [mut now, mut then] = ["scores.csv", "formula.csv"].map(|name| cluster.scores(name));
    [&mut now, &mut then].into_iter().for_each(|own| own.sort_by(f64::total_cmp));
    assert_close(&now, &then, 1e-9);

    let fit = format!("fit {data} --id id --label readmitted --replace");
    cluster.json(&fit);
    let offers = cluster.json("datasets --config client.toml");
    let claims =
        offers["bob"]["datasets"].as_array().unwrap().iter().find(|own| own["name"] == "claims");
    assert_eq!(claims.unwrap()["budget"]["models"], 2);
    cluster.edit("members.csv", "basic", "full");
    cluster.fails(&fit, 2, &["Bob", "frozen"]);
}
