//! Wrong input gets a message that names the cause, and exit code 2.

use crate::support::*;

const TRAIN: &str = "train --local --alice a.csv --bob b.csv --label y";

#[test]
fn wrong_arguments_are_named() {
    let folder = Folder::with_split(&Table::random(20, 2, 1));
    let cases = [
        ("--epochs 0", "--epochs"),
        ("--batch-size 0", "--batch-size"),
        ("--learning-rate -1", "--learning-rate"),
        ("--learning-rate NaN", "--learning-rate"),
        ("--l2 -1", "--l2"),
        ("--l2 9 --learning-rate 1", "--l2"),
        ("--suite paper --rho 9", "--rho"),
        ("--suite paper --theta 0", "--theta"),
        ("--suite paper --verify-rounds 0", "--verify-rounds"),
        ("--model ../escape", "name"),
        ("--id nothing", "nothing"),
        ("--partition horizontal", "Bob has no column"),
        ("--decimal dot", "--decimal"),
        ("--report nowhere/page.html", "nowhere/page.html"),
        ("--report b.csv", "overwritten"),
        ("--alice a.csv", "once"),
        ("--config client.toml", "--local"),
    ];
    for (options, cause) in cases {
        folder.fails(&format!("{TRAIN} {options}"), 2, &[cause]);
    }
    assert!(folder.list("eva-state/alice/models").is_empty());
}

#[test]
fn missing_things_are_named() {
    let folder = Folder::with_split(&Table::random(20, 2, 1));
    folder.fails("train --local --alice a.csv --bob gone.csv --label y", 2, &["Bob", "gone.csv"]);
    folder.fails("train --local --alice a.csv --bob b.csv --label outcome", 2, &["outcome"]);
    folder.fails("predict --local --alice a.csv --bob b.csv --model none", 2, &["no model `none`"]);
    folder.fails("predict --config gone.toml --alice a --bob b", 2, &["gone.toml"]);
    folder.json(&format!("{TRAIN} {QUICK}"));
    folder.fails("predict --local --alice a.csv --bob a.csv", 2, &["Bob", "x1"]);
    assert!(!folder.path("scores.csv").exists());
}

#[test]
fn a_bad_cell_is_located_and_only_its_owner_sees_it() {
    for cell in ["1.2x7", "inf"] {
        let folder = Folder::with_split(&Table::random(20, 2, 1));
        let text = folder.read("b.csv");
        folder.edit("b.csv", text.lines().nth(6).unwrap(), cell);
        assert!(!folder.fails(TRAIN, 2, &["Bob", "row 7", "x1"]).contains("1.2x7"));
        let inspected = folder.run("inspect b.csv");
        assert_eq!(inspected.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&inspected.stdout).contains(cell));
        assert!(folder.run("inspect a.csv --label y").status.success());
    }
}

#[test]
fn unscaled_features_are_refused_with_advice() {
    let mut table = Table::random(40, 2, 1);
    table.x.iter_mut().for_each(|row| row[1] *= 1e6);
    Folder::with_split(&table).fails(&format!("{TRAIN} --scale none"), 2, &["--scale standard"]);
}

#[test]
fn operands_that_do_not_fit_are_named() {
    let folder = Folder::new();
    for (name, text) in
        [("two", "1\n2\n"), ("three", "1\n2\n3\n"), ("minus", "3\n-2\n"), ("word", "1\nx\n")]
    {
        folder.write(name, text);
    }
    for suite in ["private", "paper"] {
        let fails = |job: &str, causes| {
            folder.fails(&format!("op {job} --local --suite {suite}"), 2, causes)
        };
        fails("s2php --alice two --bob three", &["length 2", "length 3"]);
        fails("s2pr --alice two --bob minus", &["zero", "number 2"]);
        fails("s2ps --alice two --bob word", &["Bob", "row 2"]);
        fails("s2phm --alice two --bob two", &["twice"]);
    }
}
