//! No count from 0 to 4 comes out of one table, and no row out of an evaluation.

use super::*;

const FIT: &str = "fit --alice patients --bob members --id id --label y";

fn statuses(terms: &Value) -> Vec<String> {
    list(terms)
        .iter()
        .map(|own| format!("{} {}", own["name"].as_str().unwrap(), own["status"].as_str().unwrap()))
        .collect()
}

#[test]
fn a_small_cell_is_withheld_with_another_in_every_table() {
    let cluster = Cluster::with_people("").started();
    let study = cluster.approved_study("describe = [\"ward\"]\ncrude = [\"ward\"]\n[[models]]\nname = \"m\"\nformula = \"y ~ ward + cost\"\n");
    let hidden =
        Vec::from_iter(list(&study["describe"]).iter().filter(|own| own["events"].is_null()));
    assert!(
        hidden.len() == 2 && hidden[0]["level"] == "icu" && hidden[0]["rows"] == 20,
        "{hidden:?}"
    );
    assert!(hidden.iter().all(|own| own["woe"].is_null() && own["share_events"].is_null()));
    let shown: u64 = list(&study["describe"]).iter().filter_map(|own| own["events"].as_u64()).sum();
    assert!(study["flow"]["events"].as_u64().unwrap() - shown >= 5);

    let model = &study["models"][0];
    for terms in [&study["crude"], &model["terms"]] {
        for level in &hidden {
            let term = named(terms, "name", &format!("ward={}", level["level"].as_str().unwrap()));
            let numbers = term
                .as_object()
                .unwrap()
                .iter()
                .filter(|(key, own)| own.is_number() && *key != "per");
            assert!(term["status"] == "withheld" && numbers.count() == 0, "{term}");
        }
    }
    assert_eq!(named(&model["terms"], "name", "cost")["status"], "ok");
    assert!(
        ["log_likelihood", "aic", "likelihood_ratio"].iter().all(|&key| model[key].is_null())
            && list(&model["joint_tests"]).is_empty()
    );
    for group in list(&model["deciles"]) {
        let [rows, events] = ["rows", "positives"].map(|key| group[key].as_u64().unwrap());
        assert!(events >= 5 && rows - events >= 5, "{group}");
    }
}

#[test]
fn nothing_beside_a_table_gives_its_withheld_count_back() {
    let cluster = Cluster::with_people("").started();
    // The ward `icu` has two events. The three oldest people fall outside the cut.
    let patients = cluster.read("patients.csv");
    let oldest =
        patients.lines().skip(21).map(|line| line.split(',').nth(2).unwrap().parse().unwrap());
    let mut ages: Vec<f64> = oldest.collect();
    ages.sort_by(f64::total_cmp);
    let oldest = ages[ages.len() - 3];
    let gaps = format!("cut(age, c(-Inf, 50, {}))", oldest - 0.01);
    let study = cluster.approved_study(&format!(
        "describe = ['I(2 * (ward == \"icu\"))', 'I(age * (age >= {oldest}))', '{gaps}']\ncrude = ['{gaps}']\n\
         [[models]]\nname = 'wards'\nformula = 'y ~ ward'\nfolds = 2\n\
         [[models]]\nname = 'ages'\nformula = 'y ~ age'\n"
    ));
    let (described, models) = (list(&study["describe"]), list(&study["models"]));
    assert!(
        described[..2].iter().all(|own| own["mean"].is_null() && own["rows"] == 240),
        "{described:?}"
    );
    assert!(study["warnings"].to_string().contains("its mean is withheld"));
    assert!(
        described[2]["gaps"].is_null() && list(&study["crude"])[0]["status"] == "withheld",
        "{study}"
    );
    assert!(models[0]["metrics"].is_null() && models[0]["validation"].is_null(), "{}", models[0]);

    let [rows, events] = ["rows", "events"].map(|key| study["flow"][key].as_f64().unwrap());
    let gap =
        (models[1]["metrics"]["ks"].as_f64().unwrap() * events * (rows - events)).round() as u64;
    assert!(gap > 64 && gap >> gap.trailing_zeros() < 64, "{gap} has more than six bits");
}

#[test]
fn a_fit_on_a_new_data_set_withholds_it_too_under_either_join() {
    for join in ["hidden", "open"] {
        let cluster = Cluster::with_people(&format!("--join {join}")).started();
        let fitted = cluster.json(FIT);
        assert!(
            statuses(&fitted["terms"]).contains(&"ward=icu withheld".into())
                && fitted["aic"].is_null(),
            "{fitted}"
        );
        // One owner's wish is enough, and without it the fit is as it was.
        for (owner, data, is_withheld) in
            [(Node::Alice, "patients", true), (Node::Bob, "members", false)]
        {
            cluster.succeeds_at(
                owner,
                &format!("add-data {data} --replace --unset withhold_small_cells"),
            );
            cluster.hang_up(owner, "reloaded");
            let again = cluster.json(&format!("{FIT} --replace"));
            assert_eq!(
                named(&again["terms"], "name", "ward=icu")["status"] == "withheld",
                is_withheld
            );
            let [before, after] = [&fitted, &again]
                .map(|own| named(&own["terms"], "name", "age")["value"].as_f64().unwrap());
            assert_close(&[after], &[before], 1e-8);
        }
    }
}

#[test]
fn an_evaluation_that_may_not_show_rows_gives_their_totals() {
    for join in ["hidden", "open"] {
        let cluster = Cluster::with_people(&format!("--join {join}")).started();
        let secret = cluster.json(&format!("{FIT} --report page.html"));
        assert!(cluster.read("page.html").contains("calibration slope"));
        assert!(
            secret["disclosed"].to_string().contains("No row's score or label")
                && !secret["disclosed"].to_string().contains("Each row's")
        );
        assert!(cluster.read("bob-state/audit.jsonl").contains("measures of performance"));

        let local = "--local --alice patients.csv --bob members.csv";
        cluster.json(&format!("fit {local} --id id --label y"));
        let open = cluster.json(&format!("evaluate {local}"));
        assert_eq!(secret["confusion"], open["confusion"]);
        for key in ["auc", "auc_ci_low", "brier", "log_loss", "f1"] {
            assert_close(
                &[secret["metrics"][key].as_f64().unwrap()],
                &[open["metrics"][key].as_f64().unwrap()],
                1e-3,
            );
        }
        let moved = cluster.json("evaluate --alice patients --bob members --threshold 0.3");
        assert!(
            moved["metrics"] == secret["metrics"]
                && moved["warnings"].to_string().contains("--threshold")
        );
    }
}
