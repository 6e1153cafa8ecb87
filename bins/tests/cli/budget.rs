//! The limits that remember a client's earlier jobs.

use rustix::process::Signal;
use serde_json::Value;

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

/// Each number gives another model.
fn fit_number(number: usize, bobs: &str) -> String {
    format!("{} --l2 0.{number:03}", make("fit", bobs))
}

fn budget_at_bob(cluster: &Cluster) -> Value {
    let sets = cluster.json("datasets")["bob"]["datasets"].as_array().unwrap().clone();
    sets.into_iter().find(|set| set["name"] == "train").unwrap()["budget"].clone()
}

#[test]
fn the_budget_counts_hidden_models_and_outlasts_restarts_and_new_names() {
    let cluster = with_budget(MAKERS.len() + 1);
    cluster.offer(Node::Bob, "alias", "path = \"./bob-train.csv\"\nid = \"id\"");
    let mut cluster = cluster.started();
    for maker in MAKERS {
        cluster.json(&make(maker, "train"));
    }
    cluster.json(&(fit_number(1, "train") + " --model hidden --no-reveal"));

    cluster.edit("bob.toml", "[clients.analyst]", "[clients.newcomer]");
    cluster.start(Node::Bob);
    for bobs in ["train", "alias"] {
        cluster.fails(&fit_number(2, bobs), 2, &SPENT);
    }
    cluster.json(&fit_number(2, "test"));

    cluster.set_policy(Node::Bob, "max_models", MAKERS.len() + 2);
    cluster.start(Node::Bob);
    cluster.json(&fit_number(2, "train"));
    cluster.fails(&fit_number(3, "train"), 2, &SPENT);
}

#[test]
fn the_starter_allows_twenty_models() {
    let cluster = for_both_makers().started();
    for number in 0..20 {
        cluster.json(&fit_number(number, "train"));
    }
    cluster.fails(&fit_number(20, "train"), 2, &["at most 20", "(max_models)"]);
}

#[test]
fn twenty_five_identical_fits_cost_one_model_though_five_are_cut_off() {
    let cluster = with_budget(1).started();
    let fit = make("fit", "train");
    for run in 0..25 {
        if run % 5 > 0 {
            cluster.json(&format!("{fit} --model m{run}{}", [" --no-reveal", ""][run % 2]));
            continue;
        }
        let client = cluster.spawn_client(&format!("{fit} --latency-ms 150"));
        cluster.await_log(Node::Cs, "dealing", run + 1);
        client.signal(Signal::KILL);
        assert!(!client.finish().status.success());
        cluster.await_log(Node::Bob, "failed", run / 5 + 1);
    }
    let budget = budget_at_bob(&cluster);
    assert_eq!([&budget["models"], &budget["max_models"], &budget["repeats_today"]], [1, 1, 24]);
    let shown = String::from_utf8(cluster.run("datasets").stdout).unwrap();
    assert!(["19 of 20", "0 of 1", "26 of 50"].iter().all(|left| shown.contains(left)), "{shown}");
    cluster.fails(&fit_number(1, "train"), 2, &SPENT);
}

#[test]
fn a_change_to_either_owners_cells_or_settings_makes_another_job() {
    let mut cluster = for_both_makers().started();
    let models_after_a_fit = |cluster: &Cluster| {
        cluster.json(&make("fit", "train"));
        budget_at_bob(cluster)["models"].clone()
    };
    assert_eq!(models_after_a_fit(&cluster), 1);
    let text = cluster.read("bob-train.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    let rows = Vec::from_iter(rows.lines().rev()).join("\n");
    cluster.write("bob-train.csv", &format!("{header}\n{rows}\n").replace(',', "\t"));
    assert_eq!(models_after_a_fit(&cluster), 1);
    cluster.edit("alice-train.csv", ",0\n", ",1\n");
    assert_eq!(models_after_a_fit(&cluster), 2);
    cluster.set_for_dataset(Node::Alice, "train", "class_weight = \"balanced\"");
    cluster.start(Node::Alice);
    assert_eq!(models_after_a_fit(&cluster), 3);
}

#[test]
fn repeats_are_bounded_by_the_day() {
    let cluster = with_budget(2);
    cluster.set_policy(Node::Bob, "max_repeats_per_day", 2);
    let cluster = cluster.started();
    for number in [0, 0, 1, 1] {
        cluster.json(&fit_number(number, "train"));
    }
    let spent = ["Bob's policy", "(max_repeats_per_day)"];
    cluster.fails(&fit_number(0, "train"), 2, &spent);
    let move_by = |days: i64| {
        let mut ledger: Value =
            serde_json::from_str(&cluster.read("bob-state/budget.json")).unwrap();
        ledger["repeats"][0]["day"] = (ledger["repeats"][0]["day"].as_i64().unwrap() + days).into();
        cluster.write("bob-state/budget.json", &ledger.to_string());
    };
    move_by(1);
    cluster.fails(&fit_number(0, "train"), 2, &spent);
    move_by(-2);
    cluster.json(&fit_number(0, "train"));
}

#[test]
fn jobs_side_by_side_cannot_overdraw_it() {
    let cluster = with_budget(2).started();
    let jobs = (0..8).map(|number| {
        cluster.spawn_client(&format!("{} --model m{number}", fit_number(number, "train")))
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
    let newer = ledger.replace("\"version\":2", "\"version\":3");
    for (text, cause) in [("", "damaged"), (&ledger[..50], "damaged"), (&newer, "version 3")] {
        cluster.write("bob-state/budget.json", text);
        cluster.fails(&make(MAKERS[0], "train"), 2, &["Bob", "budget.json", cause]);
    }
    cluster.write("bob-state/budget.json", &ledger);
    std::fs::remove_file(cluster.path("bob-state/hash.key")).unwrap();
    cluster.fails(&make(MAKERS[0], "train"), 2, &["Bob", "budget.json", "another hash.key"]);
}

#[test]
fn the_same_rows_leave_other_traces_at_each_owner() {
    let cluster = for_both_makers().started();
    cluster.train("");
    let [alices, bobs] = ["alice", "bob"].map(|owner| {
        let ledger: Value =
            serde_json::from_str(&cluster.read(&format!("{owner}-state/budget.json"))).unwrap();
        numbers(&ledger["entries"][0]["rows"]["buckets"])
    });
    assert!(alices.len() == 128 && alices.iter().zip(&bobs).all(|(a, b)| a != b));
}

#[test]
fn only_three_models_may_score_a_data_set() {
    let cluster = for_both_makers();
    cluster.allow("predict");
    let cluster = cluster.started();
    let [predict, evaluate] = ["predict", "evaluate"].map(|job| format!("{job} {ON_TEST}"));
    for number in [0, 1, 1, 2, 2] {
        cluster.json(&fit_number(number, "train"));
        for job in [&predict, &evaluate, &predict] {
            cluster.json(job);
        }
    }
    cluster.fails(&fit_number(3, "train"), 2, &["`model`", "it is kept", "(max_scoring_models)"]);
    assert_eq!(budget_at_bob(&cluster)["models"], 3);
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
