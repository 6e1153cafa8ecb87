//! Awkward tables against R's `glm`. A case's folder has `a.csv`, `b.csv`, and `expected.json` with
//! the options to fit with and what `.ci/glm-oracle.R` answers.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::frame::{ERROR_BOUND, ESTIMATE_BOUND, FIT, folder_of, names, number};
use crate::support::stderr;

/// In standard errors, for the other terms of a table in which some are separated.
const BOUND_BESIDE_SEPARATION: f64 = 1e-4;

/// How far the estimates are from R's at most, in standard errors, or what is wrong.
pub fn compare(fitted: &Value, expected: &Value) -> Result<f64, String> {
    let [terms, rs] = [fitted, expected].map(|table| table["terms"].as_array().unwrap());
    let statuses = |terms: &[Value]| Vec::from_iter(terms.iter().map(|t| t["status"].to_string()));
    if names(fitted) != names(expected) || statuses(terms) != statuses(rs) {
        let listed = |table, terms| Vec::from_iter(names(table).into_iter().zip(statuses(terms)));
        return Err(format!("{:?} are not {:?}", listed(fitted, terms), listed(expected, rs)));
    }
    let bound = if is_separated(expected) { BOUND_BESIDE_SEPARATION } else { ESTIMATE_BOUND };
    let mut worst = 0f64;
    for (term, r) in terms.iter().zip(rs).filter(|(_, r)| r["status"] == "ok") {
        let error = number(&r["std_error"]);
        let off = (number(&term["value"]) - number(&r["value"])).abs() / error;
        let error_off = (number(&term["std_error"]) / error - 1.0).abs();
        if off > bound || error_off > bound.max(ERROR_BOUND) {
            return Err(format!("{r}: off by {off:.1e} errors, and the error by {error_off:.1e}"));
        }
        worst = worst.max(off);
    }
    let differs = |key: &&str| (number(&fitted[key]) / number(&expected[key]) - 1.0).abs() > 1e-7;
    match ["rows", "parameters", "aic"].into_iter().find(differs) {
        Some(key) => Err(format!("{key} is {} and not {}", fitted[key], expected[key])),
        None => Ok(worst),
    }
}

fn is_separated(expected: &Value) -> bool {
    expected["terms"].as_array().is_none_or(|all| all.iter().any(|t| t["status"] == "separated"))
}

fn run_case(case: &Path) -> (bool, Result<f64, String>) {
    let read = |name| fs::read_to_string(case.join(name)).unwrap();
    let expected: Value = serde_json::from_str(&read("expected.json")).unwrap();
    let options = expected["options"].as_str().unwrap();
    let output =
        folder_of(&read("a.csv"), &read("b.csv")).run(&format!("{FIT} --id id --json {options}"));
    let verdict = match (output.status.code(), expected["terms"].is_null()) {
        (Some(5), true) => Ok(0.0),
        (Some(0), false) => compare(&serde_json::from_slice(&output.stdout).unwrap(), &expected),
        (code, _) => Err(format!("exit code {code:?}: {}", stderr(&output))),
    };
    (is_separated(&expected), verdict)
}

#[test]
#[ignore = "needs EVA_FIT_CASES"]
fn generated_awkward_tables_get_glms_table() {
    let folder = std::env::var("EVA_FIT_CASES").expect("set EVA_FIT_CASES");
    let cases = fs::read_dir(Path::new(&folder).join("awkward")).unwrap();
    let mut cases = Vec::from_iter(cases.map(|case| case.unwrap().path()));
    cases.sort();
    let (mut counts, mut worst, mut failures) = ([0; 2], [0f64; 2], 0);
    for case in &cases {
        let (is_separated, verdict) = run_case(case);
        let kind = usize::from(is_separated);
        counts[kind] += 1;
        match verdict {
            Ok(off) => worst[kind] = worst[kind].max(off),
            Err(why) => {
                println!("{}: {why}", case.display());
                failures += 1;
            }
        }
    }
    println!(
        "{} tables without separation, within {:.1e} standard errors; {} with, within {:.1e}; \
         {failures} failed",
        counts[0], worst[0], counts[1], worst[1]
    );
    assert!(failures == 0 && !counts.contains(&0));
}
