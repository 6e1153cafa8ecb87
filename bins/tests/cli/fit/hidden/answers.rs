//! A hidden join gives what plaintext and open matching give.

use super::*;

fn assert_fits_on_services(shared: &Frame, strangers: [&Frame; 2]) {
    let files = files_of(shared, strangers, ["y x0", "x1 x2"]);
    let fitted = offering(&files, [HIDDEN; 2]).started().json(&fit(""));
    assert_terms(&fitted, "x0 x1 x2", &shared.plain("x0 x1 x2"));
    let rows = ["rows", "alice_rows", "bob_rows"].map(|key| fitted[key].as_u64().unwrap() as usize);
    assert_eq!(rows, [0, strangers[0].len(), strangers[1].len()].map(|more| shared.len() + more));
    assert_eq!(fitted["join"], "hidden");
}

#[test]
fn one_row_in_a_hundred_is_shared() {
    assert_fits_on_services(
        &Frame::random(110, 3, 1),
        [&Frame::random(10_890, 3, 2), &Frame::random(10_890, 3, 3)],
    );
}

#[test]
fn one_file_is_a_hundred_times_the_other() {
    let (shared, few, many) =
        (Frame::random(150, 3, 4), Frame::random(50, 3, 5), Frame::random(19_850, 3, 6));
    assert_fits_on_services(&shared, [&few, &many]);
    assert_fits_on_services(&shared, [&many, &few]);
}

#[test]
fn the_shared_rows_have_a_hundredth_of_the_files_spread() {
    let (shared, mut strangers) = (Frame::random(300, 3, 7), Frame::random(900, 3, 8));
    for name in ["x0", "x1", "x2"] {
        let wide = Vec::from_iter(strangers.numbers(name).iter().map(|x| 116.0 * x + 40.0));
        strangers = strangers.with(name, wide);
    }
    assert_fits_on_services(&shared, [&strangers; 2]);
}

/// With gaps, weights and categories, which are spread otherwise among the `strangers`.
fn messy(rows: usize, seed: u64, are_strangers: bool) -> Frame {
    let frame = Frame::random(rows, 2, seed);
    let with_gaps = |name, every: usize| {
        let cells = frame.cells(name).iter().enumerate();
        Vec::from_iter(cells.map(|(row, cell)| if row % every == 1 { "" } else { cell }.to_owned()))
    };
    let ward = |row: usize| match (are_strangers, row) {
        (true, _) => ["west", "annex", "west", "tent"][row % 4],
        (false, 0..3) => "annex",
        (false, _) => ["east", "north", "east", "west", "east"][row % 5],
    };
    let gaps = [with_gaps("x0", 9), with_gaps("x1", 13)];
    let frame = frame.with("x0", &gaps[0]).with("x1", &gaps[1]).with("ward", (0..rows).map(ward));
    let smokes = (0..rows).map(|row| ["2", "5", "2", "", "5", "2", "2"][row % 7]);
    frame
        .with("smokes", smokes)
        .with("n", (0..rows).map(|row| 1 + row % 3 * if are_strangers { 9 } else { 1 }))
}

fn messy_folder() -> Folder {
    let files = files_of(
        &messy(300, 9, false),
        [&messy(120, 10, true), &messy(200, 11, true)],
        ["y x0 smokes", "x1 ward n"],
    );
    let folder = Folder::new();
    folder.write("a.csv", &files[0]);
    folder.write("b.csv", &files[1]);
    folder
}

#[track_caller]
fn assert_same_table(hidden: &Value, open: &Value, options: &str) {
    assert_eq!(names(hidden), names(open), "{options}");
    for key in ["rows", "references", "parameters"] {
        assert_eq!(hidden[key], open[key], "{key} with {options}");
    }
    for name in names(open) {
        let [hidden, open] = [hidden, open].map(|fitted| term(fitted, name));
        let unit = open["std_error"].as_f64().unwrap_or(0.1);
        let off = |key| {
            (hidden[key].as_f64().unwrap_or(0.0) - open[key].as_f64().unwrap_or(0.0)).abs() / unit
        };
        assert!(
            off("value") < 2.0 * ESTIMATE_BOUND && off("std_error") < 2.0 * ERROR_BOUND,
            "{options}: {hidden} is not {open}"
        );
    }
    for key in ["log_likelihood", "null_log_likelihood", "observations", "events"] {
        match open[key].as_f64() {
            Some(expected) => assert_relative(number(&hidden[key]), expected, 1e-7, key),
            None => assert!(hidden[key].is_null(), "{key}"),
        }
    }
}

#[test]
fn every_option_gives_the_table_and_the_scores_of_open_matching() {
    let folder = messy_folder();
    for options in [
        "",
        "--gaps drop",
        "--gaps flag --reference ward=west",
        "--weights n",
        "--l2 0.05",
        "--l2 0.05 --weights n --pool-below 3",
        "--class-weight balanced",
    ] {
        let [(hidden, scores), (open, expected)] = ["hidden", "open"].map(|join| {
            let fitted = folder.json(&format!("{FIT} --id id --join {join} {options}"));
            // A gap in a column that had none would be filled with the mean of other rows.
            let gaps = if options == "--gaps drop" { options } else { "" };
            assert_eq!(folder.json(&format!("predict {FILES} {gaps}"))["join"], join);
            (fitted, (folder.read("scores.csv"), folder.scores("scores.csv")))
        });
        assert_same_table(&hidden, &open, options);
        println!("the scores with {options:?}");
        assert_close(&scores.1, &expected.1, 1e-6);
        let ids = |text: &str| {
            Vec::from_iter(text.lines().map(|line| line.split(',').next().unwrap().to_owned()))
        };
        assert_eq!(ids(&scores.0), ids(&expected.0));
    }
}

#[test]
fn a_model_is_evaluated_alike_under_either_join_even_if_it_was_trained() {
    let folder = messy_folder();
    for maker in ["fit --join hidden --no-reveal --gaps drop", "train --epochs 2"] {
        let made = folder.json(&format!("{maker} {FILES} --id id --label y --replace"));
        assert!(made.get("terms").is_none());
        let [hidden, open] =
            ["hidden", "open"].map(|join| folder.json(&format!("evaluate {FILES} --join {join}")));
        assert_eq!([&hidden["rows"], &open["rows"]], [&made["rows"]; 2]);
        for key in ["auc", "log_loss", "accuracy"] {
            assert_relative(
                number(&hidden["metrics"][key]),
                number(&open["metrics"][key]),
                1e-7,
                key,
            );
        }
    }
}

#[test]
fn the_client_is_told_how_many_matched_rows_each_owner_left_out() {
    let warnings =
        messy_folder().json(&format!("{FIT} --id id --join hidden --gaps bob:drop"))["warnings"]
            .to_string();
    assert!(warnings.contains("Bob: left out 23 of the 300 matched rows, for a gap"), "{warnings}");
    assert!(warnings.contains("Alice's whole file: filled"), "{warnings}");
}
