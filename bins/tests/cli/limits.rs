//! The disclosure limits that look at one job's table, each on both sides of its edge.

use crate::cluster::*;
use crate::curious::*;
use crate::support::*;

/// Refused in the same words at both of `too_few`, and run at `enough`.
fn assert_edge(
    rule: [&str; 2],
    too_few: [usize; 2],
    enough: usize,
    write: impl Fn(&Cluster, usize),
) {
    for maker in MAKERS {
        let cluster = for_both_makers().started();
        let job = format!("{maker} {ON_TRAIN} {DEMO_LABEL} --replace");
        let refusals = too_few.map(|count| {
            reset_patients(&cluster);
            write(&cluster, count);
            // Where both owners refuse, either may be heard first.
            cluster.fails(&job, 2, &rule).replace("Bob", "Alice")
        });
        assert_eq!(refusals[0], refusals[1], "the refusal shows the count");
        reset_patients(&cluster);
        write(&cluster, enough);
        cluster.json(&job);
    }
}

#[test]
fn each_value_of_a_yes_no_column_needs_five_rows() {
    assert_edge(["Bob's policy", "(min_cell_rows)"], [1, 4], 5, |cluster, count| {
        cluster.add_column("bob-train.csv", "hiv", |row| u8::from(row < count).to_string());
    });
}

#[test]
fn gaps_and_other_numbers_do_not_hide_a_column_that_singles_out_rows() {
    assert_edge(["Alice's policy", "(min_cell_rows)"], [1, 4], 5, |cluster, count| {
        let cell =
            |row: usize| if row > 100 { "NA".into() } else { u8::from(row >= count).to_string() };
        cluster.add_column("alice-train.csv", "resident", cell);
    });
    assert_edge(["Bob's policy", "(min_cell_rows)"], [1, 4], 5, |cluster, count| {
        let cell = |row: usize| if row < count { 10 + row } else { 0 };
        cluster.add_column("bob-train.csv", "dose", |row| cell(row).to_string());
    });
}

#[test]
fn a_few_outliers_may_not_be_nearly_all_of_a_columns_variance() {
    let rule = ["Bob's policy", "(max_outlier_share)"];
    assert_edge(rule, [1, 4], 5, |cluster, count| {
        let cell = |row: usize| if row < count { 2_500_000 } else { 30 + row % 17 };
        cluster.add_column("bob-train.csv", "income", |row| cell(row).to_string());
    });
    // Filled gaps differ from the commonest value, so `min_cell_rows` counts them as set apart.
    assert_edge(rule, [2, 4], 5, |cluster, count| {
        let cell = |row: usize| if row < count { 40 + row } else { 0 };
        let text = |row: usize| if row > 100 { "NA".into() } else { cell(row).to_string() };
        cluster.add_column("bob-train.csv", "dose", text);
    });
}

fn write_events(cluster: &Cluster, file: &str, count: usize) {
    let mut table = patients();
    table.y = (0..ROWS).map(|row| f64::from(row < count)).collect();
    cluster.write(file, &alices_file(&table));
}

#[test]
fn each_class_needs_ten_rows() {
    assert_edge(["Alice's policy", "(min_class_rows)"], [0, 9], 10, |cluster, count| {
        write_events(cluster, "alice-train.csv", count);
    });
}

#[test]
fn each_parameter_needs_ten_rows() {
    assert_edge(["'s policy", "(min_rows_per_parameter)"], [13, 20], 12, |cluster, parameters| {
        let more = Table::random(ROWS, parameters - 5, 11);
        for column in 0..more.width() {
            let cell = |row: usize| more.x[row][column].to_string();
            cluster.add_column("bob-train.csv", &format!("z{column}"), cell);
        }
    });
}

#[test]
fn limits_count_the_rows_that_matched() {
    assert_edge(["Bob's policy", "(min_cell_rows)"], [1, 4], 5, |cluster, count| {
        cluster.add_column("bob-train.csv", "hiv", |row| u8::from(row < 20).to_string());
        cluster.copy_rows("alice-train.csv", "alice-train.csv", |row| row >= 20 - count);
    });
}

#[test]
fn the_client_does_not_choose_how_rows_are_paired() {
    let cluster = for_both_makers();
    cluster.edit_owners("\n[policy]", "\n[policy]\nshare_column_totals = true");
    let cluster = cluster.started();
    for maker in MAKERS {
        let job = format!("{maker} {ON_TRAIN} --label malignant");
        cluster.fails(&job, 2, &["'s policy", "pass --id (id)"]);
        for split in ["horizontal", "additive"] {
            cluster.fails(&format!("{job} --id id --partition {split}"), 2, &["(partition)"]);
        }
    }
}

#[test]
fn a_listed_schedule_may_not_end_in_a_short_batch() {
    let cluster = offering_patients(Configs::Starter);
    cluster
        .list_schedule("epochs = 2\nbatch_size = 127\n[[schedules]]\nepochs = 2\nbatch_size = 112");
    let cluster = cluster.started();
    let job = format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 2 --batch-size 127");
    cluster.fails(&job, 2, &["'s policy", "(min_batch_size)"]);
    cluster.train("--batch-size 112");
}

#[test]
fn predict_has_its_own_least_number_of_rows() {
    let cluster = for_both_makers();
    cluster.allow("predict");
    cluster.copy_rows("bob-test.csv", "bob-test.csv", |row| row == 7);
    cluster.set_policy(Node::Alice, "min_predict_rows", 1);
    let mut cluster = cluster.started();
    cluster.train("");
    cluster.fails(&format!("predict {ON_TEST}"), 2, &["Bob's policy", "min_predict_rows"]);
    cluster.set_policy(Node::Bob, "min_predict_rows", 1);
    cluster.start(Node::Bob);
    assert_eq!(cluster.json(&format!("predict {ON_TEST}"))["rows"], 1);
    for job in MAKERS.map(|maker| format!("{maker} {DEMO_LABEL} --replace")) {
        cluster.fails(&format!("{job} {ON_TEST}"), 2, &["(min_rows)"]);
    }
    cluster.fails(&format!("evaluate {ON_TEST}"), 2, &["(min_rows)"]);
}

#[test]
fn a_warning_holds_no_small_count() {
    let cluster = for_both_makers().started();
    let warnings = [1, 4, 5].map(|gaps| {
        reset_patients(&cluster);
        let cell = |row: usize| if row < gaps { "NA".into() } else { (row % 30).to_string() };
        cluster.add_column("bob-train.csv", "income", cell);
        let trained = cluster.train("--replace");
        let mut warnings = trained["warnings"].as_array().unwrap().iter().map(ToString::to_string);
        warnings.find(|warning| warning.contains("income")).unwrap()
    });
    assert_eq!(warnings[0], warnings[1]);
    assert!(warnings[0].contains("fewer than 5 missing cells"), "{warnings:?}");
    assert!(warnings[2].contains("filled 5 missing cells"), "{warnings:?}");
}

#[test]
fn scores_with_labels_need_consent_if_the_client_could_decode_them() {
    let mut cluster = for_both_makers().started();
    cluster.train("");
    cluster.train("--model hidden --no-reveal");
    cluster.json(&format!("evaluate {ON_TEST}"));
    write_events(&cluster, "alice-test.csv", 9);
    cluster.fails(&format!("evaluate {ON_TEST}"), 2, &["Alice's policy", "(min_class_rows)"]);

    let [revealed, hidden] =
        ["model", "hidden"].map(|name| format!("evaluate {ON_TRAIN} --model {name}"));
    let shows_rows = |cluster: &Cluster, command: &str| {
        let disclosed = cluster.json(command)["disclosed"].to_string();
        assert_ne!(disclosed.contains("Each row's"), disclosed.contains("No row's score or label"));
        disclosed.contains("Each row's")
    };
    // The hidden model is the revealed one's twin.
    assert!(!shows_rows(&cluster, &hidden));
    cluster.edit_owners(", \"receive-model\"", "");
    [Node::Bob, Node::Alice].into_iter().for_each(|owner| cluster.start(owner));
    assert!(shows_rows(&cluster, &hidden) && !shows_rows(&cluster, &revealed));

    cluster.allow("predict");
    cluster.start(Node::Bob);
    assert!(!shows_rows(&cluster, &hidden));
}
