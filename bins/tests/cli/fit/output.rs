//! The table on a terminal, as JSON, as CSV and on a page.

use super::frame::*;
use super::hard_files::case;

/// The expected values are those of statsmodels' `Logit`.
#[test]
fn the_statistics_are_those_of_statsmodels() {
    let fitted = case("unscaled-diverges").0.json(&format!("{FIT} --id id"));
    let (age, test) = (term(&fitted, "age"), &fitted["likelihood_ratio"]);
    for (actual, expected) in [
        (&age["z"], 2.34395941),
        (&age["p_value"], 0.0190802476),
        (&age["ci_low"], 0.00766751706),
        (&age["ci_high"], 0.0859395808),
        (&age["odds_ratio"], 1.04791612),
        (&age["odds_ratio_high"], 1.08974049),
        (&fitted["log_likelihood"], -33.7189917),
        (&fitted["null_log_likelihood"], -55.0511051),
        (&fitted["aic"], 75.4379833),
        (&fitted["pseudo_r_squared"], 0.387496553),
        (&test["statistic"], 42.6642269),
        (&test["p_value"], 2.89998859e-09),
    ] {
        assert_relative(number(actual), expected, 1e-5, "a statistic");
    }
    assert_eq!(test["df"], 3);
    let parties = fitted["terms"].as_array().unwrap().iter().map(|term| &term["party"]);
    assert_eq!(Vec::from_iter(parties), ["both", "alice", "bob", "bob"]);
    assert!(fitted["converged"] == true && fitted["verified"] == true && fitted["rows"] == 80);
}

#[test]
fn the_terminal_the_csv_and_the_page_show_one_table() {
    let (folder, _) = case("odds-ratio-units");
    let text = folder.run(&format!("{FIT} --id id")).stdout;
    let text = String::from_utf8(text).unwrap();
    let row = text.lines().find(|line| line.contains("smoker=yes")).unwrap();
    let cells = Vec::from_iter(row.split_whitespace()).join(" ");
    assert_eq!(cells, "bob smoker=yes 1.657 0.2578 6.43 1.3e-10 5.24 3.16 to 8.69 1.00");
    assert!(text.contains("Reference categories: smoker=no") && text.contains("AIC"));

    let fitted = folder.json(&format!("{FIT} --id id --out table.csv --report page.html"));
    let table = Frame::read(&[folder.read("table.csv")]);
    assert_eq!(table.cells("name"), names(&fitted));
    assert_eq!(table.cells("reference"), ["", "no"]);
    for key in ["value", "std_error", "z", "p_value", "ci_low", "ci_high", "odds_ratio"] {
        assert_eq!(table.numbers(key), [0, 1].map(|place| number(&fitted["terms"][place][key])));
    }
    let page = folder.read("page.html");
    let place = |part: &str| page.find(part).unwrap_or_else(|| panic!("no {part}"));
    assert!(
        place("class=\"forest\"") < place("class=\"terms\"")
            && place("class=\"terms\"") < place("ROC curve")
    );
    assert!(page.contains("5.24 <span>(3.16 to 8.69)</span>"));
}

#[test]
fn names_stay_text_everywhere() {
    let values = ["plain", "plain", "<script>x</script>", "red\u{1b}[31m"];
    let frame = Frame::random(120, 1, 21).with("=cmd", (0..120).map(|row| values[row % 4]));
    let folder = frame.vertical("y x0", "=cmd");
    let output =
        folder.run(&format!("{FIT} --out table.csv --report page.html --reference =cmd=plain"));
    assert!(output.status.success() && !output.stdout.contains(&0x1b));
    let page = folder.read("page.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    assert!(folder.read("table.csv").contains("\nbob,'=cmd=<script>x</script>,ok,"));
}

#[test]
fn the_demo_keeps_a_trainings_keys_under_both_suites() {
    let folder = crate::support::Folder::new();
    for (suite, columns) in [("private", 4), ("paper", 30)] {
        let demo = folder.json(&format!("demo --suite {suite}"));
        assert_eq!(crate::support::weights(&demo).len(), 1 + columns);
        assert!(
            number(&demo["max_weight_error"]) < 1e-9 && number(&demo["settings"]["epochs"]) > 1.0
        );
        assert_eq!(demo["converged"], suite == "private");
        assert_eq!(demo["metrics"]["auc"], demo["plaintext"]["auc"]);
    }
}
