//! Whole studies through four processes, against the answers that `.ci/study-cases.R` writes.

use std::path::Path;

use serde_json::json;

use super::*;
use crate::fit::frame::number;
use crate::fit::like_glm::compare;

/// R runs a category into its variable's name, and spaces a call in its own way.
fn bare(terms: &Value) -> Value {
    let mut terms = list(terms).to_vec();
    terms.iter_mut().for_each(|term| {
        term["name"] = term["name"].as_str().unwrap().replace(['=', ' '], "").into()
    });
    terms.into()
}

fn compare_terms(ours: &Value, rs: &Value) -> f64 {
    let [mut ours, mut rs] = [ours.clone(), rs.clone()];
    [&mut ours, &mut rs].into_iter().for_each(|table| table["terms"] = bare(&table["terms"]));
    compare(&ours, &rs).unwrap()
}

/// Returns how far the AUC is off, and its standard error as a share.
fn compare_measures(ours: &Value, rs: &Value, is_apparent: bool) -> [f64; 2] {
    let off = |key: &str| (number(&ours[key]) - number(&rs[key])).abs();
    let bounds = [
        ("auc", 1e-3),
        ("brier", 1e-4),
        ("log_loss", 1e-4),
        ("calibration_slope", 1e-3),
        ("calibration_intercept", 1e-3),
        ("ks", 1e-2),
    ];
    for (key, bound) in
        bounds.into_iter().chain([("auc_std_error", 0.02 * number(&rs["auc_std_error"]))])
    {
        if is_apparent && key.starts_with("calibration") {
            // On its own rows every fit has the slope 1 and the intercept 0.
            assert!(ours[key].is_null(), "{key}");
        } else {
            assert!(off(key) <= bound, "{key} is {} and not {}", ours[key], rs[key]);
        }
    }
    [off("auc"), off("auc_std_error") / number(&rs["auc_std_error"])]
}

fn compare_line(ours: &Value, rs: &Value) {
    for (key, expected) in rs.as_object().unwrap() {
        let is_equal = match key.as_str() {
            // R writes 5000 as 5e+03.
            "level" => {
                ours[key].as_str().map(|own| own.replace("5000", "5e+03"))
                    == expected.as_str().map(|own| own.replace("5000", "5e+03"))
            }
            "column" | "rows" | "events" | "gaps" | "gaps_events" => ours[key] == *expected,
            _ => {
                (number(&ours[key]) - number(expected)).abs()
                    <= 1e-7 * number(expected).abs().max(1.0)
            }
        };
        assert!(is_equal, "{key} of {ours} is not {expected}");
    }
}

fn run_case(name: &str, label: &str, policy: (&str, &str)) {
    let case = Path::new(&std::env::var("EVA_FIT_CASES").expect("set EVA_FIT_CASES"))
        .join("studies")
        .join(name);
    let cluster = Cluster::starter();
    for file in ["plan.toml", "patients.csv", "members.csv", "expected.json"] {
        std::fs::copy(case.join(file), cluster.path(file)).unwrap();
    }
    cluster.edit_owners(policy.0, policy.1);
    let cluster = cluster.offering(label, "--skip-unlabelled").started();
    cluster.approve();
    let (ours, rs) =
        (cluster.json(RUN), serde_json::from_str::<Value>(&cluster.read("expected.json")).unwrap());

    rs["flow"]
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, rows)| assert_eq!(&ours["flow"][key], rows, "{key}"));
    for (reason, rows) in rs["left_out"].as_object().unwrap() {
        let lines = list(&ours["flow"]["left_out"]).iter().filter(|own| own["reason"] == **reason);
        assert_eq!(lines.map(|own| number(&own["rows"])).sum::<f64>(), number(rows), "{reason}");
    }
    assert_eq!(list(&ours["describe"]).len(), list(&rs["describe"]).len());
    list(&ours["describe"])
        .iter()
        .zip(list(&rs["describe"]))
        .for_each(|(ours, rs)| compare_line(ours, rs));

    let [ours_crude, rs_crude] = [&ours, &rs]
        .map(|own| json!({ "terms": own["crude"], "rows": 1, "parameters": 1, "aic": 1 }));
    let mut worst = [compare_terms(&ours_crude, &rs_crude), 0.0, 0.0];
    assert_eq!(list(&ours["models"]).len(), list(&rs["models"]).len());
    for (ours, rs) in list(&ours["models"]).iter().zip(list(&rs["models"])) {
        worst[0] = worst[0].max(compare_terms(ours, rs));
        assert_eq!(ours["validation"].is_null(), rs["validation"].is_null());
        for key in ["metrics", "validation"].into_iter().filter(|&key| !rs[key].is_null()) {
            let [auc, error] = compare_measures(&ours[key], &rs[key], key == "metrics");
            (worst[1], worst[2]) = (worst[1].max(auc), worst[2].max(error));
        }
    }
    let [estimates, auc, error] = worst;
    println!(
        "{name}: estimates within {estimates:.1e} standard errors, AUC within {auc:.1e}, its error within {:.2}%",
        100.0 * error
    );
}

#[test]
#[ignore = "needs EVA_FIT_CASES"]
fn the_example_under_the_default_policy_is_rs_study() {
    run_case("statins", "readmit", ("[policy]", "[policy]"));
}

#[test]
#[ignore = "needs EVA_FIT_CASES"]
fn birthwt_with_nothing_withheld_is_rs_study() {
    run_case("birthwt", "low", ("min_cell_rows = 5", "min_cell_rows = 1\nmax_outlier_share = 1.0"));
}
