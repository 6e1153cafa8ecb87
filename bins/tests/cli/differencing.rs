//! Attacks that subtract one legal fit from another, and the two keys that stop them.

use serde_json::Value;

use crate::cluster::*;
use crate::curious::id_of;
use crate::support::*;

const ROWS: usize = 600;
const WARDS: [&str; 3] = ["east", "north", "west"];
const REGIONS: [&str; 3] = ["coast", "hills", "island"];
const FIT: &str =
    "fit --config client.toml --alice train --bob train --id id --label malignant --replace";

/// Alice has the ward and the label, and Bob has the region.
#[derive(Clone, Copy)]
struct Person {
    ward: usize,
    region: usize,
    is_ill: bool,
}

/// Only the first is from the island and in the west ward.
fn people(rows: usize) -> Vec<Person> {
    let person = |(row, draws): (usize, Vec<f64>)| {
        let [ward, region] = [(draws[0] + 0.25) * 3.0, (draws[1] + 0.75) * 1.5].map(|x| x as usize);
        let (ward, region) = match (ward, region) {
            _ if row == 0 => (2, 2),
            (2, 2) => (0, 0),
            usual => usual,
        };
        Person { ward, region, is_ill: row > 0 && draws[2] < region as f64 * 0.6 - 0.5 }
    };
    Table::random(rows, 3, 6).x.into_iter().enumerate().map(person).collect()
}

fn write(cluster: &Cluster, people: &[Person]) {
    let file = |header: &str, cells: &dyn Fn(&Person) -> String| {
        let lines = String::from_iter(people.iter().map(|person| cells(person) + "\n"));
        with_ids(&format!("{header}\n{lines}"), (0..).map(id_of))
    };
    cluster.write(
        "alice-train.csv",
        &file("ward,malignant", &|p| format!("{},{}", WARDS[p.ward], p.is_ill)),
    );
    cluster.write("bob-train.csv", &file("region", &|p| REGIONS[p.region].into()));
}

#[derive(Clone, Copy)]
enum MadeBy {
    LastRelease,
    Init,
    AddData,
}

fn deployment(configs: MadeBy) -> Cluster {
    let cluster = Cluster::starter();
    cluster.remove_from_owners(&["columns"]);
    write(&cluster, &people(ROWS));
    match configs {
        MadeBy::LastRelease => cluster.remove_from_owners(&SAFE_KEYS),
        MadeBy::Init => {}
        MadeBy::AddData => {
            cluster.edit_owners("[datasets.train]", "[datasets.unused]");
            cluster.edit_owners("datasets = [\"train\", ", "datasets = [");
            cluster.edit_owners("-train.csv", "-test.csv");
            operate(
                &cluster,
                Node::Alice,
                "add-data train alice-train.csv --id id --label malignant --grant analyst",
            );
            operate(&cluster, Node::Bob, "add-data train bob-train.csv --id id --grant analyst");
        }
    }
    cluster.started()
}

#[track_caller]
fn operate(cluster: &Cluster, node: Node, arguments: &str) -> String {
    let output = cluster.command(node.program(), arguments).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    String::from_utf8_lossy(&output.stdout).into_owned() + &stderr(&output)
}

/// A reference has none, and counts as 0.
fn estimate(fitted: &Value, name: &str) -> f64 {
    let term = fitted["terms"].as_array().unwrap().iter().find(|term| term["name"] == name);
    term.map_or(0.0, |term| term["value"].as_f64().unwrap())
}

fn solve<const N: usize>(mut equations: [([f64; N], f64); N]) -> [f64; N] {
    for k in 0..N {
        equations[k..].sort_by(|a, b| b.0[k].abs().total_cmp(&a.0[k].abs()));
        let (pivot, right) = equations[k];
        for (_, (row, value)) in equations.iter_mut().enumerate().filter(|(i, _)| *i != k) {
            let factor = row[k] / pivot[k];
            row.iter_mut().zip(pivot).for_each(|(x, p)| *x -= factor * p);
            *value -= factor * right;
        }
    }
    std::array::from_fn(|k| equations[k].1 / equations[k].0[k])
}

const PROBES: [(f64, &str); 4] = [(0.1, "coast"), (0.1, "hills"), (0.1, "island"), (1.0, "coast")];

fn probe((l2, region): (f64, &str)) -> String {
    format!("{FIT} --l2 {l2} --reference region={region} --reference ward=east")
}

#[test]
fn penalties_and_references_gave_the_exact_table_across_both_owners() {
    let cluster = deployment(MadeBy::LastRelease);
    // At the optimum, l2 · estimate · s = events − Σ rows · probability over the west ward's cells,
    // where s = n(1 − n/ROWS) for its n rows. That is linear in the counts over s.
    let equations = PROBES.map(|asked| {
        let fitted = cluster.json(&probe(asked));
        let of = |name: &str| estimate(&fitted, name);
        let [a, b, c] = REGIONS.map(|region| {
            let logit = of("(intercept)") + of("ward=west") + of(&format!("region={region}"));
            -1.0 / (1.0 + (-logit).exp())
        });
        ([a, b, c, 1.0], asked.0 * of("ward=west"))
    });
    let cells = &solve(equations)[..3];
    let sum: f64 = cells.iter().sum();
    let found =
        Vec::from_iter(cells.iter().map(|cell| cell / sum * ROWS as f64 * (1.0 - 1.0 / sum)));
    let count =
        |region| people(ROWS).iter().filter(|p| (p.ward, p.region) == (2, region)).count() as f64;
    assert_close(&found, &[count(0), count(1), 1.0], 0.1);
    assert!(cluster.read("bob.log").contains("`train` lists no `penalties`"));
}

#[test]
fn a_new_data_set_takes_one_penalty_and_no_reference_with_it() {
    for configs in [MadeBy::Init, MadeBy::AddData] {
        let cluster = deployment(configs);
        for asked in PROBES {
            cluster.fails(&probe(asked), 2, &["--l2 0.01, or none", "(penalties)"]);
        }
        cluster.fails(&probe((0.01, "hills")), 2, &["--reference together with --l2"]);
        cluster.json(&format!("{FIT} --l2 0.01"));
        cluster.json(&probe((0.0, "hills")));
        let log = cluster.read("bob.log");
        assert!(!log.contains("`penalties`") && !log.contains("`frozen`"), "{log}");
    }
}

/// The same people with a sixth of the events, and none after the first [`ROWS`].
fn seldom_ill(rows: usize) -> Vec<Person> {
    let thinned = |(row, person): (usize, Person)| Person {
        is_ill: person.is_ill && row % 6 == 0 && row < ROWS,
        ..person
    };
    people(rows).into_iter().enumerate().map(thinned).collect()
}

/// One corrected label, and forty new rows of which one is an event.
fn changes() -> [Vec<Person>; 2] {
    let (mut corrected, mut longer) = (seldom_ill(ROWS), seldom_ill(ROWS + 39));
    corrected[0].is_ill = true;
    longer.push(corrected[0]);
    [corrected, longer]
}

#[test]
fn fits_before_and_after_a_change_gave_a_persons_row() {
    let cluster = deployment(MadeBy::LastRelease);
    let fit = || cluster.json(&format!("{FIT} --reference ward=east --reference region=coast"));
    write(&cluster, &seldom_ill(ROWS));
    let before = fit();
    for changed in changes() {
        write(&cluster, &changed);
        let after = fit();
        // An event more raises the estimates of its own categories the most.
        let risen = |column: &str, values: [&'static str; 3]| {
            let rise = |value: &&str| {
                [&after, &before].map(|fitted| estimate(fitted, &format!("{column}={value}")))
            };
            values
                .into_iter()
                .max_by(|a, b| (rise(a)[0] - rise(a)[1]).total_cmp(&(rise(b)[0] - rise(b)[1])))
        };
        assert_eq!(
            [risen("ward", WARDS), risen("region", REGIONS)],
            [Some("west"), Some("island")]
        );
    }
    assert!(cluster.read("alice.log").contains("`train` is not `frozen`"));
}

#[test]
fn a_new_data_set_gives_models_from_one_version_until_it_is_renewed() {
    for configs in [MadeBy::Init, MadeBy::AddData] {
        let cluster = deployment(configs);
        assert!(operate(&cluster, Node::Alice, "renew train").contains("No job has used"));
        write(&cluster, &seldom_ill(ROWS));
        cluster.json(FIT);
        let told =
            ["no rows added, and no rows removed\n- 1 row edited", "it had 600 rows, and has 640"];
        for (changed, told) in changes().into_iter().zip(told) {
            write(&cluster, &changed);
            let trial = operate(&cluster, Node::Alice, "renew train --dry-run");
            assert!(trial.contains(told) && trial.contains("so few rows"), "{trial}");
            cluster.fails(FIT, 2, &["renew train", "(frozen)"]);
        }
        operate(&cluster, Node::Alice, "renew train");
        cluster.fails(FIT, 2, &["Bob's policy", "`eva-bob renew train`"]);
        operate(&cluster, Node::Bob, "renew train");
        assert_eq!(cluster.json(FIT)["rows"], ROWS + 40);
        assert!(operate(&cluster, Node::Bob, "renew train").contains("is as it was"));
        assert_eq!(cluster.read("bob-state/audit.jsonl").matches("\"renewed\"").count(), 1);
    }
}

#[test]
fn metrics_and_second_names_are_frozen_too_but_scores_order_and_format_are_not() {
    let cluster = Cluster::starter();
    cluster.allow("predict");
    let keys =
        "path = \"./bob-train.csv\"\nid = \"id\"\nfrozen = true\ncolumns = [\"mean_radius\"]";
    cluster.offer(Node::Bob, "alias", keys);
    let cluster = cluster.started();
    let evaluate = format!("evaluate {ON_TEST}");
    for job in [FIT, &evaluate] {
        cluster.json(job);
    }
    for (file, job) in [
        ("bob-test.csv", &*evaluate),
        ("bob-train.csv", &FIT.replace("--bob train", "--bob alias")),
    ] {
        let text = cluster.read(file);
        let (header, rows) = text.split_once('\n').unwrap();
        let rows = Vec::from_iter(rows.lines().rev());
        let export = |rows: &[&str]| {
            format!("{header}\r\n{}", rows.join("\r\n")).replace(',', ";").replace('.', ",")
        };
        cluster.write(file, &export(&rows[10..]));
        cluster.fails(job, 2, &["Bob's policy", "(frozen)"]);
        cluster.json(&format!("predict {ON_TEST}"));
        cluster.write(file, &export(&rows));
        cluster.json(job);
    }
}

#[test]
fn a_file_that_was_refused_can_be_mended_without_renewal() {
    let cluster = deployment(MadeBy::Init);
    let text = cluster.read("bob-train.csv");
    for name in ["vans", "boats"] {
        cluster.add_column("bob-train.csv", name, |row| u8::from(row == 0).to_string());
    }
    cluster.add_column("bob-train.csv", "debt", |row| {
        if row == 3 { 1_000_000 } else { row % 50 }.to_string()
    });
    cluster.fails(FIT, 2, &["Bob's policy", "\"vans\"", "\"boats\"", "\"debt\""]);
    cluster.write("bob-train.csv", &text);
    cluster.json(FIT);
}
