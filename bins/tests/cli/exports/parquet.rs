//! Parquet and gzip in whole jobs, on the files that `eva-data` is tested with.

use std::fs;

use crate::cluster::*;
use crate::support::*;

const FORMULA: &str = "--formula y~age+bmi*smoker+marker+cost+rate+ward";

fn copy(name: &str, to: &Folder) {
    let from = format!("{}/../crates/data/tests/parquet/{name}", env!("CARGO_MANIFEST_DIR"));
    fs::copy(from, to.path(name)).unwrap();
}

#[test]
fn each_writers_parquet_gives_the_fit_of_its_csv() {
    let folder = Folder::new();
    for (packed, csv, options) in [
        ("pyarrow.parquet", "pyarrow.csv", "--label y --numeric born,seen"),
        ("polars.parquet", "polars.csv", "--label y --numeric born,seen --join hidden"),
        ("duckdb.parquet", "duckdb.csv", FORMULA),
        ("pyarrow.csv.gz", "pyarrow.csv", FORMULA),
    ] {
        let [packed, csv] = [packed, csv].map(|file| {
            copy(file, &folder);
            folder.json(&format!(
                "fit --local --alice {file} --bob {file} --id id --replace {options} --columns \
                 alice:age,visits,bmi,marker,born,plan --columns bob:cost,rate,smoker,ward,seen"
            ))
        });
        let terms = |fitted: &serde_json::Value| fitted["terms"].as_array().unwrap().clone();
        assert_eq!((&packed["rows"], terms(&packed).len()), (&csv["rows"], terms(&csv).len()));
        for (term, twin) in terms(&packed).iter().zip(terms(&csv)) {
            assert_eq!((&term["name"], &term["status"]), (&twin["name"], &twin["status"]));
            let [value, twins, error] = [&term["value"], &twin["value"], &twin["std_error"]]
                .map(|number| number.as_f64().unwrap_or(0.0));
            assert_close(&[value], &[twins], 1e-6 * error);
        }
    }
}

#[test]
fn a_frozen_csv_may_become_parquet_and_an_owners_memory_bounds_what_is_unpacked() {
    let mut cluster = Cluster::starter();
    ["duckdb.csv", "polars.parquet", "swelling.parquet"]
        .iter()
        .for_each(|file| copy(file, &cluster));
    let keys = "path = 'duckdb.csv'\nid = 'id'\nfrozen = true";
    cluster.offer(Node::Alice, "d", &format!("{keys}\nlabel = 'y'\ncolumns = ['age', 'bmi']"));
    cluster.offer(Node::Bob, "d", &format!("{keys}\ncolumns = ['cost', 'rate', 'marker']"));
    cluster.set_limits("job_memory_mb = 600");
    cluster = cluster.started();
    let fit = "fit --alice d --bob d --id id --label y --replace";
    let of_csv = cluster.json(fit);
    cluster.edit_owners("duckdb.csv", "polars.parquet");
    [Node::Bob, Node::Alice].into_iter().for_each(|owner| cluster.start(owner));
    assert_eq!(cluster.json(fit)["rows"], of_csv["rows"]);

    cluster.edit("bob.toml", "polars.parquet", "swelling.parquet");
    cluster.edit("bob.toml", "'cost'", "'repeated'");
    cluster.start(Node::Bob);
    cluster.fails(fit, 2, &["Bob's d", "repeated", "unpacks to more than the 200 MB"]);
}
