//! What a curious client gets from the options that only `fit` has, and from rare categories.

use serde_json::Value;

use crate::cluster::*;
use crate::curious::*;
use crate::support::*;

fn fit(options: &str) -> String {
    format!("fit {ON_TRAIN} {DEMO_LABEL} --replace {options}")
}

/// Three common wards, and one that has only the first `rare` rows.
fn add_wards(cluster: &Cluster, file: &str, name: &'static str, rare: usize) {
    let ward = |row: usize| if row < rare { name } else { ["east", "north", "west"][row % 3] };
    cluster.add_column(file, "ward", |row| ward(row).into());
}

fn estimates(fitted: &Value) -> Vec<f64> {
    fitted["terms"].as_array().unwrap().iter().map(|term| term["value"].as_f64().unwrap()).collect()
}

#[test]
fn the_starter_fits_the_demos_data_and_evaluates_on_its_test_rows() {
    let cluster = Cluster::starter().started();
    assert_eq!(cluster.json(&fit(""))["converged"], true);
    assert!(cluster.json(&format!("evaluate {ON_TEST}"))["metrics"]["auc"].as_f64().unwrap() > 0.9);
    let log = cluster.read("alice.log");
    assert!(log.contains("the score of each row of `test`, from which it can work out"), "{log}");
}

#[test]
fn under_version_1_whoever_may_train_may_fit() {
    offering_patients(Configs::Version1).started().json(&fit(""));
    let cluster = offering_patients(Configs::Starter);
    cluster.edit("bob.toml", "allow = [\"fit\"", "allow = [\"train\"");
    cluster.started().fails(&fit(""), 2, &["Bob's policy", "`fit`"]);
}

#[test]
fn a_fit_names_no_rare_category_and_a_guess_at_one_learns_nothing() {
    let cluster = offering_patients(Configs::Starter);
    cluster.set_for_dataset(Node::Bob, "train", "pool_below = 1");
    add_wards(&cluster, "bob-train.csv", "isolation", 4);
    let cluster = cluster.started();
    let seen = [fit(""), "models show model --config client.toml".into()];
    let seen = seen.map(|job| cluster.json(&job).to_string());
    assert!(seen[0].contains("ward=") && !seen.concat().contains("isolation"), "{seen:?}");
    let [right, wrong] = ["isolation", "maternity"].map(|guess| {
        cluster
            .fails(&fit(&format!("--reference ward={guess}")), 2, &["--reference"])
            .replace(guess, "")
    });
    assert_eq!(right, wrong);
    cluster.fails(&fit("--pool-below 1"), 2, &["'s policy", "(pool_below)"]);
}

#[test]
fn scoring_a_known_row_does_not_confirm_a_rare_category() {
    let cluster = offering_patients(Configs::Starter);
    add_wards(&cluster, "bob-train.csv", "isolation", 4);
    let cluster = cluster.started();
    cluster.json(&fit(""));
    let [right, wrong] = ["isolation", "maternity"].map(|guess| {
        reset_patients(&cluster);
        add_wards(&cluster, "bob-test.csv", guess, 1);
        cluster.json(&format!("evaluate {ON_TEST}"))["warnings"].to_string()
    });
    assert!(right.contains("a rare or new category in fewer than 5 cells"), "{right}");
    assert_eq!(right, wrong);
}

#[test]
fn an_owner_is_told_what_scores_alone_give_away() {
    let cluster = offering_patients(Configs::Starter);
    cluster.edit("bob.toml", "\"evaluate\", \"receive-model\"", "\"predict\"");
    let log = cluster.started().read("bob.log");
    assert!(log.contains("work out those rows' values from the scores alone"), "{log}");
}

#[test]
fn a_client_with_no_budget_cannot_guess_at_common_categories_either() {
    let cluster = offering_patients(Configs::Starter);
    cluster.set_policy(Node::Alice, "max_models", 0);
    add_wards(&cluster, "bob-train.csv", "", 0);
    let cluster = cluster.started();
    for guess in ["east", "south"] {
        cluster.fails(&fit(&format!("--reference ward={guess}")), 2, &["(max_models)"]);
    }
}

#[test]
fn a_rare_category_stays_with_its_owner_in_a_horizontal_job() {
    let cluster = for_both_makers();
    for (owner, seed) in [(Node::Alice, 1), (Node::Bob, 2)] {
        cluster.set_policy(owner, "share_column_totals", true);
        cluster.set_for_dataset(owner, "train", "partition = \"horizontal\"");
        cluster.write(
            &format!("{}-train.csv", owner.name()),
            &alices_file(&Table::random(ROWS, 2, seed)),
        );
    }
    cluster.set_for_dataset(Node::Bob, "train", "label = \"malignant\"");
    add_wards(&cluster, "alice-train.csv", "", 0);
    add_wards(&cluster, "bob-train.csv", "isolation", 4);
    // Alice refuses no column, and would store whatever names she was told.
    cluster.set_policy(Node::Alice, "min_cell_rows", 0);
    let cluster = cluster.started();

    let fitted = cluster.json(&fit("--partition horizontal")).to_string();
    let train =
        format!("{} {ON_TRAIN} {DEMO_LABEL} --partition horizontal --model other", MAKERS[1]);
    let refusal = cluster.fails(&train, 2, &["Bob's policy", "\"ward\"", "(min_cell_rows)"]);
    let at_alice = cluster.read("alice-state/models/model.json");
    assert!(at_alice.contains("north"));
    for text in [fitted, refusal, at_alice, cluster.read("alice.log")] {
        assert!(!text.contains("isolation"), "{text}");
    }
}

#[test]
fn the_client_cannot_turn_weighting_on_or_off() {
    let cluster = offering_patients(Configs::Starter);
    cluster.set_for_dataset(Node::Bob, "train", "weights = \"times\"");
    cluster.add_column("bob-train.csv", "times", |row| (1 + row % 3).to_string());
    let cluster = cluster.started();
    let [asked, unasked] =
        ["--weights times", ""].map(|option| estimates(&cluster.json(&fit(option))));
    assert_close(&asked, &unasked, 1e-7);
    cluster.fails(&fit("--weights x2"), 2, &["`weights`"]);
    cluster.fails(&fit("--class-weight balanced"), 2, &["Alice's policy", "(class_weight)"]);
}

#[test]
fn weights_cannot_get_round_the_least_numbers_of_rows() {
    let cluster = offering_patients(Configs::Starter);
    cluster.set_for_dataset(Node::Bob, "train", "weights = \"times\"");
    let cluster = cluster.started();
    let weigh = |rows: usize, weight: u32| {
        reset_patients(&cluster);
        cluster.add_column("bob-train.csv", "times", |row| {
            if row < rows { weight } else { 1 }.to_string()
        });
    };
    for (rows, weight) in [(1, 0), (100, 0), (4, 32), (1, 1000)] {
        weigh(rows, weight);
        cluster.fails(&fit(""), 2, &["Bob's policy", "weight", "(min_cell_rows)"]);
    }
    // Under half of the weight, and yet the estimates would be those rows' cells.
    for (rows, weight) in [(1, 120), (4, 31), (4, 17)] {
        weigh(rows, weight);
        cluster.fails(&fit(""), 2, &["Bob's policy", "weight", "(max_outlier_share)"]);
    }
    weigh(4, 16);
    cluster.json(&fit(""));
}

#[test]
fn a_fit_that_finds_no_model_is_charged() {
    let cluster = offering_patients(Configs::Starter);
    cluster.set_policy(Node::Bob, "max_models", 1);
    let table = patients();
    cluster.add_column("bob-train.csv", "marker", |row| {
        (table.y[row] + table.x[row][2] / 9.0).to_string()
    });
    let cluster = cluster.started();
    cluster.fails(&fit(""), 5, &["separated"]);
    cluster.fails(&fit("--l2 0.1"), 2, &["Bob's policy", "(max_models)"]);
}
