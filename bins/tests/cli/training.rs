//! `--local` jobs against plaintext.

use serde_json::json;

use crate::support::*;

const FILES: &str = "--local --alice a.csv --bob b.csv";

#[test]
fn the_demo_shows_that_joining_helps() {
    let folder = Folder::new();
    let demo = folder.json("demo");
    assert_eq!((&demo["suite"], &demo["verified"]), (&json!("private"), &json!(true)));
    for counted in ["accuracy", "precision", "recall", "f1", "auc", "ks"] {
        assert_eq!(demo["metrics"][counted], demo["plaintext"][counted]);
    }
    let losses = |metrics: &serde_json::Value| {
        ["log_loss", "brier"].map(|key| metrics[key].as_f64().unwrap())
    };
    assert_close(&losses(&demo["metrics"]), &losses(&demo["plaintext"]), 1e-9);
    assert!(demo["max_weight_error"].as_f64().unwrap() < 1e-9);
    let accuracy = |model: &str| demo[model]["accuracy"].as_f64().unwrap();
    assert!(accuracy("metrics") > accuracy("alice_alone") + 0.1);
    assert!(String::from_utf8(folder.run("demo").stdout).unwrap().contains("Alice alone"));
    assert!(folder.list(".").is_empty());
}

fn split(table: &Table, partition: &str) -> Folder {
    let (folder, all) = (Folder::with_split(table), 0..table.width());
    if partition == "horizontal" {
        folder.write("a.csv", &table.rows(0..3).csv(all.clone(), true));
        folder.write("b.csv", &table.rows(3..table.x.len()).csv(all.rev(), true));
    } else if partition == "additive" {
        let (mut alices, bobs) = (table.clone(), Table::random(table.x.len(), table.width(), 99));
        alices.x.iter_mut().flatten().zip(bobs.x.iter().flatten()).for_each(|(a, b)| *a -= b);
        folder.write("a.csv", &alices.csv(all.clone(), false));
        folder.write("b.csv", &Table { y: table.y.clone(), ..bobs }.csv(all.rev(), true));
    }
    folder
}

#[test]
fn every_partition_scale_and_suite_gives_the_plaintext_model() {
    let table = Table::random(49, 4, 1);
    for partition in ["vertical", "horizontal", "additive"] {
        let folder = split(&table, partition);
        for (scale, suite) in
            ["standard", "minmax", "none"].into_iter().flat_map(|s| [(s, "private"), (s, "paper")])
        {
            let options = format!(
                "--partition {partition} --scale {scale} --suite {suite} --l2 0.05 --replace"
            );
            let trained = folder.json(&format!("train {FILES} --label y {QUICK} {options}"));
            let (scaled, expected) = (table.scaled(scale), table.scaled(scale).fit(0.05));
            assert_close(&weights(&trained), &expected, 1e-9);

            let predicted = folder.json(&format!("predict {FILES} --out scores.csv"));
            assert_eq!((&predicted["suite"], &predicted["rows"]), (&json!(suite), &json!(49)));
            let probabilities = scaled.probabilities(&expected);
            assert_close(&folder.scores("scores.csv"), &probabilities, 1e-9);

            let right =
                probabilities.iter().zip(&table.y).filter(|&(&p, &y)| (p >= 0.5) == (y == 1.0));
            let evaluated = folder.json(&format!("evaluate {FILES}"));
            assert_eq!(
                evaluated["metrics"]["accuracy"],
                json!(right.count() as f64 / 49.0),
                "{options}"
            );
        }
    }
}

#[test]
fn coefficients_name_their_owner_and_the_label_may_be_bobs() {
    let folder = Folder::with_split(&Table::random(40, 3, 2));
    let trained =
        folder.json(&format!("train --local --alice b.csv --bob a.csv --label y {QUICK}"));
    let named = trained["coefficients"]
        .as_array()
        .unwrap()
        .iter()
        .map(|c| format!("{} {}", c["party"], c["name"]));
    assert_eq!(Vec::from_iter(named), [r#""alice" "x1""#, r#""alice" "x2""#, r#""bob" "x0""#]);
    assert_eq!(trained["cost"]["flights"], 3 * 6 + 6);
}

#[test]
fn a_seed_fixes_the_shuffle() {
    let folder = Folder::with_split(&Table::random(60, 2, 3));
    let train = |seed| {
        weights(&folder.json(&format!(
            "train {FILES} --label y --epochs 2 --batch-size 8 --seed {seed} --replace"
        )))
    };
    assert_close(&train(1), &train(1), 1e-9);
    assert!((train(1)[0] - train(2)[0]).abs() > 1e-6);
}

#[test]
fn every_paper_run_says_that_it_is_not_private() {
    let folder = Folder::with_split(&Table::random(20, 2, 4));
    folder.write("v.csv", "1\n");
    let train = format!("train {FILES} --label y {QUICK} --suite paper");
    let op = "op s2ps --local --alice v.csv --bob v.csv";
    for command in [
        train,
        format!("predict {FILES}"),
        format!("evaluate {FILES}"),
        format!("{op} --suite paper"),
    ] {
        let output = folder.run(&command);
        assert!(
            output.status.success() && stderr(&output).contains("does not keep inputs private"),
            "{command}"
        );
    }
    assert_eq!(stderr(&folder.run(op)), "");
}

#[test]
fn operators_give_lists_and_lists_of_rows() {
    let folder = Folder::new();
    for (name, text) in
        [("a", "1.5\n-2\n"), ("b", "0.5\n6\n"), ("m", "1,2\n3,4\n"), ("n", "0,1\n1,0\n")]
    {
        folder.write(name, text);
    }
    for suite in ["private", "paper"] {
        let op = |arguments: &str| {
            folder.json(&format!("op {arguments} --local --suite {suite}"))["result"].take()
        };
        let sigmoids = [2.0f64, 4.0].map(|z| 1.0 / (1.0 + (-z).exp()));
        for (name, expected) in [
            ("s2php", [0.75, -12.0]),
            ("s2patp", [2.0, 4.0]),
            ("s2pr", [0.5, 0.25]),
            ("s2ps", sigmoids),
        ] {
            assert_close(&numbers(&op(&format!("{name} --alice a --bob b"))), &expected, 1e-11);
        }
        assert_close(&numbers(&op("s2pm --alice m --bob n")[1]), &[4.0, 3.0], 1e-13);
        assert_close(&numbers(&op("s2phm --alice m --alice a --bob n --bob b")[1]), &[24.0], 1e-13);
    }
    assert_eq!(folder.list(".").len(), 4);
}

#[test]
fn latency_delays_every_flight() {
    let folder = Folder::with_split(&Table::random(20, 2, 5));
    let cost =
        folder.json(&format!("train {FILES} --label y {QUICK} --latency-ms 20"))["cost"].take();
    assert!(cost["seconds"].as_f64().unwrap() > 0.020 * cost["flights"].as_f64().unwrap());
}
