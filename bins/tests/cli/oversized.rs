//! A peer that sends the costliest message that it can, in place of each honest one.

use bytes::Bytes;
use eva_wire::{Link, Role};
use rustix::process::Signal;

use crate::cluster::*;
use crate::impostors::{dial, endpoint, peer};
use crate::support::*;

/// `job_memory_mb`. Decoded without a cap, the long messages below take three times this and more.
const CAP_MB: usize = 64;
/// Just within what an owner takes of the other.
const LONG: usize = (CAP_MB << 18) - 4096;
const TOO_LONG: &str = "longer message";
const TOO_COSTLY: &str = "too much memory";

type Message = (Bytes, bool);

/// `start`, and then a list of as many empty things as `length` bytes hold.
fn with_endless_list(start: &[u8], length: usize) -> Message {
    let count = [&[252][..], &(length as u32).to_le_bytes()].concat();
    ([start, &count, &vec![0; length]].concat().into(), true)
}

fn forgeries((honest, is_typed): &Message) -> Vec<Message> {
    let mut forged = vec![(vec![0; (2 * CAP_MB) << 20].into(), *is_typed)];
    if *is_typed {
        // The second turns a last field that is absent into one that is there.
        let with_last_field = [&honest[..honest.len().saturating_sub(1)], &[1]].concat();
        forged.extend([&[][..], &with_last_field].map(|start| with_endless_list(start, LONG)));
    }
    forged
}

fn capped() -> Cluster {
    let cluster = Cluster::new();
    cluster.set_limits(&format!("job_memory_mb = {CAP_MB}\ntimeout_seconds = 100"));
    cluster.started()
}

fn peak_mb(cluster: &Cluster, node: Node) -> usize {
    let status = cluster.read(&format!("/proc/{}/status", cluster.process(node).id()));
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() >> 10
}

/// The services have kept to the cap, beside what an honest job took, and take the next job.
fn assert_unharmed(cluster: &Cluster, before: [usize; 3]) {
    for (node, before) in NODES.into_iter().zip(before) {
        let peak = peak_mb(cluster, node);
        assert!(peak <= before + CAP_MB, "{node:?} went from {before} MB to {peak} MB");
    }
    cluster.train("--replace");
}

fn warmed_up(cluster: &Cluster) -> [usize; 3] {
    cluster.train("");
    NODES.map(|node| peak_mb(cluster, node))
}

fn redirect(cluster: &Cluster, caller: Node, [from, to]: [&str; 2]) {
    let reloads = cluster.logged(caller, "reloaded").len();
    cluster.edit(&caller.config(), from, to);
    cluster.process(caller).signal(Signal::HUP);
    cluster.await_log(caller, "reloaded", reloads + 1);
}

/// Passes a job's messages on, and forges the one at `target` among the typed ones and the first raw
/// one that `from` sends. Returns whether there was such a message.
async fn forge([from, to]: [&Link; 2], target: usize, forgery: usize) -> bool {
    let (mut seen, mut has_seen_raw) = (0, false);
    let onwards = async {
        while let Some(mut message) = from.intercept().await {
            let counts = message.1 || !std::mem::replace(&mut has_seen_raw, true);
            seen += usize::from(counts);
            if counts && seen == target + 1 {
                message = forgeries(&message).into_iter().cycle().nth(forgery).unwrap();
            }
            let _ = to.inject(message).await;
        }
        if from.was_closed() { to.close().await } else { to.abort(&from.ended().await).await }
    };
    let back = async {
        while let Some(message) = to.intercept().await {
            let _ = from.inject(message).await;
        }
        if to.was_closed() { from.close().await } else { from.abort(&to.ended().await).await }
    };
    tokio::join!(onwards, back);
    seen > target
}

/// Returns the client's message for each forgery of each message from `caller` to `callee`.
async fn campaign(cluster: &Cluster, caller: Node, callee: Node, forgeries: usize) -> Vec<String> {
    let (as_caller, as_callee) = (peer(cluster, caller), peer(cluster, callee));
    let posing = endpoint(cluster, as_callee.role, callee.name());
    let mut listener = posing.listen("127.0.0.1:0", vec![as_caller]).await.unwrap();
    let addresses = [cluster.addresses[callee as usize].clone(), listener.address().to_owned()];
    redirect(cluster, caller, [&addresses[0], &addresses[1]]);
    let (mut refusals, job) =
        (Vec::new(), format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 1 --replace"));
    for attempt in 0.. {
        let client = cluster.spawn_client(&job);
        let near = listener.accept().await;
        let far = dial(cluster, as_caller.role, caller.name(), callee).await.unwrap();
        if !forge([&near, &far], attempt / forgeries, attempt % forgeries).await {
            assert!(client.finish().status.success());
            break;
        }
        let output = client.finish();
        assert!(!stderr(&output).contains("panicked") && output.status.code().is_some());
        refusals.extend((!output.status.success()).then(|| stderr(&output)));
    }
    redirect(cluster, caller, [&addresses[1], &addresses[0]]);
    refusals
}

fn count(refusals: &[String], cause: &str) -> usize {
    refusals.iter().filter(|refusal| refusal.contains(cause)).count()
}

#[tokio::test(flavor = "multi_thread")]
async fn each_of_an_owners_messages_to_the_other_is_bounded() {
    let cluster = capped();
    let before = warmed_up(&cluster);
    let refusals = campaign(&cluster, Node::Alice, Node::Bob, 3).await;
    assert!(count(&refusals, TOO_LONG) >= 20 && count(&refusals, TOO_COSTLY) >= 1, "{refusals:#?}");
    assert_unharmed(&cluster, before);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_of_an_owners_messages_to_the_cs_is_bounded() {
    let cluster = capped();
    let before = warmed_up(&cluster);
    let refusals = campaign(&cluster, Node::Bob, Node::Cs, 1).await;
    assert!(count(&refusals, TOO_LONG) >= 3, "{refusals:#?}");
    assert_unharmed(&cluster, before);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_clients_order_is_bounded() {
    let cluster = capped();
    let before = warmed_up(&cluster);
    // A job, two nonces, and a prediction with the model `m`. Alice's data sets follow.
    let order = [&[0][..], &[0; 32], &[2, 1, b'm', 0]].concat();
    for (length, cause) in [(LONG, TOO_LONG), (200_000, TOO_COSTLY)] {
        let link = dial(&cluster, Role::Client, "client", Node::Alice).await.unwrap();
        let _ = link.inject(with_endless_list(&order, length)).await;
        assert!(link.failed().await.message.contains(cause));
    }
    assert_unharmed(&cluster, before);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_owners_answers_to_the_client_are_bounded() {
    let cluster = capped();
    let (posing, client) =
        (endpoint(&cluster, Role::Bob, "bob"), endpoint(&cluster, Role::Client, "client"));
    let mut listener = posing.listen("127.0.0.1:0", vec![client.as_peer()]).await.unwrap();
    cluster.edit("client.toml", &cluster.addresses[Node::Bob as usize], listener.address());
    let cases = [
        // The client's name is empty, and its permissions follow.
        ("datasets".into(), with_endless_list(&[0], LONG), TOO_COSTLY),
        ("status".into(), with_endless_list(&[0], LONG), TOO_COSTLY),
        ("models".into(), with_endless_list(&[], 4 * LONG), TOO_LONG),
        (format!("train {ON_TRAIN} {DEMO_LABEL}"), with_endless_list(&[], 4 * LONG), TOO_LONG),
    ];
    for (command, forged, cause) in cases {
        let client = cluster.spawn_client(&command);
        let link = listener.accept().await;
        let _ = link.inject(forged).await;
        let output = client.finish();
        assert!(
            output.status.code() == Some(4) && stderr(&output).contains(cause),
            "{}",
            stderr(&output)
        );
    }
}
