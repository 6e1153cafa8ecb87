//! What `evaluate` says beyond accuracy.

use super::sample::*;
use crate::support::*;

#[test]
fn evaluate_takes_a_threshold_and_reports_by_decile() {
    let table = Table::random(60, 4, 1);
    let (folder, scaled) = (Folder::with_split(&table), table.scaled("standard"));
    folder.json(&train(""));
    let rows = Vec::from_iter(scaled.probabilities(&scaled.fit(0.0)).into_iter().zip(table.y));
    let mean =
        |term: fn(f64, f64) -> f64| rows.iter().map(|&(p, y)| term(p, y)).sum::<f64>() / 60.0;
    let expected = [
        mean(|p, y| f64::from((p >= 0.4) == (y == 1.0))),
        mean(|p, y| -(y * p.ln() + (1.0 - y) * (1.0 - p).ln())),
        mean(|p, y| (p - y).powi(2)),
    ];
    let evaluate = format!("evaluate {FILES} --threshold 0.4");
    let evaluated = folder.json(&format!("{evaluate} --report page.html"));
    let metric = |key: &str| evaluated["metrics"][key].as_f64().unwrap();
    assert_close(&["accuracy", "log_loss", "brier"].map(metric), &expected, 1e-9);
    assert!(
        evaluated["deciles"].as_array().unwrap().iter().map(|tenth| &tenth["rows"]).eq([&6; 10])
    );

    let text = String::from_utf8(folder.run(&evaluate).stdout).unwrap();
    for shown in [text, folder.read("page.html")] {
        for key in ["log_loss", "brier", "ks", "auc_ci_low", "auc_ci_high"] {
            assert!(shown.contains(&format!("{:.4}", metric(key))), "no {key} in {shown}");
        }
        assert!(shown.contains(" 0.4.") && shown.contains("decile") && shown.contains("100.0%"));
    }
    for wrong in ["1.5", "-0.1", "NaN"] {
        folder.fails(&format!("evaluate {FILES} --threshold {wrong}"), 2, &["from 0 to 1"]);
    }
}

#[test]
fn equal_rows_tie() {
    let folder = Folder::new();
    // 60 of 100 exposed and 20 of 100 others are positive.
    let column = |name, cell: fn(usize) -> bool| {
        format!(
            "{name}\n{}",
            String::from_iter((0..200).map(|row| format!("{}\n", u8::from(cell(row)))))
        )
    };
    folder.write("a.csv", &column("y", |row| row / 2 % 5 < [1, 3][row % 2]));
    folder.write("b.csv", &column("exposed", |row| row % 2 == 1));
    folder.json(&train(""));
    let metrics = &folder.json(&format!("evaluate {FILES}"))["metrics"];
    let ks = 60.0 / 80.0 - 40.0 / 120.0;
    let found = ["ks", "auc"].map(|key| metrics[key].as_f64().unwrap());
    assert_close(&found, &[ks, (1.0 + ks) / 2.0], 1e-12);
}
