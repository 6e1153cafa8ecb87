//! Formulas against R's `glm` and `predict`, on the cases that `.ci/formula-cases.R` writes. Each
//! runs under an open join or a hidden one, by turns.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::fit::frame::{ERROR_BOUND, FILES, number};
use crate::fit::like_glm::compare;
use crate::support::{CLIENT, Folder, stderr};

/// R runs a category into its variable's name, and spaces and quotes a call in its own way.
fn bare(name: &Value) -> Value {
    name.as_str().unwrap().replace(['=', ' ', '"', '\''], "").into()
}

/// With only the terms that have an estimate, under their bare names.
fn estimated(mut table: Value) -> Value {
    let terms = table["terms"].as_array_mut().unwrap();
    terms.retain(|term| term["status"] != "aliased");
    terms.iter_mut().for_each(|term| term["name"] = bare(&term["name"]));
    table
}

fn run(folder: &Folder, arguments: &str, texts: &[String]) -> Result<Value, String> {
    let output = folder.command(CLIENT, arguments).args(texts).arg("--json").output().unwrap();
    serde_json::from_slice(&output.stdout).map_err(|_| stderr(&output))
}

fn compare_joint_tests(fitted: &Value, expected: &Value) -> Result<(), String> {
    let [ours, rs] = [fitted, expected].map(|table| table["joint_tests"].as_array().unwrap());
    let agree = |(ours, r): (&Value, &Value)| {
        let [statistic, rs] = [ours, r].map(|test| number(&test["statistic"]));
        (bare(&ours["term"]), &ours["df"]) == (bare(&r["term"]), &r["df"])
            && (statistic - rs).abs() <= 10.0 * ERROR_BOUND * rs.max(1.0)
    };
    let are_equal = ours.len() == rs.len() && ours.iter().zip(rs).all(agree);
    are_equal.then_some(()).ok_or_else(|| format!("the joint tests {ours:?} are not {rs:?}"))
}

/// A row that R cannot score has no line, or `NA`.
fn compare_scores(file: &str, expected: &Value) -> Result<(), String> {
    let scores: HashMap<_, _> = file.lines().filter_map(|line| line.split_once(',')).collect();
    for (r, row) in expected["scores"].as_array().unwrap().iter().zip(1..) {
        let ours = scores.get(&*format!("p{row:04}")).and_then(|score| score.parse::<f64>().ok());
        match (ours, r.as_f64()) {
            (Some(ours), Some(r)) if (ours - r).abs() < 1e-6 => {}
            (None, None) => {}
            _ => return Err(format!("new row {row} scores {ours:?} and not {r}")),
        }
    }
    Ok(())
}

fn run_case(folder: &Folder, expected: &Value, join: &str) -> Result<f64, String> {
    let option = |key| Some(format!("--{key}={}", expected[key].as_str()?));
    let texts = Vec::from_iter(["formula", "where"].into_iter().filter_map(option));
    let fitted = run(folder, &format!("fit {FILES} --id id --join {join} --replace"), &texts)?;
    compare_joint_tests(&fitted, expected)?;
    let off = compare(&estimated(fitted), &estimated(expected.clone()))?;
    run(folder, "predict --local --alice new-a.csv --bob new-b.csv", &[])?;
    compare_scores(&folder.read("scores.csv"), expected).map(|()| off)
}

#[test]
#[ignore = "needs EVA_FIT_CASES"]
fn formulas_give_glms_tables_and_scores() {
    let cases =
        Path::new(&std::env::var("EVA_FIT_CASES").expect("set EVA_FIT_CASES")).join("formulas");
    let (mut count, mut worst, mut failures) = (0, 0f64, 0);
    for table in ["birthwt", "infert", "made-up"] {
        let folder = Folder::new();
        for name in ["a.csv", "b.csv", "new-a.csv", "new-b.csv", "expected.json"] {
            fs::copy(cases.join(table).join(name), folder.path(name)).unwrap();
        }
        for expected in serde_json::from_str::<Vec<Value>>(&folder.read("expected.json")).unwrap() {
            let join = ["open", "hidden"][count % 2];
            count += 1;
            match run_case(&folder, &expected, join) {
                Ok(off) => worst = worst.max(off),
                Err(why) => {
                    println!("{table}, {join}, {}: {why}", expected["formula"]);
                    failures += 1;
                }
            }
        }
    }
    println!("{count} formulas, within {worst:.1e} standard errors; {failures} failed");
    assert!(failures == 0 && count >= 30);
}
