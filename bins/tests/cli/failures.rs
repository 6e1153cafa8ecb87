//! Nodes that are down, die, fall silent or are busy.

use rustix::process::Signal;

use crate::cluster::*;
use crate::support::*;

const NAMES: [(Node, &str); 3] = [(Node::Cs, "the CS"), (Node::Alice, "Alice"), (Node::Bob, "Bob")];

fn scores(cluster: &Cluster) -> Vec<f64> {
    cluster.json(&format!("predict {ON_TEST}"));
    cluster.scores("scores.csv")
}

#[test]
fn a_node_that_is_down_is_named() {
    let cluster = Cluster::new();
    cluster.set_limits("connect_seconds = 0");
    let mut cluster = cluster.started();
    for (node, name) in NAMES {
        let health = |cluster: &Cluster| {
            cluster.command(node.program(), "health").output().unwrap().status.code()
        };
        assert_eq!(health(&cluster), Some(0));
        cluster.processes[node as usize] = None;
        assert_eq!(health(&cluster), Some(4));
        cluster.fails(&format!("train {ON_TRAIN} {DEMO_LABEL}"), 4, &[name]);
        cluster.start(node);
    }
}

#[test]
fn nodes_may_start_after_the_client() {
    let cluster = Cluster::new();
    cluster.set_limits("connect_seconds = 100");
    let mut cluster = cluster.started();
    cluster.processes = [None, None, None];
    let client = cluster.spawn_client(&format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 1"));
    [Node::Alice, Node::Bob].into_iter().for_each(|node| cluster.start(node));
    cluster.await_log(Node::Alice, "ordered", 1);
    cluster.start(Node::Cs);
    assert!(client.finish().status.success());
}

#[test]
fn a_lost_node_ends_the_job_everywhere_and_the_old_model_stays() {
    let cluster = Cluster::new();
    cluster.grant_everything();
    cluster.set_limits("timeout_seconds = 3");
    let mut cluster = cluster.started();
    cluster.train("");
    let before = scores(&cluster);
    for (signal, (node, name)) in
        [Signal::KILL, Signal::TERM, Signal::STOP].into_iter().flat_map(|s| NAMES.map(|n| (s, n)))
    {
        let others = Vec::from_iter(NODES.into_iter().filter(|other| other.name() != node.name()));
        let failures =
            Vec::from_iter(others.iter().map(|&other| cluster.logged(other, "failed").len()));
        let client = cluster.start_long_training("--replace");
        cluster.process(node).signal(signal);
        assert_failure(&client.finish(), 4, &[name]);
        for (other, failures) in others.into_iter().zip(failures) {
            cluster.await_log(other, "failed", failures + 1);
        }
        if signal == Signal::TERM {
            assert!(cluster.processes[node as usize].take().unwrap().finish().status.success());
        }
        cluster.start(node);
        assert_close(&scores(&cluster), &before, 1e-9);
    }
    assert_eq!(cluster.list("alice-state/models"), ["model.json"]);
}

#[test]
fn a_queued_job_outwaits_the_timeout_and_ctrl_c_frees_its_place() {
    let cluster = Cluster::new();
    cluster.set_limits("max_jobs = 1\ntimeout_seconds = 2");
    let cluster = cluster.started();
    let long = cluster.start_long_training("--model long");
    let queued = cluster.spawn_client(&format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 1"));
    cluster.await_log(Node::Bob, "ordered", 2);
    std::thread::sleep(std::time::Duration::from_secs(5));
    assert_eq!(cluster.logged(Node::Cs, "dealing").len(), 1);

    long.signal(Signal::INT);
    assert_failure(&long.finish(), 130, &["cancelled"]);
    NODES.into_iter().for_each(|node| drop(cluster.await_log(node, "failed", 1)));
    assert!(queued.finish().status.success());
    assert_eq!(cluster.list("bob-state/models"), ["model.json"]);
}

#[test]
fn two_hundred_jobs_each_get_their_own_answer_and_leave_nothing_open() {
    let (cluster, table) = (Cluster::new(), Table::random(100, 2, 1));
    cluster.write("a.csv", &table.csv(0..1, true));
    cluster.write("b.csv", &table.csv(1..2, false));
    cluster.offer(Node::Alice, "own", "path = \"a.csv\"\nlabel = \"y\"");
    cluster.offer(Node::Bob, "own", "path = \"b.csv\"");
    let cluster = cluster.started();
    let open_files = || {
        NODES.map(|node| cluster.list(&format!("/proc/{}/fd", cluster.process(node).id())).len())
    };
    let (before, scaled) = (open_files(), table.scaled("standard"));
    let run = |job: u32| {
        let (data, l2) =
            ("--config client.toml --alice own --bob own --label y", f64::from(job) / 200.0);
        let trained =
            cluster.json(&format!("train {data} {QUICK} --l2 {l2} --model m{} --replace", job % 5));
        assert_close(&weights(&trained), &scaled.fit(l2), 1e-9);
    };
    std::thread::scope(|scope| {
        (0..8).for_each(|lane| drop(scope.spawn(move || (lane..200).step_by(8).for_each(run))))
    });
    eventually(|| (open_files() == before).then_some(()));
    for model in 0..5 {
        cluster
            .json(&format!("evaluate --config client.toml --alice own --bob own --model m{model}"));
    }
}
