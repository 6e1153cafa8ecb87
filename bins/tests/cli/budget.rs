//! The limits that remember a client's earlier jobs.

use rustix::process::Signal;

use crate::cluster::*;
use crate::curious::*;
use crate::support::*;

const SPENT: [&str; 2] = ["Bob's policy", "(max_models)"];

fn with_budget(models: usize) -> Cluster {
    let cluster = for_both_makers();
    cluster.set_policy(Node::Bob, "max_models", models);
    cluster
}

fn make(maker: &str, bobs: &str) -> String {
    format!("{maker} --config client.toml --alice train --bob {bobs} {DEMO_LABEL} --replace")
}

#[test]
fn the_budget_counts_hidden_models_and_outlasts_restarts_and_new_names() {
    let cluster = with_budget(MAKERS.len() + 1);
    cluster.offer(Node::Bob, "alias", "path = \"./bob-train.csv\"\nid = \"id\"");
    let mut cluster = cluster.started();
    for maker in MAKERS {
        cluster.json(&make(maker, "train"));
    }
    cluster.train("--model hidden --no-reveal");

    cluster.edit("bob.toml", "[clients.analyst]", "[clients.newcomer]");
    cluster.start(Node::Bob);
    for (maker, bobs) in MAKERS.into_iter().flat_map(|maker| [(maker, "train"), (maker, "alias")]) {
        cluster.fails(&make(maker, bobs), 2, &SPENT);
    }
    cluster.json(&make(MAKERS[0], "test"));

    cluster.set_policy(Node::Bob, "max_models", MAKERS.len() + 2);
    cluster.start(Node::Bob);
    cluster.json(&make(MAKERS[0], "train"));
    cluster.fails(&make(MAKERS[0], "train"), 2, &SPENT);
}

#[test]
fn the_starter_allows_twenty_models() {
    let cluster = for_both_makers().started();
    for maker in MAKERS.into_iter().cycle().take(20) {
        cluster.json(&make(maker, "train"));
    }
    cluster.fails(&make(MAKERS[0], "train"), 2, &["at most 20", "(max_models)"]);
}

#[test]
fn jobs_side_by_side_cannot_overdraw_it() {
    let cluster = with_budget(2).started();
    let jobs = MAKERS.into_iter().cycle().zip(0..8).map(|(maker, name)| {
        cluster.spawn_client(&format!("{} --model m{name}", make(maker, "train")))
    });
    let outputs = Vec::from_iter(Vec::from_iter(jobs).into_iter().map(Process::finish));
    let refused = outputs.iter().filter(|output| !output.status.success());
    let refusals = Vec::from_iter(refused.map(|output| assert_failure(output, 2, &SPENT)));
    assert_eq!(refusals.len(), 6);
}

#[test]
fn a_cancelled_job_is_charged_and_one_that_the_other_owner_refuses_is_not() {
    let cluster = with_budget(1);
    cluster.list_schedule("epochs = 50000\nlearning_rate = 0.01");
    let cluster = cluster.started();
    cluster.add_column("alice-train.csv", "rare", |row| u8::from(row == 0).to_string());
    cluster.fails(&make(MAKERS[0], "train"), 2, &["Alice's policy", "(min_cell_rows)"]);

    reset_patients(&cluster);
    let job = cluster.start_long_training("");
    job.signal(Signal::INT);
    assert_eq!(job.finish().status.code(), Some(130));
    cluster.fails(&make(MAKERS[0], "train"), 2, &SPENT);
}

#[test]
fn a_damaged_ledger_is_not_a_fresh_budget() {
    let cluster = with_budget(1).started();
    cluster.train("");
    let ledger = cluster.read("bob-state/budget.json");
    assert!(!ledger.contains(&id_of(1)), "an ID was written down");
    let newer = ledger.replace("\"version\":1", "\"version\":2");
    for (text, cause) in [("", "damaged"), (&ledger[..50], "damaged"), (&newer, "version 2")] {
        cluster.write("bob-state/budget.json", text);
        cluster.fails(&make(MAKERS[0], "train"), 2, &["Bob", "budget.json", cause]);
    }
}

#[test]
fn only_three_models_may_score_a_data_set() {
    let cluster = for_both_makers();
    cluster.allow("predict");
    let cluster = cluster.started();
    let [predict, evaluate] = ["predict", "evaluate"].map(|job| format!("{job} {ON_TEST}"));
    for _ in 0..3 {
        cluster.train("--replace");
        for job in [&predict, &evaluate, &predict] {
            cluster.json(job);
        }
    }
    cluster.train("--model fourth");
    for job in [&predict, &evaluate] {
        cluster.fails(&format!("{job} --model fourth"), 2, &["'s policy", "(max_scoring_models)"]);
        cluster.json(job);
    }
}

#[test]
fn two_results_may_not_differ_by_a_few_rows() {
    for maker in MAKERS {
        let cluster = for_both_makers().started();
        cluster.json(&make(maker, "train"));
        let refusals = [1, 4].map(|left_out| {
            cluster.copy_rows("bob-train.csv", "bob-test.csv", |row| row >= left_out);
            cluster.fails(&format!("evaluate {ON_TEST}"), 2, &["(min_changed_rows)"]);
            cluster.fails(&make(maker, "test"), 2, &["(min_changed_rows)"]).replace("Bob", "Alice")
        });
        assert_eq!(refusals[0], refusals[1]);
        cluster.copy_rows("bob-train.csv", "bob-test.csv", |row| row >= 5);
        cluster.json(&make(maker, "test"));
    }
}
