//! Public data sets that are not part of this repository. `EVA_REFERENCE` names their folder, which
//! holds `cases/NAME/{alice,bob}-{train,test}.csv` with `expected.json`, and `data/`.

use serde_json::Value;

use crate::cluster::*;
use crate::support::*;

fn reference(path: &str) -> String {
    let folder = std::env::var("EVA_REFERENCE").expect("set EVA_REFERENCE");
    std::fs::read_to_string(format!("{folder}/{path}")).unwrap()
}

fn assert_case_matches_plaintext(case: &str) {
    let cluster = Cluster::new();
    cluster.grant_everything();
    for file in ["alice-train.csv", "alice-test.csv", "bob-train.csv", "bob-test.csv"] {
        cluster.write(file, &reference(&format!("cases/{case}/{file}")));
    }
    cluster.write("alice.toml", &cluster.read("alice.toml").replace("malignant", "label"));
    let cluster = cluster.started();
    let expected: Value =
        serde_json::from_str(&reference(&format!("cases/{case}/expected.json"))).unwrap();
    let settings = expected["settings"].as_object().unwrap().iter();
    let settings = String::from_iter(
        settings.map(|(key, value)| format!(" --{} {value}", key.replace('_', "-"))),
    )
    .replace('"', "");
    for (suite, within) in [("paper", 1e-10), ("private", 1e-9)] {
        let trained = cluster.json(&format!(
            "train {ON_TRAIN} --label label --no-shuffle --replace --suite {suite} {settings}"
        ));
        assert_close(&weights(&trained), &numbers(&expected["weights"]), within);
        cluster.json(&format!("predict {ON_TEST}"));
        assert_close(&cluster.scores("scores.csv"), &numbers(&expected["probabilities"]), within);
        let metrics = cluster.json(&format!("evaluate {ON_TEST}"))["metrics"].take();
        for (name, value) in expected["metrics"].as_object().unwrap() {
            assert_close(&[metrics[name].as_f64().unwrap()], &[value.as_f64().unwrap()], 1e-12);
        }
    }
}

#[test]
#[ignore = "needs EVA_REFERENCE"]
fn raisin_and_german_match_plaintext_on_four_processes() {
    ["raisin", "german"].into_iter().for_each(assert_case_matches_plaintext);
}

#[test]
#[ignore = "needs EVA_REFERENCE with the large case"]
fn mnist_matches_plaintext_on_four_processes() {
    assert_case_matches_plaintext("mnist");
}

/// The rows of a file whose first column is `id`, in the IDs' byte order.
fn by_id(csv: &str) -> Vec<(&str, Vec<f64>)> {
    let rows = csv.lines().skip(1).map(|line| line.split_once(',').unwrap());
    let mut rows = Vec::from_iter(
        rows.map(|(id, cells)| (id, cells.split(',').map(|cell| cell.parse().unwrap()).collect())),
    );
    rows.sort_by_key(|row| row.0);
    rows
}

/// The plaintext weights for rows that begin with their label.
fn fit(rows: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let (y, x) = rows.map(|row| (row[0], row[1..].to_vec())).unzip();
    Table { x, y }.scaled("standard").fit(0.0)
}

#[test]
#[ignore = "needs EVA_REFERENCE"]
fn fates_sample_files_give_the_plaintext_weights() {
    let file = |name: &str| reference(&format!("data/fate/breast_{name}.csv"));
    let (folder, train) = (
        Folder::new(),
        format!("train --local --alice a.csv --bob b.csv --id id --label y --replace {QUICK}"),
    );
    let trained = |alices: &str, bobs: &str, options: &str| {
        folder.write("a.csv", alices);
        folder.write("b.csv", bobs);
        weights(&folder.json(&format!("{train} {options}")))
    };
    let (guest, host) = (file("hetero_guest"), file("hetero_host"));
    let mut lines = Vec::from_iter(host.lines());
    lines[1..].sort_by_key(|line| *blake3::hash(line.as_bytes()).as_bytes());
    let fewer_guests = Vec::from_iter(guest.lines().take(450)).join("\n");
    for (guest, host) in [(&guest, &host), (&fewer_guests, &lines[..400].join("\n"))] {
        let hosts = by_id(host);
        let joined = by_id(guest).into_iter().filter_map(|(id, own)| {
            Some([own, hosts.iter().find(|row| row.0 == id)?.1.clone()].concat())
        });
        assert_close(&trained(guest, host, ""), &fit(joined), 1e-9);
    }
    folder.write("a.csv", &file("hetero_guest_repeated_id"));
    folder.fails(&train, 2, &["a.csv", "repeated"]);

    let (guest, host) = (file("homo_guest"), file("homo_host"));
    let stacked = by_id(&guest).into_iter().chain(by_id(&host)).map(|row| row.1);
    assert_close(&trained(&guest, &host, "--partition horizontal"), &fit(stacked), 1e-9);
}

/// The AUCs are those of scikit-learn's `LogisticRegression` on the same standardised rows.
#[test]
#[ignore = "needs EVA_REFERENCE"]
fn the_defaults_match_scikit_learn_on_raw_files() {
    let cases = [
        ("german", 10, "risk --positive bad", 0.83387),
        ("raisin", 4, "Class --positive Kecimen", 0.92969),
    ];
    for (name, alices_columns, label, auc) in cases {
        let (folder, text) = (Folder::new(), reference(&format!("data/{name}.csv")));
        let halves = text
            .lines()
            .map(|line| line.split_at(line.match_indices(',').nth(alices_columns - 1).unwrap().0));
        let (alices, bobs): (Vec<_>, Vec<_>) =
            halves.map(|(left, right)| (left, &right[1..])).unzip();
        folder.write("a.csv", &alices.join("\n"));
        folder.write("b.csv", &bobs.join("\n"));
        folder.json(&format!("train --local --alice a.csv --bob b.csv --label {label}"));
        let metrics = folder.json("evaluate --local --alice a.csv --bob b.csv")["metrics"].take();
        assert_close(&[metrics["auc"].as_f64().unwrap()], &[auc], 0.005);
    }
}
