//! Cells that are not what they seem, and files that need an option.

use super::sample::*;
use crate::support::*;

#[test]
fn a_comma_in_a_name_does_not_split_it() {
    let folder = sample("comma-in-name");
    folder.edit("a.csv", "age", "Weight");
    let mut command = folder.command(CLIENT, &train("--id id --json"));
    let output = command.args(["--drop", "Weight, kg"]).output().unwrap();
    let trained = serde_json::from_slice(&output.stdout).expect("a model");
    assert_eq!(feature_names(&trained), ["Weight", "score"]);
}

#[test]
fn codes_for_a_gap_are_gaps_in_training_and_afterwards() {
    for (name, code) in [("dot-missing", "."), ("sentinel", "99999999")] {
        let folder = sample(name);
        let unaware = stderr(&folder.run(&train("--id id")));
        assert!(unaware.contains("`score`") && unaware.contains("--missing"), "{unaware}");
        let trained = folder.json(&train(&format!("--id id --missing -9999,{code}")));
        folder.json(&format!("predict {FILES} --out coded.csv"));
        folder.rewrite_column("b.csv", 1, |cell| if cell == code { "" } else { cell }.into());
        assert_same_model(&trained, &folder.json(&train("--id id")));
        folder.json(&format!("predict {FILES}"));
        assert_close(&folder.scores("coded.csv"), &folder.scores("scores.csv"), 1e-9);
    }
}

#[test]
fn a_flag_lets_gaps_predict() {
    let folder = sample("gaps-informative");
    let auc = |gaps| {
        let trained = folder
            .json(&format!("train {FILES} --label y --id id --epochs 30 --replace --gaps {gaps}"));
        (trained, folder.json(&format!("evaluate {FILES}"))["metrics"]["auc"].as_f64().unwrap())
    };
    let (filled, flagged) = (auc("fill"), auc("flag"));
    assert_eq!(feature_names(&flagged.0), ["age", "score", "score=(missing)"]);
    assert_close(&[filled.1, flagged.1], &[0.70, 0.86], 0.01);

    folder.edit("b.csv", "score", "score,lacks");
    folder.rewrite_column("b.csv", 1, |cell| format!("{cell},{}", u8::from(cell.is_empty())));
    assert_same_model(&flagged.0, &auc("fill").0);
}

#[test]
fn blank_and_third_labels_are_skipped_on_request() {
    let cases = [
        ("label-gaps", "", "--skip-unlabelled", "left out 2 rows"),
        (
            "label-three",
            "--positive lost",
            "--negative repaid --skip-unlabelled",
            "left out 3 rows",
        ),
    ];
    for (name, classes, skip, note) in cases {
        let folder = sample(name);
        folder.fails(&train(&format!("--id id {classes}")), 2, &["row 7", "--skip-unlabelled"]);
        let trained = folder.json(&train(&format!("--id id {classes} {skip}")));
        assert_warns(&trained, &[note]);
        let evaluated = folder.json(&format!("evaluate {FILES}"));
        assert_eq!(evaluated["rows"], trained["rows"]);
        assert_warns(&evaluated, &[note]);
        folder.fails(&format!("evaluate {FILES} --negative open"), 2, &["--negative"]);
        assert_eq!(folder.json(&format!("predict {FILES}"))["rows"], 60);
        folder.json(&format!("inspect a.csv --id id --label y {classes} {skip}"));

        folder.rewrite("a.csv", |_, cells| !["", "open"].contains(&&*cells[2]));
        assert_same_model(&trained, &folder.json(&train(&format!("--id id {classes}"))));
    }
}

#[test]
fn one_run_names_every_problem_of_both_files() {
    let folder = sample("many-empty");
    folder.fails(&train("--id id"), 2, &["`e1`", "`e2`", "`e3`"]);
    folder.edit("a.csv", "\n1002,55,1", "\n1001,old,");
    folder.fails(&train("--id id"), 2, &["repeated", "label is missing", "`age`", "`e1`", "`e3`"]);
    folder.fails(&train("--id id --drop e4,e5"), 2, &["e4", "e5"]);
}

#[test]
fn na_can_be_namibia() {
    let folder = sample("namibia");
    let regions = ["region=(missing)", "region=EU", "region=NA", "region=None"];
    assert_warns(&folder.json(&train("--id id")), &["`region`", "--not-missing"]);
    for option in ["--not-missing NA", "--not-missing bob:region=NA", "--no-default-missing"] {
        let trained = folder.json(&train(&format!("--id id {option}")));
        assert_eq!(feature_names(&trained)[2..], regions);
        assert_warns(&folder.json(&format!("predict {FILES}")), &["filled 19 missing cells"]);
    }
}

#[test]
fn percentages_are_fractions_on_request() {
    let folder = sample("percent");
    folder.fails(&train("--id id"), 2, &["`used`", "--numeric"]);
    let trained = folder.json(&train("--id id --scale none --numeric used --drop age"));
    folder.json(&format!("predict {FILES}"));
    folder.rewrite_column("b.csv", 2, |cell| cell.replace('%', "e-2"));
    assert_same_model(&trained, &folder.json(&train("--id id --scale none --drop age")));
}

#[test]
fn an_outlier_is_named_by_owner_row_and_column() {
    let folder = sample("predict-outlier");
    folder.json(&format!("train {FILES} --label y --id id --epochs 30"));
    let (new, old) = (folder.read("new.csv"), folder.read("b.csv"));
    let row = 1 + new.lines().zip(old.lines()).position(|(new, old)| new != old).unwrap();
    let place = format!("Bob's new.csv: row {row}, column `score`");
    for command in ["predict", "evaluate"] {
        let message =
            folder.fails(&format!("{command} --local --alice a.csv --bob new.csv"), 2, &[&place]);
        assert!(!message.contains("Alice"), "{message}");
    }
}

#[test]
fn uncalculated_formulas_are_refused() {
    let folder = sample("xlsx-formulas");
    for file in ["zeros.xlsx", "blanks.xlsx"] {
        let output = folder.run(&format!("inspect {file} --id id"));
        let shown = String::from_utf8(output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(shown.contains("cell C2") && shown.contains("save it"), "{shown}");
    }
}

#[test]
fn a_workbook_whose_zip_times_differ_is_read() {
    let inspected = sample("xlsx-zip-times").json("inspect b.xlsx --id id");
    assert_eq!(inspected["rows"], 60);
}

#[test]
fn padded_codes_get_a_note() {
    let folder = sample("zero-padded-codes");
    assert_warns(&folder.json(&train("--id id")), &["Bob: column `postcode`", "--categorical"]);
    for told in ["--categorical", "--numeric"] {
        assert_eq!(warnings(&folder.json(&train(&format!("--id id {told} postcode")))), "");
    }
}

#[test]
fn two_sites_spellings_are_noticed_and_joined() {
    let folder = Folder::new();
    let site = |sexes: [&str; 2], classes: [&str; 2]| {
        let rows = (0..24).map(|row| format!("{},{}\n", sexes[row % 2], classes[row % 5 / 3]));
        format!("sex,y\n{}", String::from_iter(rows))
    };
    folder.write("a.csv", &site(["female", "male"], ["0", "1"]));
    folder.write("b.csv", &site(["F", "M"], ["no", "yes"]));
    let labels = "--partition horizontal --recode bob:y:no=0 --recode bob:y:yes=1";
    assert_warns(&folder.json(&train(labels)), &["`sex`", "--recode"]);
    let trained =
        folder.json(&train(&format!("{labels} --recode sex:F=female --recode sex:M=male")));
    assert_eq!(warnings(&folder.json(&format!("evaluate {FILES}"))), "");
    folder.write("b.csv", &folder.read("a.csv"));
    assert_same_model(&trained, &folder.json(&train("--partition horizontal")));
}

#[test]
fn a_fit_without_the_coded_rows_is_that_of_the_clean_rows() {
    let fit = format!("fit {FILES} --label y --id id --missing 99999999 --gaps drop");
    let fitted = sample("sentinel").json(&fit);
    assert_warns(&fitted, &["Bob: left out 2 rows"]);
    // Plaintext's estimates and standard errors, to three decimals.
    let z = [1, 2].map(|term| fitted["terms"][term]["z"].as_f64().unwrap());
    assert_close(&z, &[0.801 / 0.373, 1.689 / 0.494], 0.005);
}

#[test]
fn a_model_of_the_first_release_reads_times_as_it_did() {
    let folder = sample("first-release-times");
    for owner in ["alice", "bob"] {
        let models = folder.path(&format!("eva-state/{owner}/models"));
        std::fs::create_dir_all(&models).unwrap();
        std::fs::rename(folder.path(&format!("{owner}.json")), models.join("model.json")).unwrap();
    }
    folder.json("predict --local --alice a.xlsx --bob b.csv");
    assert_close(&folder.scores("scores.csv"), &folder.scores("expected.csv"), 1e-9);
}
