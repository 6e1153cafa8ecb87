//! Owners with no inbound port.

use super::*;

const CARDS: &str = "cs.card alice.card bob.card client.card --yes";

/// The starter's deployment, with these owners moved behind the relay by the set-up commands.
fn relayed(owners: &[Node]) -> Cluster {
    let cluster = Cluster::new();
    cluster.grant_everything();
    cluster.set_limits("timeout_seconds = 3");
    let mut cluster = cluster.started();
    for node in NODES {
        let is_relayed = owners.iter().any(|owner| owner.name() == node.name());
        let address = if is_relayed { "relay" } else { &cluster.addresses[node as usize] };
        cluster.succeeds_at(node, &format!("init --address {address}"));
    }
    for node in NODES {
        cluster.succeeds_at(node, &format!("trust {CARDS}"));
        cluster.start(node);
    }
    assert!(cluster.run(&format!("trust {CARDS}")).status.success());
    cluster
}

fn scores(cluster: &Cluster) -> Vec<f64> {
    cluster.json(&format!("predict {ON_TEST}"));
    cluster.scores("scores.csv")
}

fn listens(cluster: &Cluster, node: Node) -> bool {
    let process = format!("/proc/{}", cluster.process(node).id());
    let descriptors = cluster.list(&format!("{process}/fd")).into_iter();
    let sockets =
        Vec::from_iter(descriptors.flat_map(|fd| std::fs::read_link(format!("{process}/fd/{fd}"))));
    cluster.read(&format!("{process}/net/tcp")).lines().any(|line| {
        let fields = Vec::from_iter(line.split_whitespace());
        fields[3] == "0A" && sockets.contains(&format!("socket:[{}]", fields[9]).into())
    })
}

#[test]
fn jobs_give_the_same_through_the_relay_with_either_owner_or_both_behind_it() {
    let direct = weights(&Cluster::new().started().train(""));
    for owners in [&[Node::Alice][..], &[Node::Bob], &[Node::Alice, Node::Bob]] {
        let cluster = relayed(owners);
        assert_close(&weights(&cluster.train("")), &direct, 1e-8);
        assert_eq!(cluster.json("status")["ready"], true);
        assert!(listens(&cluster, Node::Cs));
        for &owner in owners {
            assert!(!listens(&cluster, owner));
            cluster.succeeds_at(owner, "health");
        }
    }
}

#[test]
fn a_lost_node_ends_a_relayed_job_everywhere_and_the_owners_come_back() {
    let mut cluster = relayed(&[Node::Alice, Node::Bob]);
    cluster.train("");
    let before = scores(&cluster);
    for (signal, (node, name)) in
        [Signal::KILL, Signal::TERM, Signal::STOP].into_iter().flat_map(|s| NAMES.map(|n| (s, n)))
    {
        let others = NODES.into_iter().filter(|other| other.name() != node.name());
        let failures =
            Vec::from_iter(others.map(|other| (other, cluster.logged(other, "failed").len())));
        let client = cluster.start_long_training("--replace");
        cluster.process(node).signal(signal);
        let cause = if signal == Signal::TERM {
            format!("{name} is shutting down")
        } else {
            format!("lost {name}")
        };
        assert_failure(&client.finish(), 4, &[&cause]);
        for (other, failures) in failures {
            cluster.await_log(other, "failed", failures + 1);
        }
        cluster.start(node);
        assert_close(&scores(&cluster), &before, 1e-9);
    }
    assert_eq!(cluster.list("alice-state/models"), ["model.json"]);
}

#[test]
fn the_relay_serves_only_the_keys_that_it_knows_and_only_if_it_is_on() {
    let cluster = relayed(&[Node::Alice, Node::Bob]);
    cluster.edit("cs.toml", &cluster.fingerprint("client"), &format!("sha256:{}", "0".repeat(64)));
    cluster.hang_up(Node::Cs, "reloaded");
    cluster.fails(&training(""), 4, &["the CS did not accept the key of the client"]);

    cluster.edit("cs.toml", "relay = true", "relay = false");
    cluster.hang_up(Node::Cs, "reloaded");
    assert_failure(&cluster.at(Node::Bob, "health"), 4, &["`relay = true`"]);
    eventually(|| cluster.read("bob.log").contains("`relay = true`").then_some(()));
}
