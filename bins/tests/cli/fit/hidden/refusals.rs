//! A hidden join never becomes an open one, and only the client hears why it was refused.

use super::*;

fn small_files(shared: &Frame) -> [String; 2] {
    files_of(shared, [&Frame::random(150, 2, 41), &Frame::random(150, 2, 42)], ["y x0", "x1"])
}

#[test]
fn one_owner_is_enough_to_hide_the_join_and_train_is_refused() {
    let files = small_files(&Frame::random(150, 2, 40));
    for (keys, owner) in [([HIDDEN, "join = \"open\""], "Alice"), (["", HIDDEN], "Bob")] {
        let cluster = offering(&files, keys);
        cluster.list_schedule("");
        let cluster = cluster.started();
        for job in [fit(""), format!("predict {ON_STUDY}"), format!("evaluate {ON_STUDY}")] {
            let outcome = cluster.json(&job);
            assert!(outcome["join"] == "hidden" && outcome["rows"] == 150, "{outcome}");
        }
        let train = format!("train {ON_STUDY} --label y --model other");
        cluster.fails(
            &train,
            2,
            &[&format!("{owner}'s policy"), "`train` needs open matching", "(join)"],
        );
        // Open matching would have been dealt for too.
        assert_eq!(
            cluster.logged(Node::Cs, "dealt").len(),
            cluster.logged(Node::Cs, "dealing").len()
        );
    }
}

#[test]
fn what_needs_open_matching_says_so() {
    let folder = Folder::new();
    ["a.csv", "b.csv"]
        .iter()
        .zip(small_files(&Frame::random(50, 2, 40)))
        .for_each(|(name, file)| folder.write(name, &file));
    let train = format!("train {FILES} --id id --label y --epochs 1");
    folder.fails(&format!("{train} --join hidden"), 2, &["`train` needs open matching", "--join"]);
    folder.json(&format!("{train} --suite paper"));
    folder.fails(
        &format!("predict {FILES} --join bob:hidden"),
        2,
        &["the paper suite needs open matching"],
    );
    folder.fails(&format!("{FIT} --join hidden"), 2, &["a hidden join needs --id"]);
    folder.fails(
        &format!("{FIT} --id id --join hidden --partition additive"),
        2,
        &["needs open matching"],
    );
}

#[test]
fn a_broken_limit_is_charged_and_its_reason_reaches_the_client_alone() {
    let shared = Frame::random(150, 2, 43);
    let rare_value = shared.clone().with("x1", (0..150).map(|row| u8::from(row < 2)));
    let binary = |frame: Frame| frame.with("x1", (0..150).map(|row| row % 2));
    let strangers = [&Frame::random(150, 2, 41), &binary(Frame::random(150, 2, 42))];
    let outlier = shared
        .clone()
        .with("x0", (0..150).map(|row| if row == 0 { 3.0 } else { f64::from(row) / 1e3 }));
    let cases = [
        (small_files(&shared.rows(|row| row < 99)), ["Alice's policy", "(min_rows)"]),
        (small_files(&shared.rows(|_| false)), ["Alice's policy", "(min_rows)"]),
        (
            small_files(&shared.clone().with("y", (0..150).map(|row| u8::from(row < 9)))),
            ["Alice's policy", "(min_class_rows)"],
        ),
        (files_of(&rare_value, strangers, ["y x0", "x1"]), ["\"x1\"", "(min_cell_rows)"]),
        (small_files(&outlier), ["\"x0\"", "max_outlier_share"]),
    ];
    let cluster =
        offering(&cases[0].0, [&format!("{HIDDEN}\nfrozen = false"); 2].map(String::as_str));
    [Node::Alice, Node::Bob]
        .into_iter()
        .for_each(|node| cluster.set_policy(node, "min_changed_rows", 0));
    let cluster = cluster.started();
    for (charged, (files, causes)) in (1..).zip(cases) {
        cluster.write("alice-study.csv", &files[0]);
        cluster.write("bob-study.csv", &files[1]);
        cluster.fails(&fit(""), 2, &causes);
        let sets = cluster.json("datasets")["bob"]["datasets"].clone();
        assert!(
            sets.as_array().unwrap().iter().any(|set| set["budget"]["models"] == charged),
            "{sets}"
        );
    }
    for owner in ["alice", "bob"] {
        let record = cluster.read(&format!("{owner}-state/audit.jsonl"));
        assert_eq!(record.matches("the reasons for a refusal").count(), 5);
        let seen = record + &cluster.read(&format!("{owner}.log"));
        assert!(
            ["min_", "max_out", "policy", "failed"].iter().all(|word| !seen.contains(word)),
            "{seen}"
        );
        assert!(cluster.list(&format!("{owner}-state/models")).is_empty());
    }
}
