//! The files of `tests/exports`, and short ways to clean them and train on them.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::*;

pub const FILES: &str = "--local --alice a.csv --bob b.csv";

/// A scratch copy of one sample.
pub fn sample(name: &str) -> Folder {
    let folder = Folder::new();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/exports").join(name);
    for file in fs::read_dir(source).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path(file.file_name().to_str().unwrap())).unwrap();
    }
    folder
}

pub fn train(options: &str) -> String {
    format!("train {FILES} --label y --replace {QUICK} {options}")
}

impl Folder {
    /// Changes each data row's cells, and drops the rows for which `change` is false.
    pub fn rewrite(&self, name: &str, mut change: impl FnMut(usize, &mut Vec<String>) -> bool) {
        let text = self.read(name);
        let (header, rows) = text.split_once('\n').unwrap();
        let rows = rows.lines().enumerate().filter_map(|(row, line)| {
            let mut cells = Vec::from_iter(line.split(',').map(String::from));
            change(row, &mut cells).then(|| cells.join(",") + "\n")
        });
        self.write(name, &format!("{header}\n{}", String::from_iter(rows)));
    }

    /// Gives `change` every cell of one column.
    pub fn rewrite_column(&self, name: &str, column: usize, change: impl Fn(&str) -> String) {
        self.rewrite(name, |_, cells| {
            cells[column] = change(&cells[column]);
            true
        });
    }
}

pub fn warnings(outcome: &Value) -> String {
    let all = outcome["warnings"].as_array().unwrap().iter();
    Vec::from_iter(all.map(|warning| warning.as_str().unwrap())).join("\n")
}

#[track_caller]
pub fn assert_warns(outcome: &Value, words: &[&str]) {
    let warnings = warnings(outcome);
    assert!(words.iter().all(|word| warnings.contains(word)), "no {words:?} in: {warnings}");
}

#[track_caller]
pub fn assert_same_model(actual: &Value, expected: &Value) {
    assert_eq!(actual["rows"], expected["rows"]);
    assert_close(&weights(actual), &weights(expected), 1e-9);
}

pub fn feature_names(trained: &Value) -> Vec<&str> {
    trained["coefficients"]
        .as_array()
        .unwrap()
        .iter()
        .map(|c| c["name"].as_str().unwrap())
        .collect()
}
