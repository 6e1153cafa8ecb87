//! What a client can read with legal options under a version 1 config, and not under the starter.

use eva_core::{Partition, Party};

use crate::cluster::*;
use crate::curious::*;
use crate::support::*;

fn train(options: &str) -> String {
    format!("train {ON_TRAIN} {DEMO_LABEL} --replace {options}")
}

/// The patient whom this seed puts last.
fn last_row(seed: u64) -> usize {
    Partition::Vertical { rows: ROWS, columns: [2, 2] }.row_order(Party::Alice, Some(seed))
        [ROWS - 1]
}

/// The starter refuses `train`, and so does an owner who grants it with one schedule.
fn assert_refused_under_version_2(jobs: &[String]) {
    let (starter, lenient) =
        (offering_patients(Configs::Starter), offering_patients(Configs::Starter));
    lenient.list_schedule("epochs = 1");
    let (starter, lenient) = (starter.started(), lenient.started());
    for job in jobs {
        starter.fails(job, 2, &["policy does not allow this client to run `train`"]);
        lenient.fails(job, 2, &["'s policy", "use `--epochs 1` (schedules)"]);
    }
    lenient.json(&train("--epochs 1"));
}

#[test]
fn two_schedules_differ_by_one_row() {
    const RATE: f64 = 1e-8;
    let job = |batch: usize, seed: u64| {
        train(&format!(
            "--epochs 1 --scale none --learning-rate {RATE} --batch-size {batch} --seed {seed}"
        ))
    };
    let (cluster, table) = (offering_patients(Configs::Version1).started(), patients());
    let n = ROWS as f64;
    let whole = weights(&cluster.json(&job(ROWS, 0)));
    for seed in 1..=3 {
        let parted = weights(&cluster.json(&job(ROWS - 1, seed)));
        let row = whole.iter().zip(parted).map(|(a, b)| ((n - 1.0) * b - n * a) / (n - 2.0) / RATE);
        let row = Vec::from_iter(row);
        assert_close(&[row[0] + 0.5], &[table.y[last_row(seed)]], 1e-3);
        let cells = Vec::from_iter(row[1..].iter().map(|term| term / row[0]));
        assert_close(&cells, &table.x[last_row(seed)], 1e-3);
    }
    assert_refused_under_version_2(&[job(ROWS, 0), job(ROWS - 1, 1), train("--epochs 1 --seed 1")]);
}

#[test]
fn a_hidden_model_that_remembers_one_row_gives_its_label() {
    let job = |seed: u64| {
        let forgetful = "--epochs 1 --learning-rate 0.001 --l2 1000";
        train(&format!("--no-reveal {forgetful} --batch-size {} --seed {seed}", ROWS - 1))
    };
    let (cluster, table) = (offering_patients(Configs::Version1), patients());
    cluster.allow("predict");
    let cluster = cluster.started();
    for label in [0.0, 1.0] {
        for seed in (0..).filter(|&seed| table.y[last_row(seed)] == label).take(2) {
            cluster.json(&job(seed));
            cluster.json(&format!("predict {ON_TRAIN}"));
            assert_eq!(f64::from(cluster.scores("scores.csv")[last_row(seed)] > 0.5), label);
        }
    }
    assert_refused_under_version_2(&[job(0)]);
}

#[test]
fn rare_categories_name_people_and_their_labels() {
    const NAMED: usize = 108;
    let with_addresses = |configs| {
        let cluster = offering_patients(configs);
        cluster.add_column("bob-train.csv", "contact", |row| match row {
            ..NAMED => format!("{}@example.org", id_of(row)),
            _ => "unlisted".into(),
        });
        cluster
    };
    let trained = with_addresses(Configs::Version1).started().json(&train("--epochs 5"));
    for (row, &label) in patients().y[..NAMED].iter().enumerate() {
        let name = format!("contact={}@example.org", id_of(row));
        let mut coefficients = trained["coefficients"].as_array().unwrap().iter();
        let own = coefficients.find(|term| term["name"] == name).unwrap();
        assert_eq!(f64::from(own["value"].as_f64().unwrap() > 0.0), label);
    }

    let cluster = with_addresses(Configs::Starter);
    cluster.list_schedule("epochs = 5");
    for owner in [Node::Alice, Node::Bob] {
        cluster.set_policy(owner, "min_rows_per_parameter", 1);
    }
    let cluster = cluster.started();
    let refusal = cluster.fails(&train("--epochs 5"), 2, &["Bob's policy", "(min_cell_rows)"]);
    let fitted = cluster.json(&format!("fit {ON_TRAIN} {DEMO_LABEL}")).to_string();
    for text in [refusal, fitted, cluster.read("alice.log")] {
        assert!(!text.contains('@'), "{text}");
    }
}

#[test]
fn a_model_from_another_data_set_cannot_read_a_column_that_this_one_holds_back() {
    for configs in BOTH {
        let cluster = offering_patients(configs);
        cluster.list_schedule("epochs = 2");
        cluster.allow("predict");
        let limits = ["drop = [\"X3\"]", "columns = [\"x2\"]", "label = \"x3\""];
        for (name, keys) in limits.iter().enumerate() {
            let file = "path = \"bob-test.csv\"\nid = \"id\"";
            cluster.offer(Node::Bob, &format!("set{name}"), &format!("{file}\n{keys}"));
        }
        let cluster = cluster.started();
        cluster.train("");
        cluster.json(&format!("predict {ON_TEST}"));
        for (name, job) in
            (0..limits.len()).flat_map(|name| [(name, "predict"), (name, "evaluate")])
        {
            let job = format!("{job} --config client.toml --alice test --bob set{name}");
            let refusal = cluster.fails(&job, 2, &["Bob's policy", "(columns, drop)"]);
            assert!(!refusal.contains("x3"), "{refusal}");
        }
    }
}

#[test]
fn positive_confirms_a_guess_at_a_class() {
    let with_named_classes = |configs| {
        let cluster = offering_patients(configs);
        let text = cluster.read("alice-train.csv");
        cluster.write(
            "alice-train.csv",
            &text.replace(",1\n", ",relapse\n").replace(",0\n", ",well\n"),
        );
        cluster
    };
    let guess = |class: &str| train(&format!("--epochs 2 --positive {class}"));
    let cluster = with_named_classes(Configs::Version1).started();
    cluster.fails(&guess("death"), 2, &["no class"]);
    let chosen_by_client = weights(&cluster.json(&guess("relapse")));

    let cluster = with_named_classes(Configs::Starter);
    cluster.list_schedule("epochs = 2");
    cluster.set_for_dataset(Node::Alice, "train", "positive = \"relapse\"");
    let cluster = cluster.started();
    let [wrong, right] = ["death", "relapse"]
        .map(|class| cluster.fails(&guess(class), 2, &["Alice's policy", "(positive)"]));
    assert_eq!(wrong, right);
    cluster.fails(&format!("fit {ON_TRAIN} {DEMO_LABEL} --positive relapse"), 2, &["(positive)"]);
    assert_close(&weights(&cluster.train("")), &chosen_by_client, 1e-9);
}

#[test]
fn the_cs_hears_only_the_kind_of_a_failure() {
    for configs in BOTH {
        let cluster = offering_patients(configs);
        cluster.list_schedule("epochs = 2");
        cluster.add_column("bob-train.csv", "viral_load", |row| match row {
            76 => "high".into(),
            _ => (row % 50).to_string(),
        });
        let cluster = cluster.started();
        cluster.fails(&train("--epochs 2"), 2, &["Bob", "row 78", "viral_load"]);
        let heard = cluster.await_log(Node::Cs, "failed", 1);
        let kinds = ["Alice ended the job (Refused)", "Bob ended the job (Refused)"];
        assert!(kinds.contains(&heard["reason"].as_str().unwrap().trim_matches('"')), "{heard}");
        assert!(!cluster.read("cs.log").contains("viral_load"));
    }
}
