//! The hidden join: its answers, its refusals, and what the owners and the CS are left with.

mod answers;
mod linking;
mod refusals;
pub mod views;

use serde_json::Value;

use super::frame::*;
use crate::cluster::*;
use crate::support::*;

pub const ON_STUDY: &str = "--config client.toml --alice study --bob study --id id";

/// One owner's file: the `shared` rows, and `strangers` whose IDs the other lacks, shuffled.
pub fn file_of(owner: &str, shared: &Frame, strangers: &Frame, columns: &str) -> String {
    let lines = |frame: &Frame, prefix: &str| {
        let ids = (0..frame.len()).map(|row| format!("{prefix}{row:06}"));
        let csv = frame.clone().with("id", ids).csv(&format!("id {columns}"));
        Vec::from_iter(csv.lines().skip(1).map(|line| format!("{line}\n")))
    };
    let mut lines = [lines(shared, "p"), lines(strangers, &owner[..1])].concat();
    lines.sort_by_cached_key(|line| *blake3::hash(format!("{owner}{line}").as_bytes()).as_bytes());
    format!("id,{}\n{}", columns.replace(' ', ","), lines.concat())
}

pub fn files_of(shared: &Frame, strangers: [&Frame; 2], columns: [&str; 2]) -> [String; 2] {
    [0, 1].map(|at| file_of(["alice", "bob"][at], shared, strangers[at], columns[at]))
}

/// Not yet started. Each owner offers `study` with these further keys, and Alice's has the label.
pub fn offering(files: &[String; 2], keys: [&str; 2]) -> Cluster {
    let cluster = Cluster::starter();
    cluster.allow("predict");
    for ((node, file), keys) in [Node::Alice, Node::Bob].into_iter().zip(files).zip(keys) {
        let name = format!("{}-study.csv", node.name());
        cluster.write(&name, file);
        let usual = "id = \"id\"\nlabel = \"y\"\nshare_scored_labels = true";
        cluster.offer(node, "study", &format!("path = {name:?}\n{usual}\n{keys}"));
    }
    cluster
}

const HIDDEN: &str = "join = \"hidden\"";

fn fit(options: &str) -> String {
    format!("fit {ON_STUDY} --label y --replace {options}")
}
