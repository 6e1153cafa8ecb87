//! `init`, `trust`, `add-data`, `grant` and `revoke`.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use super::*;

const CARDS: &str = "cs.card alice.card bob.card client.card";

/// Keys and cards, and configs that know no one.
fn strangers() -> Cluster {
    let cluster = Cluster::new();
    for node in NODES {
        fs::remove_file(cluster.path(&node.config())).unwrap();
        cluster.succeeds_at(node, "init --address 127.0.0.1");
    }
    cluster
}

#[test]
fn the_commands_alone_lead_to_a_fitted_model_and_its_scores() {
    let cluster = strangers();
    let grant = "--grant analyst --allow fit,predict,receive-model";
    for node in NODES {
        cluster.succeeds_at(node, &format!("trust {CARDS} --yes"));
    }
    assert!(cluster.run(&format!("trust {CARDS} --yes")).status.success());
    let alices = format!("add-data ours alice-train.csv {DEMO_LABEL} --drop mean_texture {grant}");
    assert!(cluster.succeeds_at(Node::Alice, &alices).contains("427 rows"));
    cluster.succeeds_at(
        Node::Bob,
        "add-data ours bob-train.csv --id id --columns mean_radius --set header_row=1",
    );
    cluster
        .succeeds_at(Node::Bob, "grant analyst --datasets ours --allow fit,predict,receive-model");

    let (cluster, data) = (cluster.started(), "--config client.toml --alice ours --bob ours");
    let terms = cluster.json(&format!("fit {data} {DEMO_LABEL}"))["terms"].to_string();
    assert!(terms.contains("mean_symmetry") && !terms.contains("mean_texture"));
    cluster.json(&format!("predict {data}"));
    assert_eq!(cluster.scores("scores.csv").len(), 427);
}

/// The node crate has copies, because a package cannot reach outside itself.
#[test]
fn init_writes_the_starters_that_are_in_the_configs_folder() {
    let cluster = Cluster::starter();
    for file in ["cs.toml", "alice.toml", "bob.toml", "client.toml"] {
        let shown = format!("{}/../configs/{file}", env!("CARGO_MANIFEST_DIR"));
        let advice = "copy configs/*.toml to crates/node/configs";
        assert_eq!(cluster.read(file), fs::read_to_string(shown).unwrap(), "{advice}");
    }
}

#[test]
fn trust_shows_each_fingerprint_and_waits_for_a_yes() {
    let cluster = strangers();
    let before = cluster.read("alice.toml");
    for (answer, is_trusted) in [("", false), ("no\n", false), ("yes\n", true)] {
        let mut command = cluster.command(Node::Alice.program(), &format!("trust {CARDS}"));
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(answer.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        for other in ["cs", "bob", "client"] {
            assert!(stderr(&output).contains(&cluster.fingerprint(other)));
        }
        assert_eq!(output.status.success(), is_trusted);
        assert_eq!(cluster.read("alice.toml") != before, is_trusted);
    }
}

#[test]
fn a_card_cannot_take_a_trusted_keys_place_unasked() {
    let cluster = Cluster::new();
    assert!(cluster.run("init --dir other").status.success());
    let trust =
        |options| cluster.at(Node::Alice, &format!("trust other/client.card --yes {options}"));
    assert_failure(&trust(""), 2, &["analyst", "--replace", &cluster.fingerprint("client")]);
    assert!(trust("--name second").status.success());
    assert_failure(&trust("--replace"), 2, &["[clients.second]"]);
    cluster.succeeds_at(Node::Alice, "revoke second");
    assert!(trust("--replace").status.success());
    assert!(cluster.read("alice.toml").contains(&cluster.fingerprint("other/client")));
}

#[test]
fn a_bad_card_or_option_is_named_and_leaves_the_config_as_it_was() {
    let cluster = Cluster::new();
    let (before, card) = (cluster.read("alice.toml"), cluster.read("bob.card"));
    let cards = [
        (cluster.read("bob.key"), "not a card"),
        (card.replace("version = 1", "version = 2"), "version 1, not 2"),
        (card.replace("sha256:", "md5:"), "not a card"),
        (card.replace("127.0.0.1", "a\\u001b[2J"), "an address is"),
        (card.replace("address", "# address").replace("bob", "alice"), "this node is Alice"),
        (card.replace(&cluster.fingerprint("bob"), &cluster.fingerprint("cs")), "as [cs] already"),
        (card.replace(&cluster.fingerprint("bob"), &cluster.fingerprint("alice")), "own key"),
        (cluster.read("client.card").replace("analyst", "a]\\n[policy"), "a name is"),
    ];
    for (text, cause) in cards {
        cluster.write("bad.card", &text);
        let output = cluster.at(Node::Alice, "trust cs.card bad.card --yes --replace");
        assert!(!assert_failure(&output, 2, &["bad.card", cause]).contains("BEGIN"));
    }
    let commands = [
        ("add-data train alice-train.csv --id id", "--replace"),
        ("add-data new gone.csv", "gone.csv"),
        ("add-data new alice-train.csv --id nothing", "nothing"),
        ("add-data new alice-train.csv --id id --set colour=red", "colour"),
        ("add-data new alice-train.csv --id id --grant nobody", "no client `nobody`"),
        ("add-data new/er alice-train.csv", "a name is"),
        ("grant analyst --allow everything", "no permission `everything`"),
        ("grant analyst --datasets gone", "no data set `gone`"),
        ("revoke nobody", "no client `nobody`"),
        ("init --address a/b", "an address is"),
        ("init --address host:70000", "an address is"),
    ];
    for (command, cause) in commands {
        assert_failure(&cluster.at(Node::Alice, command), 2, &[cause]);
    }
    assert_eq!(cluster.read("alice.toml"), before);
    assert_failure(&cluster.at(Node::Cs, "init --address relay"), 2, &["the CS is the relay"]);
    assert_failure(&cluster.at(Node::Cs, "grant analyst"), 2, &["holds no data"]);
}

#[test]
fn edits_keep_comments_the_mode_and_odd_paths() {
    let (cluster, odd) = (Cluster::new(), "it's \"a\"\\\n#.csv");
    cluster.edit("alice.toml", "7102\"", "7102\" # Bob's");
    let (before, path) = (cluster.read("alice.toml"), cluster.path("alice.toml"));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    fs::copy(cluster.path("alice-train.csv"), cluster.path(odd)).unwrap();
    let mut add =
        cluster.command(Node::Alice.program(), "add-data odd.one --id id --grant analyst");
    assert!(add.arg(odd).output().unwrap().status.success());
    cluster.succeeds_at(Node::Alice, &format!("trust {CARDS} --yes"));
    cluster.succeeds_at(Node::Alice, "grant analyst --allow op");

    let after = cluster.read("alice.toml");
    assert!(
        before.lines().filter(|line| line.contains('#')).all(|line| after.contains(line)),
        "{after}"
    );
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    cluster.succeeds_at(Node::Alice, "check");
}

#[test]
fn init_gives_the_card_the_address_and_keeps_it_for_a_new_key() {
    let cluster = strangers();
    let cases = [
        ("bob.example.org", "bob.example.org:7102", "0.0.0.0:7102"),
        ("[2001:db8::1]", "[2001:db8::1]:7102", "[::]:7102"),
        ("localhost:9", "localhost:9", "localhost:9"),
        ("relay", "relay", "relay"),
    ];
    for (given, address, listen) in cases {
        cluster.succeeds_at(Node::Bob, &format!("init --address {given}"));
        fs::remove_file(cluster.path("bob.key")).unwrap();
        let printed = String::from_utf8(cluster.at(Node::Bob, "init").stdout).unwrap();
        assert_eq!(printed, cluster.read("bob.fingerprint"));
        let card = cluster.read("bob.card");
        assert!(
            card.contains(&format!("address = \"{address}\"")) && card.contains(printed.trim())
        );
        assert!(cluster.read("bob.toml").contains(&format!("listen = \"{listen}\"")));
    }
}
