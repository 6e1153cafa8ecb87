//! Under a config, the settings that pick rows and read values are the owner's.

use super::sample::*;
use crate::cluster::{Cluster, Node};
use crate::support::*;

const JOB: &str = "--config client.toml --alice own --bob own";

/// Running services whose data sets `own` are a.csv and b.csv, with these keys.
fn offering(files: [String; 2], keys: [&str; 2]) -> Cluster {
    let cluster = Cluster::new();
    cluster.grant_everything();
    for (owner, (node, name)) in
        [(Node::Alice, "a.csv"), (Node::Bob, "b.csv")].into_iter().enumerate()
    {
        cluster.write(name, &files[owner]);
        cluster.offer(node, "own", &format!("path = \"{name}\"\n{}", keys[owner]));
    }
    cluster.started()
}

#[test]
fn a_data_set_has_every_setting_and_a_client_none() {
    let file = |header: &str, line: fn(usize) -> String| {
        format!("{header}\n{}", String::from_iter((0..200).map(|row| line(row) + "\n")))
    };
    let alices = file("person,visit,x,y", |row| {
        let x = if row % 10 == 0 { "-99".into() } else { (row % 7).to_string() };
        format!(
            "{},{},{x},{}",
            row / 2,
            row % 2,
            ["bad", "good", "good", "bad", "open"][row / 3 % 5]
        )
    });
    let bobs = file("member,stay,share,land", |row| {
        let share = if row % 25 == 1 { ".".into() } else { format!("{}%", row % 13) };
        format!("{},{},{share},{}", row / 2, row % 2, ["NA", "ZA", "za."][row % 3])
    });
    let cluster = offering(
        [alices, bobs],
        [
            "id = ['person', 'visit']\nlabel = 'y'\npositive = 'bad'\nnegative = 'good'\n\
             skip_unlabelled = true\nmissing = [-99]\ngaps = 'flag'",
            "id = ['member', 'stay']\nmissing = ['share=.']\nnot_missing = ['NA']\ngaps = 'drop'\n\
             numeric = ['share']\nrecode = ['land:za.=ZA']",
        ],
    );
    let ids = "--id alice:person,visit --id bob:member,stay";
    let remote = format!("train {JOB} --label y {QUICK}");
    let trained = cluster.json(&format!("{remote} {ids}"));
    assert_eq!(feature_names(&trained), ["x", "x=(missing)", "share", "land=NA", "land=ZA"]);
    assert_warns(&trained, &["Alice: left out", "Bob: left out 8 rows"]);
    let local = cluster.json(&train(&format!(
        "{ids} --positive bad --negative good --skip-unlabelled --missing alice:-99 --missing share=. \
         --not-missing NA --gaps alice:flag --gaps bob:drop --numeric share --recode land:za.=ZA"
    )));
    assert_same_model(&trained, &local);
    assert_eq!(cluster.json(&format!("evaluate {JOB}"))["rows"], trained["rows"]);

    // Part of a key, or its columns in another order, would match other rows.
    for key in ["person", "visit,person"] {
        let ids = format!("--id alice:{key} --id bob:member,stay");
        cluster.fails(&format!("{remote} --replace {ids}"), 2, &["Alice's config does not name"]);
    }
    let probes = [
        "--missing 3",
        "--not-missing NA",
        "--no-default-missing",
        "--gaps drop",
        "--recode x:1=2",
        "--negative open",
        "--skip-unlabelled",
        "--by-position",
        "--numeric x",
    ];
    for command in [remote, format!("predict {JOB}"), format!("evaluate {JOB}")] {
        for probe in probes {
            cluster.fails(&format!("{command} {probe}"), 2, &["in its own config"]);
        }
    }
}

#[test]
fn a_key_that_both_hold_is_reported_by_its_name_alone() {
    let folder = sample("forgot-id");
    let cluster = offering(["a.csv", "b.csv"].map(|name| folder.read(name)), ["label = 'y'", ""]);
    let trained = cluster.json(&format!("train {JOB} --label y {QUICK}"));
    assert_warns(&trained, &["paired by position", "--id patient"]);
}

#[test]
fn a_refusal_hints_at_the_cause_whether_or_not_any_id_matched() {
    let table = Table::random(150, 2, 1);
    let refusal = |unpadded_from: usize| {
        let padded =
            (0..150).map(|row| format!("{row:00$}", if row < unpadded_from { 4 } else { 0 }));
        let alices = with_ids(&table.csv(0..1, true), padded);
        let bobs = with_ids(&table.csv(1..2, false), (0..150).map(|row| row.to_string()));
        let cluster = offering([alices, bobs], ["id = 'id'\nlabel = 'y'", "id = 'id'"]);
        let causes = ["min_rows", "only Alice's IDs have leading zeros"];
        cluster.fails(&format!("train {JOB} --label y --id id"), 2, &causes).replace("Bob", "Alice")
    };
    assert_eq!(refusal(150), refusal(149));
}
