//! All that a node is left with after a fit, a prediction and an evaluation: its log and its files.

use std::collections::BTreeMap;

use super::*;

/// Times, addresses and keys, and values that are drawn afresh or hashed under a fresh key.
const RANDOM: [&str; 15] = [
    "timestamp",
    "time",
    "since",
    "address",
    "file",
    "fingerprint",
    "key",
    "id",
    "job",
    "training",
    "recipe",
    "checksum",
    "weights",
    "seal",
    "model",
];

fn without_random(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(without_random),
        Value::Object(fields) => {
            for (key, field) in fields {
                match RANDOM.contains(&key.as_str()) {
                    // How much there is still counts.
                    true => *field = field.as_array().map(Vec::len).into(),
                    false => without_random(field),
                }
            }
        }
        _ => {}
    }
}

/// Each file's JSON values, sorted because the end of one job can overlap the start of the next.
pub fn view_of(cluster: &Cluster, node: Node) -> BTreeMap<String, Vec<String>> {
    let mut paths = vec![format!("{}.log", node.name())];
    for folder in ["", "/models", "/frozen"].map(|part| format!("{}-state{part}", node.name())) {
        paths.extend(cluster.list(&folder).into_iter().map(|name| format!("{folder}/{name}")));
    }
    paths.retain(|path| cluster.path(path).is_file());
    let read = |path: String| {
        let text = cluster.read(&path);
        let mut values =
            Vec::from_iter(serde_json::Deserializer::from_str(&text).into_iter().map(|value| {
                let mut value = value.unwrap();
                without_random(&mut value);
                value.to_string()
            }));
        values.sort();
        (path, values)
    };
    paths.into_iter().map(read).collect()
}

/// `viewer`'s file is always the same, and of the other's only the IDs differ.
fn after_jobs(join: &str, viewer: Node, overlap: usize) -> (Cluster, Value) {
    // A hundred people four times over, so that every overlap takes about as many passes.
    let hundred = Frame::random(100, 2, 51)
        .with("ward", (0..100).map(|row| ["east", "west", "north"][row % 3]));
    let repeat =
        |frame: Frame, name| frame.with(name, hundred.cells(name).iter().cycle().take(400));
    let people = ["y", "x0", "x1", "ward"].into_iter().fold(Frame::default(), repeat);
    let files = [(Node::Alice, "id y x0"), (Node::Bob, "id x1 ward")].map(|(owner, columns)| {
        let is_known = |row| owner.name() == viewer.name() || row < overlap;
        let ids = (0..400).map(|row| format!("{}{row:03}", if is_known(row) { "p" } else { "q" }));
        people.clone().with("id", ids).csv(columns)
    });
    let keys = format!("join = {join:?}\nfrozen = true");
    let cluster = offering(&files, [&keys; 2].map(String::as_str));
    // With one key, the hashes of the owner's own rows must come out equal.
    for owner in ["alice", "bob"] {
        std::fs::create_dir(cluster.path(&format!("{owner}-state"))).unwrap();
        cluster.write(
            &format!("{owner}-state/hash.key"),
            &format!("{{\"version\":1,\"key\":{:?}}}", [7; 32]),
        );
    }
    let cluster = cluster.started();
    let passes = cluster.json(&fit(""))["passes"].clone();
    for job in ["predict", "evaluate"] {
        assert_eq!(cluster.json(&format!("{job} {ON_STUDY}"))["rows"], overlap);
    }
    cluster.await_log(viewer, "done", 3);
    (cluster, passes)
}

#[test]
fn an_owner_is_left_with_the_same_whoever_is_shared() {
    for viewer in [Node::Alice, Node::Bob] {
        let [(few, passes), (many, other_passes)] =
            [203, 307].map(|overlap| after_jobs("hidden", viewer, overlap));
        assert_eq!(passes, other_passes);
        let view = view_of(&few, viewer);
        assert!(view.len() >= 6, "{:?}", view.keys());
        assert_eq!(view, view_of(&many, viewer));
        // The CS learns the count, but keeps neither that nor a pseudonym.
        let [cs, other_cs] = [&few, &many].map(|cluster| {
            cluster.await_log(Node::Cs, "dealt", 3);
            view_of(cluster, Node::Cs)
        });
        assert!(cs.len() == 1 && cs == other_cs, "{cs:?}\n{other_cs:?}");
    }
}

#[test]
fn the_same_comparison_sees_the_overlap_after_open_matching() {
    let [few, many] =
        [203, 307].map(|overlap| view_of(&after_jobs("open", Node::Bob, overlap).0, Node::Bob));
    for file in
        ["audit.jsonl", "budget.json", "models/model.json"].map(|name| format!("bob-state/{name}"))
    {
        assert_ne!(few[&file], many[&file]);
    }
}
