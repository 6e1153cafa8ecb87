//! Estimates and scores against plaintext's, and mistakes that point to their place.

use super::*;
use crate::fit::hidden::files_of;

const MODEL: &str = "--formula y~sex*ward+x0*log(cost) --where year>2002&x1<1.2";
const TERMS: &str =
    "sex=M ward=north ward=west x0 log(cost) sex=M:ward=north sex=M:ward=west x0:log(cost)";

fn fit(options: &str) -> String {
    format!("fit {FILES} --replace {options}")
}

fn split(frame: &Frame, options: &str) -> Folder {
    if options.contains("horizontal") {
        // The reference category is Bob's alone.
        let is_alices = |row: usize| row < frame.len() / 2 && frame.cells("ward")[row] != "east";
        let [alices, bobs] = [true, false].map(|own| frame.rows(|row| is_alices(row) == own));
        let columns = format!("id {}", COLUMNS.join(" "));
        return folder_of(&alices.csv(&columns), &bobs.csv(&columns));
    }
    if !options.contains("--id") {
        return frame.vertical(COLUMNS[0], COLUMNS[1]);
    }
    let [alices, bobs] = files_of(frame, [&people(40, 8), &people(70, 9)], COLUMNS);
    folder_of(&alices, &bobs)
}

#[test]
fn every_split_fits_and_scores_as_plaintext_does() {
    let with_ids =
        |frame: Frame| frame.clone().with("id", (0..frame.len()).map(|row| format!("p{row:06}")));
    let (whole, new) = (with_ids(people(600, 1)), with_ids(people(60, 2)));
    let frame =
        with_gaps(&with_gaps(&whole, "x0", |row| row % 17 == 0), "ward", |row| row % 19 == 0);
    let frame = with_gaps(&frame, "y", |row| row % 23 == 0);
    let (year, x1) = (whole.numbers("year"), whole.numbers("x1"));
    let is_whole = |row: usize| [17, 19, 23].iter().all(|&each| !row.is_multiple_of(each));
    let used = whole.rows(|row| is_whole(row) && year[row] > 2002.0 && x1[row] < 1.2);
    for how in ["", "--id id", "--id id --join hidden", "--id id --partition horizontal"] {
        let folder = split(&frame, how);
        let fitted = folder.json(&fit(&format!("{MODEL} {how}")));
        let values = assert_like_plain(&fitted, &used, TERMS);
        let tests = fitted["joint_tests"].as_array().unwrap().iter();
        let tests =
            Vec::from_iter(tests.map(|test| (test["term"].as_str().unwrap(), number(&test["df"]))));
        assert_eq!(tests, [("ward", 2.0), ("sex:ward", 2.0)]);
        assert_eq!(fitted["join"] == "hidden", how.contains("hidden"));
        assert_warns(&fitted, &["Bob", "left out", "the condition"]);
        assert_eq!(folder.json(&format!("evaluate {FILES}"))["rows"], whole.rows(is_whole).len());

        let others = split(&with_gaps(&new, "cost", |row| row == 7), how);
        ["a.csv", "b.csv"].iter().for_each(|name| folder.write(name, &others.read(name)));
        folder.json(&format!("predict {FILES} --out scores.csv"));
        let text = folder.read("scores.csv");
        let mut lines = Vec::from_iter(text.lines().skip(1));
        if how.is_empty() {
            assert!(lines.remove(7).parse::<f64>().is_err());
        } else {
            lines.sort();
        }
        let scores = lines.iter().map(|line| line.rsplit(',').next().unwrap().parse().unwrap());
        let (plain, places) = with_terms(&new.rows(|row| row != 7), TERMS);
        assert_close(&Vec::from_iter(scores), &plain.probabilities(&places, &values), 1e-6);
    }
}

#[test]
fn an_empty_cell_has_no_estimate_and_an_unused_category_no_line() {
    let frame = people(500, 3);
    let frame =
        frame.rows(|row| frame.cells("sex")[row] == "F" || frame.cells("ward")[row] != "west");
    let columns = COLUMNS.join(" ");
    for (folder, how) in [
        (frame.vertical(COLUMNS[0], COLUMNS[1]), ""),
        (frame.horizontal(200, &columns), "--partition horizontal"),
    ] {
        let fitted = folder.json(&fit(&format!("--formula y~sex*ward {how}")));
        assert_eq!(term(&fitted, "sex=M:ward=west")["status"], "aliased");
        let (plain, places) = with_terms(&frame, "sex=M ward=north ward=west sex=M:ward=north");
        assert_terms(&fitted, "sex=M ward=north ward=west sex=M:ward=north", &plain.plain(&places));
        assert_eq!(fitted["joint_tests"][1]["df"], 1);

        let fitted = folder.json(&fit(&format!("--formula y~x0*ward --where ward!='east' {how}")));
        let used = frame.rows(|row| frame.cells("ward")[row] != "east");
        assert_like_plain(&fitted, &used, "x0 ward=west x0:ward=west");
        assert_eq!(fitted["references"][0]["value"], "north");
    }
}

#[test]
fn one_owner_may_bring_no_column_and_an_offset_shifts_its_term() {
    let frame = people(300, 4);
    let columns = COLUMNS.join(" ");
    for (folder, how) in [
        (frame.vertical(COLUMNS[0], COLUMNS[1]), ""),
        (frame.horizontal(100, &columns), "--partition horizontal"),
    ] {
        for column in ["x0", "x1"] {
            assert_like_plain(
                &folder.json(&fit(&format!("--formula y~{column} {how}"))),
                &frame,
                column,
            );
        }
        let fitted =
            folder.json(&fit(&format!("--formula y~x0+x1+offset(x0/2)+offset(3*x1) {how}")));
        let plain = frame.plain("x0 x1");
        assert_term(&fitted, "x0", plain.values[1] - 0.5, plain.errors[1]);
        assert_term(&fitted, "x1", plain.values[2] - 3.0, plain.errors[2]);
        assert!(fitted["null_log_likelihood"].is_null() && fitted["likelihood_ratio"].is_null());
        folder.json(&format!("predict {FILES} --out scores.csv"));
        assert_close(
            &folder.scores("scores.csv"),
            &frame.probabilities("x0 x1", &plain.values),
            1e-6,
        );
    }
}

#[test]
fn what_a_condition_leaves_out_costs_no_precision_and_is_new_to_the_model() {
    let frame = people(300, 10);
    for code in [1e5, 1e12] {
        let costs = frame.numbers("cost").into_iter().enumerate();
        let coded =
            frame.clone().with("cost", costs.map(|(row, cost)| if row < 50 { code } else { cost }));
        let folder = coded.vertical(COLUMNS[0], COLUMNS[1]);
        let fitted = folder.json(&fit("--formula y~x0*cost --where cost<1e5"));
        assert_like_plain(&fitted, &frame.rows(|row| row >= 50), "x0 cost x0:cost");
    }
    let folder = frame.vertical(COLUMNS[0], COLUMNS[1]);
    let fitted = folder.json(&fit("--formula y~ward+I(x0>9) --where ward!='west'"));
    assert_eq!(names(&fitted)[1..], ["ward=north", "I(x0>9)"]);
    assert_warns(&folder.json(&format!("predict {FILES}")), &["`ward`", "has not seen"]);

    // Alice cannot know that Bob's condition leaves no row of her reference.
    let folder = frame.clone().with("site", frame.cells("ward")).vertical("y ward", "site");
    let fitted = folder.json(&fit("--formula y~ward --where site!='east'"));
    assert_warns(&fitted, &["`ward=east`", "compared with `ward=west`"]);
}

#[test]
fn weights_count_in_the_rows_that_a_condition_keeps() {
    let frame = people(300, 7).with("n", (0..300).map(|row| 1 + row % 4));
    let fitted = frame
        .vertical("y x0 year", "x1 n")
        .json(&fit("--formula y~x0+x1 --where year<2015 --weights n"));
    let used = frame.rows(|row| row % 21 < 15);
    assert_terms(&fitted, "x0 x1", &used.plain_with("x0 x1", &used.numbers("n"), 0.0));
}

#[test]
fn additive_shares_take_plain_columns_only() {
    let frame = people(200, 5);
    let folder = frame.additive("x0 x1 x2", "y");
    let fit = |options| fit(&format!("--partition additive --formula {options}"));
    frame.assert_fitted(&folder.json(&fit("y~.-x1")), "x0 x2");
    for options in ["y~x0*x1", "y~I(x0^2)", "y~x0+offset(x1)", "y~x0 --where x1>0"] {
        folder.fails(&fit(options), 2, &["only list plain columns"]);
    }
}

#[test]
fn a_mistake_is_named_and_no_cell_is_shown() {
    let frame = people(200, 6)
        .with("x1", (0..200).map(|row| if row == 9 { -4.321 } else { 1.0 + f64::from(row) }));
    let folder = frame.vertical(COLUMNS[0], COLUMNS[1]);
    let cases: [(&str, &[&str]); 9] = [
        ("--formula y~x0+csot", &["did you mean `cost`", "^^^^"]),
        ("--formula y~system(x0)", &["system"]),
        ("--formula y~I(x0/cost)", &["`x0` is Alice's and `cost` is Bob's"]),
        ("--formula y~log(x1)", &["Bob's cells in `x1`"]),
        ("--formula y~x0 --where x0>9", &["no row is left"]),
        ("--formula y~x0+offset(year)", &["an offset is in log odds"]),
        ("--formula y~x0 --label sex", &["different labels"]),
        ("--formula y~sex --reference sex=M", &["relevel"]),
        ("--label y --where x0>0", &["--where needs --formula"]),
    ];
    for (options, causes) in cases {
        assert!(!folder.fails(&fit(options), 2, causes).contains("4.321"));
    }
    assert_eq!(folder.json(&fit("--formula y~log(x1) --where x1>0"))["rows"], 199);
    let stacked = frame.horizontal(100, "y x0");
    stacked.fails(&fit("--formula y~ns(x0,3) --partition horizontal"), 2, &["give `knots`"]);
}
