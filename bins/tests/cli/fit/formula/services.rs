//! On running nodes: the permission, the limits, the price of a question, and the other owner's view.

use super::*;
use crate::cluster::*;
use crate::fit::hidden::views::view_of;
use crate::fit::hidden::{ON_STUDY, files_of, offering};

fn fit(formula: &str) -> String {
    format!("fit {ON_STUDY} --replace --formula {formula}")
}

/// Not yet started. Bob does not offer `x1`.
fn offering_formulas(frame: &Frame, join: &str) -> Cluster {
    let files = files_of(frame, [&people(30, 8), &people(50, 9)], COLUMNS);
    let join = format!("join = {join:?}\nfrozen = true");
    let cluster = offering(&files, [&join, &format!("{join}\ncolumns = [\"ward\", \"cost\"]")]);
    cluster.allow("formula");
    cluster
}

fn models_charged(cluster: &Cluster) -> f64 {
    let sets = cluster.json("datasets")["bob"]["datasets"].clone();
    sets.as_array().unwrap().iter().filter_map(|set| set["budget"]["models"].as_f64()).sum()
}

#[test]
fn no_starter_config_grants_formulas() {
    let files = files_of(&people(200, 1), [&people(30, 8); 2], COLUMNS);
    offering(&files, [""; 2]).started().fails(&fit("y~x0"), 2, &["the permission `formula`"]);
}

#[test]
fn the_limits_apply_to_what_a_formula_uses_and_no_question_about_the_rows_is_free() {
    let frame = people(400, 2);
    let is_rare = |row: usize| frame.cells("sex")[row] == "F" && frame.cells("ward")[row] == "east";
    let kept = (0..400).find(|&row| is_rare(row));
    let frame = frame.rows(|row| !is_rare(row) || Some(row) == kept);
    let costs = frame.numbers("cost").into_iter().enumerate();
    let frame = frame
        .with("cost", costs.map(|(row, cost)| if row < 3 { 1600.0 } else { cost.min(1400.0) }));
    for join in ["open", "hidden"] {
        let cluster = offering_formulas(&frame, join).started();
        let free = [
            ("y~x1", "neither owner offers"),
            ("y~x0 --where x1>0", "neither owner offers"),
            ("y~x0 --where id=='p000001'", "identifies rows"),
            ("y~log(cost-500)+log(ward)", "numbers are needed"),
        ];
        for (formula, cause) in free {
            cluster.fails(&fit(formula), 2, &[cause]);
        }
        assert_eq!(models_charged(&cluster), 0.0);
        let paid = [
            ("y~sex*ward", "\"sex:ward\""),
            ("y~I(1*(sex=='M'))*I(1*(ward!='east'))", "(min_cell_rows)"),
            ("y~x0 --where year==2004", "(min_rows)"),
            ("y~x0+I(cost>1500)", "(min_cell_rows)"),
            ("y~log(cost-500)", "no finite value"),
        ];
        for (charged, (formula, cause)) in (1..).zip(paid) {
            cluster.fails(&fit(formula), 2, &[cause]);
            assert_eq!(models_charged(&cluster), f64::from(charged));
        }
        assert_like_plain(&cluster.json(&fit("y~sex+ward")), &frame, "sex=M ward=north ward=west");
        assert_eq!(cluster.json(&format!("predict {ON_STUDY}"))["rows"], frame.len());
        assert!(cluster.read("bob-state/audit.jsonl").contains("\"where\":\"year==2004\""));
    }
}

#[test]
fn an_owner_is_left_with_the_same_whichever_rows_the_others_condition_keeps() {
    let frame = people(500, 3);
    let [few, many] = [300, 450].map(|kept| {
        let years = (0..500).map(|row| if row < kept { 2020 } else { 2000 });
        let cluster = offering_formulas(&frame.clone().with("year", years), "open");
        std::fs::create_dir(cluster.path("bob-state")).unwrap();
        cluster.write("bob-state/hash.key", &format!("{{\"version\":1,\"key\":{:?}}}", [7; 32]));
        let cluster = cluster.started();
        assert_eq!(cluster.json(&fit("y~x0*log(cost) --where year>2010"))["rows"], kept);
        cluster.await_log(Node::Bob, "done", 1);
        // This follows from the number of passes, which every fit shows the owners.
        let mut stored: Value =
            serde_json::from_str(&cluster.read("bob-state/models/model.json")).unwrap();
        assert!(stored["share"]["weight_format"]["bound"].take().is_u64());
        cluster.write("bob-state/models/model.json", &stored.to_string());
        view_of(&cluster, Node::Bob)
    });
    assert!(few.len() >= 5, "{:?}", few.keys());
    assert_eq!(few, many);
}

#[test]
fn stacked_rows_show_no_total_that_is_one_rows_cell() {
    let frame = people(400, 4).with("id", 0..400);
    let files =
        [true, false].map(|own| frame.rows(|row| (row < 200) == own).csv("id y x0 cost ward"));
    let cluster = offering(&files, ["partition = \"horizontal\""; 2]);
    cluster.allow("formula");
    cluster.edit_owners("\n[policy]", "\n[policy]\nshare_column_totals = true");
    let cluster = cluster.started();
    let fit = |formula: &str| fit(&format!("{formula} --partition horizontal"));
    let one_row = format!("(x0=={})", frame.cells("x0")[3]);
    for (formula, cause) in [
        (format!("y~I({one_row}*cost)"), "(min_cell_rows)"),
        (format!("y~I(x0+1e9*{one_row}*cost)"), "(max_outlier_share)"),
        (format!("y~factor(1*{one_row})"), "does not name a category"),
    ] {
        cluster.fails(&fit(&formula), 2, &["Alice's policy", cause]);
    }
    assert_like_plain(&cluster.json(&fit("y~x0+ward")), &frame, "x0 ward=north ward=west");
}
