//! A table with something to hide, and services that offer it to a curious client.

use crate::cluster::*;
use crate::support::*;

pub const ROWS: usize = 128;
/// The commands that make a model.
pub const MAKERS: [&str; 2] = ["fit", "train --epochs 2"];

/// The policy that both owners run under.
#[derive(Clone, Copy, PartialEq)]
pub enum Configs {
    /// The starter configs of the first release.
    Version1,
    /// The starter configs of the second release.
    Starter,
}

pub const BOTH: [Configs; 2] = [Configs::Version1, Configs::Starter];

/// Alice has `x0`, `x1` and the label, and Bob has `x2` and `x3`.
pub fn patients() -> Table {
    Table::random(ROWS, 4, 10)
}

pub fn id_of(row: usize) -> String {
    format!("P{row:03}")
}

/// Not yet started. Both data sets, `train` and `test`, hold the patients.
pub fn offering_patients(configs: Configs) -> Cluster {
    let cluster = match configs {
        Configs::Version1 => Cluster::new(),
        Configs::Starter => Cluster::starter(),
    };
    // The limits are to be the defaults, and not what the starter spells out.
    cluster.remove_from_owners(&["columns", "min_c", "min_rows_per", "max_"]);
    // These tests try each limit by itself, and edit the files between jobs.
    cluster.remove_from_owners(&SAFE_KEYS);
    reset_patients(&cluster);
    cluster
}

/// The starter, with leave for each of the [`MAKERS`].
pub fn for_both_makers() -> Cluster {
    let cluster = offering_patients(Configs::Starter);
    cluster.list_schedule("epochs = 2");
    cluster
}

pub fn alices_file(table: &Table) -> String {
    with_ids(&table.csv(0..2, true).replacen(",y\n", ",malignant\n", 1), (0..ROWS).map(id_of))
}

pub fn reset_patients(cluster: &Cluster) {
    let table = patients();
    for part in ["train", "test"] {
        cluster.write(&format!("alice-{part}.csv"), &alices_file(&table));
        let bobs = with_ids(&table.csv(2..4, false), (0..ROWS).map(id_of));
        cluster.write(&format!("bob-{part}.csv"), &bobs);
    }
}

impl Cluster {
    pub fn allow(&self, permission: &str) {
        self.edit_owners("\nallow = [", &format!("\nallow = [\"{permission}\", "));
    }

    /// Grants `train` with the one schedule that `keys` describe.
    pub fn list_schedule(&self, keys: &str) {
        self.allow("train");
        self.edit_owners("\n[policy]", &format!("\n[[schedules]]\n{keys}\n[policy]"));
    }

    /// Sets one key of an owner's `[policy]`, whether or not the file has it.
    pub fn set_policy(&self, node: Node, key: &str, value: impl std::fmt::Display) {
        let (config, start) = (self.read(&node.config()), format!("{key} ="));
        let others = Vec::from_iter(config.lines().filter(|line| !line.starts_with(&start)));
        let policy = format!("\n[policy]\n{key} = {value}");
        self.write(&node.config(), &(others.join("\n").replacen("\n[policy]", &policy, 1) + "\n"));
    }

    pub fn set_for_dataset(&self, node: Node, dataset: &str, keys: &str) {
        let header = format!("\n[datasets.{dataset}]");
        self.edit(&node.config(), &header, &format!("{header}\n{keys}"));
    }

    pub fn add_column(&self, file: &str, name: &str, cell: impl Fn(usize) -> String) {
        let cells = [name.to_owned()].into_iter().chain((0..).map(cell));
        let text = self.read(file);
        let lines = text.lines().zip(cells).map(|(line, cell)| format!("{line},{cell}\n"));
        self.write(file, &String::from_iter(lines));
    }

    /// Copies the header and the rows that `keeps` wants.
    pub fn copy_rows(&self, from: &str, to: &str, keeps: impl Fn(usize) -> bool) {
        let text = self.read(from);
        let lines = text.lines().enumerate().filter(|&(line, _)| line == 0 || keeps(line - 1));
        self.write(to, &String::from_iter(lines.map(|(_, line)| format!("{line}\n"))));
    }
}
