//! The demo's table, and how it is split into the owners' files.

use std::fs;
use std::path::Path;

use crate::common::failure::{Result, refused};

pub const TABLE: &str = include_str!("../../data/breast-cancer.csv");
pub const LABEL: &str = "malignant";
const CLINIC_MEASURES: [&str; 3] = ["texture", "symmetry", "fractal"];
/// Every fourth row is kept for the test.
const TEST_EVERY: usize = 4;

/// Writes `alice-train.csv`, `alice-test.csv`, `bob-train.csv` and `bob-test.csv`. A file that is
/// there already with other contents is an error.
pub fn write_data(folder: &Path) -> Result<()> {
    let unwritable = |error| refused(format!("cannot write to {}: {error}", folder.display()));
    fs::create_dir_all(folder).map_err(unwritable)?;
    let header: Vec<&str> = TABLE.lines().take(1).flat_map(|line| line.split(',')).collect();
    for (party, part) in ["alice", "bob"].into_iter().flat_map(|p| [(p, "train"), (p, "test")]) {
        let own_cells = |line: &str| {
            let own = header
                .iter()
                .zip(line.split(','))
                .filter(|(name, _)| is_clinics(name) == (party == "alice"));
            Vec::from_iter(own.map(|(_, cell)| cell)).join(",")
        };
        let rows =
            TABLE.lines().skip(1).enumerate().filter(|(row, _)| is_test(*row) == (part == "test"));
        let mut rows: Vec<String> =
            rows.map(|(row, line)| format!("T{row:03},{}\n", own_cells(line))).collect();
        if party == "bob" {
            // Two organisations never have their rows in the same order.
            rows.reverse();
        }
        let text = format!("id,{}\n{}", own_cells(&header.join(",")), rows.concat());
        let path = folder.join(format!("{party}-{part}.csv"));
        if fs::read(&path).is_ok_and(|there| there != text.as_bytes()) {
            return Err(refused(format!("{} exists already", path.display())));
        }
        fs::write(path, text).map_err(unwritable)?;
    }
    Ok(())
}

fn is_clinics(column: &str) -> bool {
    column == LABEL || CLINIC_MEASURES.iter().any(|measure| column.contains(measure))
}

pub fn is_test(row: usize) -> bool {
    row % TEST_EVERY == TEST_EVERY - 1
}
