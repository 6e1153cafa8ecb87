//! The right people are paired, or the user is told.

use super::sample::*;
use crate::support::*;

#[test]
fn a_row_of_empty_cells_is_a_row_of_gaps() {
    let folder = sample("all-gap-row-dropped");
    let trained = folder.json(&train(""));
    assert_warns(&trained, &["Bob: kept 1 blank row"]);
    let inspected = folder.json("inspect b.csv")["notes"].to_string();
    assert!(inspected.contains("1 blank row"), "{inspected}");
    folder.edit("b.csv", "\n,\n", "\nNA,NA\n");
    assert_same_model(&trained, &folder.json(&train("")));
    folder.edit("b.csv", "\nNA,NA\n", "\n\n");
    folder.fails(
        &train(""),
        2,
        &["Alice has 200 rows and Bob has 199", "Bob's count is without blank rows"],
    );
}

#[test]
fn rows_of_empty_cells_shift_no_score() {
    let folder = sample("all-gap-rows-shift");
    folder.json(&format!("train {FILES} --label y --epochs 30"));
    let scored = folder.json("predict --local --alice new-a.csv --bob new-b.csv");
    assert_warns(
        &scored,
        &["Alice: kept 1 blank row, starting with row 6", "Bob: kept 1 blank row"],
    );
    assert_close(&folder.scores("scores.csv"), &folder.scores("right.csv"), 1e-9);
}

#[test]
fn spacer_rows_are_skipped_and_counted() {
    let table = Table::random(40, 4, 1);
    let (folder, expected) = (Folder::with_split(&table), table.scaled("standard").fit(0.0));
    for (file, spacer, note) in
        [("a.csv", ",,", "Alice: skipped 1"), ("b.csv", ",", "Bob: skipped 1")]
    {
        folder.rewrite(file, |row, cells| {
            cells[0].insert_str(0, &if row == 7 { format!("{spacer}\n") } else { String::new() });
            true
        });
        let trained = folder.json(&train(""));
        assert_close(&weights(&trained), &expected, 1e-9);
        assert_warns(&trained, &[note, "row 9"]);
    }
}

#[test]
fn a_forgotten_key_is_refused() {
    let folder = sample("forgot-id");
    for options in ["", "--drop patient"] {
        let message = folder.fails(&train(options), 2, &["wrong people", "--id patient"]);
        assert!(!message.contains("941570"));
    }
    assert_eq!(warnings(&folder.json(&train("--id patient"))), "");
    assert_eq!(warnings(&folder.json(&train("--by-position --drop patient"))), "");
}

#[test]
fn a_key_may_have_another_name_at_each_owner() {
    let folder = sample("id-names-differ");
    folder.fails(&train("--id alice:id"), 2, &["--id bob:COLUMN"]);
    folder.fails(&train("--id id --id bob:member_no,score"), 2, &["1 of Alice's and 2 of Bob's"]);
    let forms = ["alice:id --id bob:member_no", "bob:member_no --id id", "alice:id,bob:member_no"];
    let trained = forms.map(|ids| folder.json(&train(&format!("--id {ids}"))));
    folder.json(&format!("predict {FILES}"));
    assert!(folder.read("scores.csv").starts_with("id,probability\n1001,"));
    folder.json("inspect b.csv --owner bob --id alice:id --id bob:member_no");
    folder.edit("b.csv", "member_no", "id");
    let plain = folder.json(&train("--id id"));
    trained.iter().for_each(|trained| assert_same_model(trained, &plain));
}

#[test]
fn a_key_may_have_two_columns() {
    let folder = sample("two-column-key");
    folder.fails(&train("--id id"), 2, &["Alice's a.csv", "Bob's b.csv", "repeated", "--id A,B"]);
    let trained = folder.json(&train("--id id,visit"));
    assert_eq!(feature_names(&trained), ["age", "score"]);
    folder.json(&format!("predict {FILES}"));
    assert!(folder.read("scores.csv").starts_with("id,visit,probability\n500,1,"));
    for (file, visit) in [("a.csv", 3), ("b.csv", 2)] {
        folder.rewrite(file, |_, cells| {
            cells[0] = format!("{}-{}", cells[0], cells[visit]);
            true
        });
    }
    assert_same_model(&trained, &folder.json(&train("--id id --drop visit")));
}

#[test]
fn lost_zeros_are_named_as_the_cause() {
    let trained = sample("ids-lost-zeros").json(&train("--id id"));
    assert_warns(&trained, &["only 36 IDs matched", "only Alice's IDs have leading zeros"]);
    assert!(!warnings(&trained).contains("400"));
}

#[test]
fn rounded_ids_are_refused_and_long_ones_in_text_are_exact() {
    let command = "train --local --alice a.xlsx --bob b.csv --id id --label y";
    sample("xlsx-long-ids").fails(command, 2, &["Alice", "row 2", "15 digits"]);

    let (table, folder) = (Table::random(30, 2, 2), Folder::new());
    let ids = |from: i64| (0..30).map(move |row| (i64::MAX - 40 + from + row).to_string());
    folder.write("a.csv", &with_ids(&table.csv(0..1, true), ids(0)));
    folder.write("b.csv", &with_ids(&table.csv(1..2, false), ids(2)));
    assert_eq!(folder.json(&train("--id id"))["rows"], 28);
}

/// Alice has no label in row 3 and a gap in row 5, and Bob gaps in rows 5 and 20.
fn with_gaps(table: &Table) -> Folder {
    let folder = Folder::with_split(table);
    for (file, gaps) in [("a.csv", [(3, 2), (5, 0)]), ("b.csv", [(5, 1), (20, 0)])] {
        folder.rewrite(file, |row, cells| {
            gaps.iter().filter(|gap| gap.0 == row).for_each(|gap| cells[gap.1].clear());
            true
        });
    }
    folder
}

#[test]
fn rows_that_one_owner_leaves_out_go_at_both() {
    let table = Table::random(40, 4, 3);
    let complete = table.rows((0..40).filter(|row| ![3, 5, 20].contains(row))).scaled("standard");
    let (folder, expected) = (with_gaps(&table), complete.fit(0.0));
    let by_position = folder.json(&train("--gaps drop"));
    assert_close(&weights(&by_position), &expected, 1e-9);
    let notes =
        ["Alice: left out 1 row of neither", "Alice: left out 1 row with", "Bob: left out 2 rows"];
    assert_warns(&by_position, &notes);
    assert_eq!(folder.json(&format!("evaluate {FILES}"))["rows"], 37);

    folder.json(&format!("predict {FILES} --out all.csv"));
    folder.json(&format!("predict {FILES} --gaps drop"));
    let (all, some) = (folder.scores("all.csv"), folder.read("scores.csv"));
    assert_eq!((all.len(), some.lines().count()), (40, 41));
    for (row, score) in some.lines().skip(1).enumerate() {
        match row {
            5 | 20 => assert_eq!(score, "NA"),
            _ => assert_close(&[score.parse().unwrap()], &all[row..=row], 1e-9),
        }
    }

    let ids = || (0..40).map(|row| format!("p{row:02}"));
    folder.write("a.csv", &with_ids(&folder.read("a.csv"), ids()));
    let bobs = with_ids(&folder.read("b.csv"), ids());
    let mut lines = Vec::from_iter(bobs.lines());
    lines[1..].reverse();
    folder.write("b.csv", &lines.join("\n"));
    let by_id = folder.json(&train("--gaps drop --id id"));
    assert_close(&weights(&by_id), &expected, 1e-9);
    assert_warns(&by_id, &notes);
}

#[test]
fn rows_are_left_out_of_the_other_partitions_too() {
    let (table, folder) = (Table::random(40, 2, 4), Folder::new());
    let blank = |file, gap| {
        folder.rewrite(file, |row, cells| {
            cells[0].retain(|_| row != gap);
            true
        });
    };
    let without = |gaps: [usize; 2]| table.rows((0..40).filter(|row| !gaps.contains(row)));
    folder.write("a.csv", &table.rows(0..20).csv(0..2, true));
    folder.write("b.csv", &table.rows(20..40).csv(0..2, true));
    blank("a.csv", 4);
    blank("b.csv", 1);
    let trained = folder.json(&train("--gaps drop --partition horizontal"));
    folder.json(&format!("predict {FILES} --gaps drop"));
    let scores = folder.read("scores.csv");
    let unscored = scores.lines().skip(1).enumerate().filter(|(_, score)| *score == "NA");
    assert_eq!(Vec::from_iter(unscored.map(|(row, _)| row)), [4, 21]);
    for file in ["a.csv", "b.csv"] {
        folder.rewrite(file, |_, cells| !cells[0].is_empty());
    }
    assert_same_model(&trained, &folder.json(&train("--partition horizontal")));

    folder.write("a.csv", &table.csv(0..2, true));
    folder.write("b.csv", &format!("x0,x1\n{}", "0,0\n".repeat(40)));
    blank("a.csv", 4);
    blank("b.csv", 9);
    let trained = folder.json(&train("--gaps drop --partition additive"));
    assert_close(&weights(&trained), &without([4, 9]).scaled("standard").fit(0.0), 1e-9);
}
