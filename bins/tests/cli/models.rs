//! Stored models: replacing them, damaging them, and crashing while they are written.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::*;

const FILES: &str = "--local --state s --alice a.csv --bob b.csv";
const ALICES: &str = "s/alice/models/model";
const BOBS: &str = "s/bob/models/model";

fn train(folder: &Folder, options: &str) -> serde_json::Value {
    folder.json(&format!("train {FILES} --label y {QUICK} {options}"))
}

fn predict(folder: &Folder) -> Vec<f64> {
    folder.json(&format!("predict {FILES}"));
    folder.scores("scores.csv")
}

#[test]
fn a_model_is_private_and_replaced_only_when_asked() {
    let folder = Folder::with_split(&Table::random(30, 2, 1));
    train(&folder, "");
    let (file, before) = (format!("{ALICES}.json"), predict(&folder));
    assert_eq!(fs::metadata(folder.path(&file)).unwrap().permissions().mode() & 0o777, 0o600);
    folder.fails(&format!("train {FILES} --label y"), 2, &["exists", "--replace"]);
    assert_close(&predict(&folder), &before, 1e-10);
    train(&folder, "--replace --l2 1");
    assert!((predict(&folder)[0] - before[0]).abs() > 1e-4);
}

#[test]
fn a_model_can_stay_in_shares() {
    let table = Table::random(30, 2, 2);
    let (folder, scaled) = (Folder::with_split(&table), table.scaled("standard"));
    let trained = train(&folder, "--no-reveal");
    assert!(trained.get("coefficients").is_none() && trained.get("intercept").is_none());
    assert_close(&predict(&folder), &scaled.probabilities(&scaled.fit(0.0)), 1e-9);
    assert!(
        folder.json(&format!("evaluate {FILES} --report page.html")).get("coefficients").is_none()
    );
    assert!(!folder.read("page.html").contains("x0"));
}

#[test]
fn damaged_and_mismatched_shares_are_refused() {
    let folder = Folder::with_split(&Table::random(30, 2, 3));
    let (file, predict) = (format!("{BOBS}.json"), format!("predict {FILES}"));
    train(&folder, "");
    let earlier = folder.read(&file);
    train(&folder, "--replace");
    let intact = folder.read(&file);
    let cases = [
        (earlier, "different trainings"),
        (folder.read(&format!("{ALICES}.json")), "Alice's share"),
        (intact.replace("\"revealed\":true", "\"revealed\":false"), "checksum"),
        (intact[..intact.len() / 2].to_owned(), "damaged"),
        (intact.replacen("\"version\": 2", "\"version\": 4", 1), "version 4"),
    ];
    for (text, cause) in cases {
        folder.write(&file, &text);
        folder.fails(&predict, 2, &[cause]);
    }
    train(&folder, "--replace");
    folder.json(&predict);
}

/// Every pair of states in which a crash can leave the two stores.
#[test]
fn a_crash_while_storing_leaves_the_old_model_or_the_new_one() {
    #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
    enum Got {
        Nothing,
        HalfPending,
        Pending,
        Current,
    }
    use Got::*;
    let folder = Folder::with_split(&Table::random(30, 2, 4));
    let [old, new] = ["", "--replace --l2 1"].map(|options| {
        train(&folder, options);
        ([ALICES, BOBS].map(|model| folder.read(&format!("{model}.json"))), predict(&folder))
    });
    let states = [Nothing, HalfPending, Pending, Current];
    for reached in states.into_iter().flat_map(|alice| states.map(|bob| [alice, bob])) {
        let both_wrote = reached.iter().all(|&got| got >= Pending);
        if reached.contains(&Current) && !both_wrote {
            continue;
        }
        for (side, model) in [ALICES, BOBS].into_iter().enumerate() {
            let share = &new.0[side];
            folder.write(
                &format!("{model}.json"),
                if reached[side] == Current { share } else { &old.0[side] },
            );
            match reached[side] {
                HalfPending => folder.write(&format!("{model}.pending"), &share[..100]),
                Pending => folder.write(&format!("{model}.pending"), share),
                Nothing | Current => {}
            }
        }
        assert_close(&predict(&folder), if both_wrote { &new.1 } else { &old.1 }, 1e-10);
        assert_eq!(
            [folder.list("s/alice/models"), folder.list("s/bob/models")],
            [["model.json"]; 2]
        );
    }
}

/// These files were written by the first release, and every later one must read them.
#[test]
fn models_of_format_version_1_still_predict() {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1");
    let folder = Folder::new();
    assert!(
        folder.command("cp", "-R").arg(format!("{stored}/.")).arg(".").status().unwrap().success()
    );
    for model in ["private", "paper"] {
        folder.json(&format!("predict {FILES} --model {model}"));
        assert_close(&folder.scores("scores.csv"), &folder.scores("expected.csv"), 1e-9);
        assert_eq!(folder.json(&format!("evaluate {FILES} --model {model}"))["rows"], 12);
    }
}
