//! An edit gives away no more than it says, and what passes `add-data`, `check` and `status` runs.

use std::fs;

use super::*;

const FIT: &str = "fit --config client.toml --alice d --bob d --id id --label y --replace";

/// Starter configs that offer nothing yet, beside the tables `a.csv` and `b.csv` of a case.
fn with_tables(case: &str) -> Cluster {
    let cluster = Cluster::starter();
    for (owner, file) in [(Node::Alice, "a.csv"), (Node::Bob, "b.csv")] {
        let from = format!("{}/tests/offers/{case}/{file}", env!("CARGO_MANIFEST_DIR"));
        fs::copy(from, cluster.path(file)).unwrap();
        cluster.succeeds_at(owner, "revoke analyst --allow evaluate --datasets train,test");
    }
    cluster
}

#[track_caller]
fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "no {words:?} in: {text}");
}

#[track_caller]
fn assert_not_ready(cluster: &Cluster, causes: &[&str]) -> String {
    let status = cluster.run("status");
    assert_eq!(status.status.code(), Some(2), "{}", stderr(&status));
    assert_says(&stderr(&status), causes);
    stderr(&status)
}

#[test]
fn an_edit_keeps_what_it_does_not_name_and_says_what_it_adds() {
    let cluster = Cluster::starter();
    let listed = "# Agreed with the board.\ncolumns = [\n    # Measured.\n    \"mean_radius\", # size\n    \"perimeter_error\", # shape\n]\nheader-row = 1 # no title";
    cluster.edit("bob.toml", "columns = [\"mean_radius\", \"perimeter_error\"]", listed);
    let before = cluster.read("bob.toml");
    let edit = |options: &str| {
        cluster.succeeds_at(Node::Bob, &format!("add-data train {options} --replace"))
    };

    let said = edit("bob-train.csv --header-row 1 --set pool_below=10");
    assert!(said.contains("pool_below = 10 (was not set)") && !said.contains("adds"), "{said}");
    assert_eq!(cluster.read("bob.toml").replace("pool_below = 10\n", ""), before);

    let said = edit("--columns perimeter_error,mean_area");
    assert_says(
        &said,
        &["adds features to what `train` offers: mean_area.", "may use it: analyst"],
    );
    assert_says(
        &cluster.read("bob.toml"),
        &["# Agreed", "# Measured.", "\"perimeter_error\", # shape\n"],
    );
    assert_says(
        &edit("--unset columns --drop mean_area"),
        &["columns is not set", "offers: mean_radius, "],
    );

    let said = cluster.succeeds_at(
        Node::Bob,
        "add-data more bob-test.csv --id id --grant analyst --allow predict",
    );
    assert_says(&said, &["adds predict on `train`", "adds fit, evaluate, ", "predict on `more`"]);
}

#[test]
fn a_new_data_set_is_safe_unless_its_owner_says_otherwise() {
    let cluster = Cluster::starter();
    let keys_of = |name: &str, options: &str| {
        cluster.succeeds_at(Node::Bob, &format!("add-data {name} bob-test.csv --id id {options}"));
        let config = cluster.read("bob.toml");
        config
            .split(&format!("[datasets.{name}]"))
            .nth(1)
            .unwrap()
            .split("\n\n")
            .next()
            .unwrap()
            .to_owned()
    };
    assert_says(
        &keys_of("usual", ""),
        &["penalties = [0.01]", "frozen = true", "join = \"hidden\""],
    );
    assert_says(&keys_of("wide", "--grant analyst --allow train"), &["join = \"open\""]);
    assert!(!keys_of("stacked", "--set partition=horizontal").contains("join"));
    assert_says(&keys_of("live", "--set frozen=false"), &["penalties = [0.01]", "frozen = false"]);
    assert!(!keys_of("usual", "--replace --unset frozen").contains("frozen"));
    assert!(!keys_of("usual", "--replace --gaps flag").contains("frozen"));

    let before = cluster.read("bob.toml");
    assert_says(&cluster.succeeds_at(Node::Bob, "upgrade"), &["`usual` now sets", "bob.toml.v2"]);
    assert_eq!(cluster.read("bob.toml.v2"), before);
    assert_says(&keys_of("usual", "--replace"), &["frozen = true"]);
    assert_says(&keys_of("live", "--replace"), &["frozen = false"]);
}

#[test]
fn an_empty_list_of_columns_offers_none_and_says_so() {
    let cluster = Cluster::starter();
    cluster.edit("alice.toml", "[\"mean_texture\", \"texture_error\"]", "[]");
    let cluster = cluster.started();
    assert_says(&cluster.read("alice.log"), &["`columns = []`, so it offers no feature"]);
    let terms = cluster.json(&format!("fit {ON_TRAIN} {DEMO_LABEL}"))["terms"].to_string();
    assert!(terms.contains("mean_radius") && !terms.contains("alice"), "{terms}");
}

#[test]
fn add_data_takes_the_options_that_it_advises() {
    let cluster = with_tables("add-data-advice");
    let add = |options: &str| {
        cluster.at(Node::Bob, &format!("add-data d b.csv --id id --replace {options}"))
    };
    assert_failure(&add(""), 2, &["`crp`", "--missing"]);
    for options in [
        "--missing <5",
        "--set missing=crp=<5",
        "--set missing=[\"crp=<5\"]",
        "--missing crp=<5,999",
    ] {
        assert!(add(options).status.success(), "{options}");
    }
    assert_says(&cluster.read("bob.toml"), &["missing = [\"crp=<5\", \"crp=999\"]"]);
    for (wrong, cause) in [("gaps=some", "fill"), ("frozen=3", "boolean"), ("colour=red", "colour")]
    {
        let message = assert_failure(&add(&format!("--set {wrong}")), 2, &["--set", cause]);
        assert!(!message.contains("TOML"), "{message}");
    }

    cluster.edit("bob.toml", "missing = ", "# missing = ");
    let message = assert_failure(&cluster.at(Node::Bob, "check"), 2, &["`crp`", "`missing"]);
    assert!(!message.contains("--missing"), "{message}");
}

#[test]
fn a_mistyped_column_passes_nothing() {
    let cluster = with_tables("drop-typo-ready");
    cluster.succeeds_at(
        Node::Alice,
        "add-data d a.csv --id id --label y --positive 2 --grant analyst",
    );
    for option in [
        "--drop scor",
        "--columns scor",
        "--categorical scor",
        "--weights scor",
        "--missing scor=9",
    ] {
        let output =
            cluster.at(Node::Bob, &format!("add-data d b.csv --id id {option} --grant analyst"));
        assert_failure(&output, 2, &["\"scor\" that is not there"]);
    }
    cluster.succeeds_at(Node::Bob, "add-data d b.csv --id id --columns score --grant analyst");
    let cluster = cluster.started();
    cluster.json("status");

    // The file changes under the running service.
    cluster.edit("b.csv", "score", "scor");
    for command in ["check", "health"] {
        assert_failure(&cluster.at(Node::Bob, command), 2, &["\"score\" that is not there"]);
    }
    assert!(!assert_not_ready(&cluster, &["Bob cannot use data set `d`"]).contains("b.csv"));
    cluster.edit("b.csv", "scor", "score");
    cluster.succeeds_at(Node::Bob, "health");
    cluster.json("status");
    cluster.json(FIT);
}

#[test]
fn every_column_that_breaks_the_policy_is_named_at_once() {
    let cluster = with_tables("policy-one-at-a-time");
    let owners = [
        (Node::Alice, "a.csv --label y", ["boats", "drinks"]),
        (Node::Bob, "b.csv", ["vans", "arrears"]),
    ];
    for (owner, table, [rare, outlying]) in owners {
        let said =
            cluster.succeeds_at(owner, &format!("add-data d {table} --id id --grant analyst"));
        assert!(!said.contains("No problems"), "{said}");
        for text in [said, assert_failure(&cluster.at(owner, "check"), 2, &[])] {
            let has =
                |column, key| text.lines().any(|line| line.contains(column) && line.contains(key));
            assert!(has(rare, "min_cell_rows") && has(outlying, "max_outlier_share"), "{text}");
        }
    }
    let cluster = cluster.started();
    assert_not_ready(&cluster, &["Alice would refuse", "Bob would refuse", "no model can be made"]);
    for _ in owners {
        let refusal = cluster.fails(FIT, 2, &[]);
        let is_named = |(_, _, columns): &&(_, _, [&str; 2])| {
            columns.iter().all(|name| refusal.contains(name))
        };
        let Some((owner, _, columns)) = owners.iter().find(is_named) else { panic!("{refusal}") };
        cluster.succeeds_at(*owner, &format!("add-data d --replace --drop {}", columns.join(",")));
        cluster.succeeds_at(*owner, "check");
        cluster.hang_up(*owner, "reloaded");
    }
    cluster.json("status");
    cluster.json(FIT);
}

#[test]
fn status_sees_what_only_the_two_offers_together_show() {
    let cluster = with_tables("drop-typo-ready");
    cluster.succeeds_at(Node::Alice, "add-data d a.csv --id id --grant analyst");
    cluster.succeeds_at(Node::Bob, "add-data d b.csv --drop id --grant analyst");
    let cluster = cluster.started();
    let change = |owner, options: &str| {
        cluster.succeeds_at(owner, &format!("add-data d --replace {options}"));
        cluster.hang_up(owner, "reloaded");
    };
    assert_not_ready(&cluster, &["an `id` at both or at neither"]);
    change(Node::Bob, "--id id --unset drop");
    assert_not_ready(&cluster, &["neither owner names a `label`"]);
    change(Node::Alice, "--label y --positive 2");
    cluster.json("status");
    cluster.json(FIT);

    cluster.edit("b.csv", "-1.48", "-1.49");
    assert_not_ready(&cluster, &["Bob would refuse"]);
    assert_failure(&cluster.at(Node::Bob, "check"), 2, &["`renew d`"]);
    cluster.succeeds_at(Node::Bob, "renew d");
    cluster.json("status");

    cluster.write("bob-state/budget.json", "{");
    assert_not_ready(&cluster, &["budget.json"]);
    for command in ["check", "health"] {
        assert_failure(&cluster.at(Node::Bob, command), 2, &["budget.json"]);
    }
}

#[test]
fn a_grant_that_could_not_be_used_says_what_it_lacks() {
    let cluster = Cluster::starter();
    let said = cluster.succeeds_at(Node::Bob, "grant analyst --allow train,op");
    assert_says(&said, &["cannot `train` until [[schedules]]", "cannot run `op`"]);
}

#[test]
fn add_data_knows_that_a_hidden_join_is_stricter_about_outliers() {
    let cluster = with_tables("drop-typo-ready");
    cluster.succeeds_at(
        Node::Alice,
        "add-data d a.csv --id id --label y --positive 2 --join open --grant analyst --set withhold_small_cells=false",
    );
    // This cell makes up about two thirds of the column's variance.
    cluster.edit("b.csv", "-1.48", "-28");
    let cluster = cluster.started();
    for (join, withholds, is_refused) in
        [("hidden", false, true), ("open", true, true), ("open", false, false)]
    {
        let add = format!(
            "add-data d b.csv --id id --join {join} --grant analyst --replace --set withhold_small_cells={withholds}"
        );
        assert_eq!(cluster.succeeds_at(Node::Bob, &add).contains("would be refused"), is_refused);
        cluster.hang_up(Node::Bob, "reloaded");
        assert_eq!(cluster.run(FIT).status.code(), Some(if is_refused { 2 } else { 0 }));
    }
}
