//! Other programs' answers, through four processes. `EVA_FIT_CASES` names the folder that
//! `.ci/fit-cases.sh` writes, in which each case has `alice.csv`, `bob.csv` and `expected.json`.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::frame::*;
use crate::cluster::{Cluster, Node};

/// Gives both files IDs and shuffles them. Each gets a third more rows, which the other lacks: copies of
/// its own first ones.
fn write_with_strangers(cluster: &Cluster, folder: &Path) {
    for owner in ["alice", "bob"] {
        let text = fs::read_to_string(folder.join(format!("{owner}.csv"))).unwrap();
        let (header, rows) = text.split_once('\n').unwrap();
        let rows = Vec::from_iter(rows.lines());
        let named = |prefix: &str, count: usize| {
            Vec::from_iter(
                rows[..count]
                    .iter()
                    .enumerate()
                    .map(|(row, cells)| format!("{prefix}{row},{cells}\n")),
            )
        };
        let mut lines = [named("p", rows.len()), named(owner, rows.len() / 3)].concat();
        lines.sort_by_cached_key(|line| *blake3::hash(line.as_bytes()).as_bytes());
        cluster.write(&format!("{owner}.csv"), &format!("person,{header}\n{}", lines.concat()));
    }
}

fn assert_case(folder: &Path, is_hidden: bool) {
    let cluster = Cluster::new();
    let path = |node: Node| match is_hidden {
        true => format!("path = \"{}.csv\"\nid = \"person\"\njoin = \"hidden\"", node.name()),
        false => format!("path = {:?}", folder.join(format!("{}.csv", node.name()))),
    };
    let id = if is_hidden { " --id person" } else { "" };
    if is_hidden {
        write_with_strangers(&cluster, folder);
    }
    cluster.offer(Node::Alice, "case", &format!("{}\nlabel = \"y\"", path(Node::Alice)));
    cluster.offer(Node::Bob, "case", &path(Node::Bob));
    let expected: Value =
        serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let references =
        expected["references"].as_array().into_iter().flatten().flat_map(Value::as_str);
    let references =
        String::from_iter(references.map(|reference| format!(" --reference {reference}")));
    let fitted = cluster.started().json(&format!(
        "fit --config client.toml --alice case --bob case --label y{id}{references}"
    ));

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
        "{}{id}: estimates within {:.1e} standard errors, errors within {:.1e}; {} passes, {flights} flights, {bytes} bytes",
        folder.display(),
        worst[0],
        worst[1],
        fitted["passes"]
    );
    if folder.ends_with("raisin") && !is_hidden {
        assert!(flights <= 210.0 && bytes <= 30e6);
    }
}

#[test]
#[ignore = "needs EVA_FIT_CASES"]
fn r_and_statsmodels_give_the_same_fits() {
    let folder =
        fs::canonicalize(std::env::var("EVA_FIT_CASES").expect("set EVA_FIT_CASES")).unwrap();
    let cases = fs::read_dir(folder).unwrap().map(|case| case.unwrap().path());
    let cases = Vec::from_iter(cases.filter(|case| case.join("alice.csv").exists()));
    assert!(!cases.is_empty());
    for is_hidden in [false, true] {
        cases.iter().for_each(|case| assert_case(case, is_hidden));
    }
}
