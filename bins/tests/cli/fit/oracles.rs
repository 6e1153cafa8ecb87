//! Other programs' answers, through four processes. `EVA_FIT_CASES` names the folder that
//! `.ci/fit-cases.sh` writes, in which each case has `alice.csv`, `bob.csv` and `expected.json`.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::frame::*;
use crate::cluster::{Cluster, Node};

fn assert_case(folder: &Path) {
    let cluster = Cluster::new();
    let path = |node: Node| format!("path = {:?}", folder.join(format!("{}.csv", node.name())));
    cluster.offer(Node::Alice, "case", &format!("{}\nlabel = \"y\"", path(Node::Alice)));
    cluster.offer(Node::Bob, "case", &path(Node::Bob));
    let expected: Value =
        serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let references =
        expected["references"].as_array().into_iter().flatten().flat_map(Value::as_str);
    let references =
        String::from_iter(references.map(|reference| format!(" --reference {reference}")));
    let fitted = cluster
        .started()
        .json(&format!("fit --config client.toml --alice case --bob case --label y{references}"));

    let terms = expected["terms"].as_object().unwrap();
    assert_eq!(names(&fitted).len(), terms.len());
    let mut worst = [0f64; 2];
    for (name, expected) in terms {
        let off =
            assert_term(&fitted, name, number(&expected["value"]), number(&expected["std_error"]));
        worst = [worst[0].max(off[0]), worst[1].max(off[1])];
        let p_values = [&term(&fitted, name)["p_value"], &expected["p_value"]].map(number);
        assert!((p_values[0] - p_values[1]).abs() < ERROR_BOUND, "{name}: {p_values:?}");
    }
    for key in ["log_likelihood", "null_log_likelihood", "aic"] {
        assert_relative(number(&fitted[key]), number(&expected[key]), 1e-8, key);
    }
    let [flights, bytes] = ["flights", "bytes"].map(|key| number(&fitted["cost"][key]));
    println!(
        "{}: estimates within {:.1e} standard errors, errors within {:.1e}; {} passes, {flights} flights, {bytes} bytes",
        folder.display(),
        worst[0],
        worst[1],
        fitted["passes"]
    );
    if folder.ends_with("raisin") {
        assert!(flights <= 210.0 && bytes <= 30e6);
    }
}

#[test]
#[ignore = "needs EVA_FIT_CASES"]
fn r_and_statsmodels_give_the_same_fits() {
    let folder =
        fs::canonicalize(std::env::var("EVA_FIT_CASES").expect("set EVA_FIT_CASES")).unwrap();
    let cases = fs::read_dir(folder).unwrap().map(|case| case.unwrap().path());
    let cases = Vec::from_iter(cases.filter(|case| !case.ends_with("awkward")));
    assert!(!cases.is_empty());
    cases.iter().for_each(|case| assert_case(case));
}
