//! A plan's mistakes are found before any owner is asked, and mock data stands in for the real.

use super::*;

#[test]
fn mistakes_that_need_no_data_are_named_with_no_node_reached() {
    let folder = Folder::new();
    let model = |lines: &str| format!("[[models]]\nname = \"m\"\n{lines}");
    let cases = [
        (String::new(), "needs `describe`, `crude` or `[[models]]`"),
        ("descibe = []".into(), "unknown field `descibe`"),
        ("version = 2\ncrude = [\"age\"]".into(), "plans of version 1"),
        ("describe = [\"age * sex\"]".into(), "give one variable"),
        ("crude = [\"age\", \"Age\"]".into(), "twice"),
        ("crude = [\"system('id')\"]".into(), "system"),
        ("crude = [\"age\"]\nwhere = \"age >\"".into(), "age >"),
        ("crude = [\"age\"]\nper = { aeg = 10 }".into(), "`aeg`, which is no term"),
        ("crude = [\"age\"]\nper = { age = 0 }".into(), "above zero"),
        (model("formula = \"z ~ age\""), "must predict the plan's label"),
        (model("formula = \"y ~ age\"\nfolds = 1"), "`folds` must be from 2"),
        (
            format!(
                "where = \"age > 1\"\n{}",
                model("formula = \"y ~ age\"\nwhere = \"age > 2) | (age > 0\"")
            ),
            "model `m`",
        ),
        ("#".repeat(40_000), "at most 32768 bytes"),
    ];
    for (lines, cause) in cases {
        folder.write("plan.toml", &format!("{HEAD}{lines}"));
        folder.fails(RUN, 2, &["plan.toml", cause]);
    }
}

#[test]
fn codebooks_give_mock_data_and_find_wrong_names() {
    let cluster = Cluster::with_people("");
    cluster.edit("patients.csv", "east", "rare-ward");
    let cluster = cluster.started();
    let book = |owner: &str, data| {
        named(&cluster.json("datasets")[owner]["datasets"], "name", data)["codebook"].clone()
    };
    let expected = serde_json::json!([
        { "name": "age", "kind": "number", "categories": [] },
        { "name": "ward", "kind": "category", "categories": ["east", "icu", "north", "west"] },
    ]);
    assert_eq!(book("alice", "patients"), expected);

    let mock = "mock --alice patients --bob members --out mock";
    cluster.json(mock);
    cluster.json(&format!("{mock} --rows 300"));
    cluster.write("plan.toml", &format!("{HEAD}where = \"age >= 18\"\ndescribe = [\"ward\", \"cut(cost, c(0, 500, Inf))\"]\ncrude = [\"plan\", \"log(cost)\"]"));
    for id in ["", "--id id"] {
        let tried =
            cluster.json(&format!("{RUN} --local --alice mock/alice.csv --bob mock/bob.csv {id}"));
        assert!(
            tried["flow"]["matched"] == 300
                && list(&tried["describe"]).len() == 6
                && tried["crude"][0]["name"] == "plan=gold",
            "{tried}"
        );
    }
    assert_eq!(cluster.json(&format!("{RUN} --check"))["ok"], true);
    cluster.edit("plan.toml", "log(cost)", "log(cots)");
    cluster.fails(&format!("{RUN} --check"), 2, &["cots"]);
    cluster.fails(RUN, 2, &["cots", "before you ask the owners"]);
    cluster.edit("plan.toml", "log(cots)", "log(ward)");
    cluster.fails(&format!("{RUN} --check"), 2, &["log(ward)"]);

    cluster.write("mock/README.txt", "mine");
    cluster.fails(mock, 2, &["is kept"]);
    cluster.succeeds_at(Node::Bob, "add-data members --replace --set codebook=false");
    cluster.hang_up(Node::Bob, "reloaded");
    assert!(book("bob", "members").is_null());
    cluster.fails(&format!("{mock}2"), 2, &["Bob", "(codebook)"]);
}
