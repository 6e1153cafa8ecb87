//! Callers that the nodes must turn away, and a link that damages what it carries.

use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;

use eva_core::{Job, Operator, Suite, Task};
use eva_node::{Action, Request};
use eva_wire::{Endpoint, Failure, Identity, Link, Peer, Role};

use crate::cluster::*;

const LIMIT: usize = 1 << 24;
/// The first kind of errand that a client can have.
const A_JOB: u8 = 0;
/// The variant of what an owner asks of the CS.
const A_PROTOCOL: u32 = 1;

pub fn endpoint(cluster: &Cluster, role: Role, key: &str) -> Endpoint {
    let identity = Identity::load(&cluster.path(&format!("{key}.key"))).unwrap();
    Endpoint { role, identity, timeout: Duration::from_secs(60), network: Default::default() }
}

pub fn peer(cluster: &Cluster, node: Node) -> Peer {
    let role = [Role::Cs, Role::Alice, Role::Bob][node as usize];
    Peer { role, fingerprint: endpoint(cluster, role, node.name()).identity.fingerprint() }
}

pub async fn dial(cluster: &Cluster, role: Role, key: &str, to: Node) -> Result<Link, Failure> {
    endpoint(cluster, role, key)
        .connect(&cluster.addresses[to as usize], peer(cluster, to), Duration::ZERO)
        .await
}

#[tokio::test(flavor = "multi_thread")]
async fn strangers_are_turned_away_while_a_job_goes_on() {
    let cluster = Cluster::new().started();
    Identity::generate().unwrap().save(&cluster.path("stranger.key")).unwrap();
    let client = cluster.spawn_client(&format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 200"));
    cluster.await_log(Node::Cs, "dealing", 1);
    let mut idle = Vec::new();
    for address in &cluster.addresses {
        idle.extend((0..200).map(|_| TcpStream::connect(address).unwrap()));
        TcpStream::connect(address).unwrap().write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    }
    let callers = [
        (Role::Client, "stranger", Node::Alice),
        (Role::Bob, "alice", Node::Cs),
        (Role::Client, "client", Node::Cs),
        (Role::Client, "bob", Node::Alice),
        (Role::Alice, "client", Node::Bob),
    ];
    for (role, key, node) in callers {
        assert!(dial(&cluster, role, key, node).await.is_err(), "{key} as {role} at {node:?}");
    }
    cluster.train("--model second");
    assert!(client.finish().status.success());
}

#[test]
fn a_node_with_another_key_is_not_trusted() {
    let cluster = Cluster::new().started();
    cluster.edit("client.toml", "bob.fingerprint", "cs.fingerprint");
    cluster.fails(&format!("train {ON_TRAIN} {DEMO_LABEL}"), 4, &["Bob", "key"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_order_cannot_be_replayed_or_differ_between_the_owners() {
    let cluster = Cluster::new().started();
    let request = |model: &str| Request {
        action: Action::Evaluate {
            model: model.parse().unwrap(),
            id: None,
            with_coefficients: false,
        },
        datasets: [vec!["test".into()], vec!["test".into()]],
    };
    let call = async |node| {
        let link = dial(&cluster, Role::Client, "client", node).await.unwrap();
        (link.nonce(), link)
    };
    let ((alices_nonce, alice), (bobs_nonce, bob)) =
        (call(Node::Alice).await, call(Node::Bob).await);
    let nonces = [alices_nonce, bobs_nonce];
    alice.send(&(A_JOB, nonces, request("one"))).await.unwrap();
    bob.send(&(A_JOB, nonces, request("another"))).await.unwrap();
    assert!(alice.failed().await.message.contains("same job"));

    let (_, alice) = call(Node::Alice).await;
    alice.send(&(A_JOB, nonces, request("one"))).await.unwrap();
    assert!(alice.failed().await.message.contains("only once"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_jobs_bundles_are_dealt_once() {
    let cluster = Cluster::new().started();
    let operand = Operator::S2ps.describe(&Suite::Private, &[[1.0]].to_vec().into()).unwrap();
    let task = Task::Operate { operator: Operator::S2ps, operands: [vec![operand], vec![operand]] };
    let deal = (A_PROTOCOL, Job { suite: Suite::Private, task });
    let ask = async |role, key| {
        let link = dial(&cluster, role, key, Node::Cs).await?;
        link.send(&7u128).await?;
        link.send(&deal).await?;
        let _seeds_for_matching = link.recv_bytes(LIMIT).await?;
        link.recv_bytes(LIMIT).await.map(|bundle| (bundle, link))
    };
    let (alices, bobs) =
        tokio::try_join!(ask(Role::Alice, "alice"), ask(Role::Bob, "bob")).unwrap();
    assert_ne!(alices.0, bobs.0);
    assert!(ask(Role::Bob, "bob").await.err().unwrap().message.contains("only once"));
}

/// Stands between Bob and the CS with both their keys, and flips a bit of Bob's bundles.
async fn damage_bobs_bundles(
    cluster: &mut Cluster,
    byte: usize,
) -> tokio::task::JoinHandle<Result<(), Failure>> {
    let as_cs = endpoint(cluster, Role::Cs, "cs");
    let mut listener = as_cs.listen("127.0.0.1:0", vec![peer(cluster, Node::Bob)]).await.unwrap();
    let cs = dial(cluster, Role::Bob, "bob", Node::Cs).await.unwrap();
    cluster.edit("bob.toml", &cluster.addresses[Node::Cs as usize], listener.address());
    cluster.start(Node::Bob);
    tokio::spawn(async move {
        let bob = listener.accept().await;
        cs.send(&bob.recv::<u128>().await?).await?;
        // Matching comes first, with Bob's count, his seeds and the CS's account of its effort.
        cs.send(&bob.recv::<(u32, usize)>().await?).await?;
        bob.send_bytes(cs.recv_bytes(LIMIT).await?).await?;
        bob.send(&cs.recv::<([u64; 3], [f64; 3])>().await?).await?;
        cs.send(&bob.recv::<(u32, Job)>().await?).await?;
        let mut passed = 0;
        while let Ok(bundle) = cs.recv_bytes(LIMIT).await {
            let mut bundle = bundle.to_vec();
            if let Some(target) = byte.checked_sub(passed).and_then(|at| bundle.get_mut(at)) {
                *target ^= 0x10;
            }
            passed += bundle.len();
            bob.send_bytes(bundle.into()).await?;
        }
        bob.close().await;
        // The CS stays until the owners say that they need nothing more.
        Err(cs.ended().await)
    })
}

#[tokio::test(flavor = "multi_thread")]
async fn a_damaged_bundle_ends_in_exit_code_3_with_nothing_stored() {
    // In the paper suite, Bob's first bundle has R_b for Alice's 10 columns, and then r_b.
    for (suite, byte) in [("paper", 8 * 10 + 6), ("private", 1000)] {
        let cluster = Cluster::new();
        cluster.grant_everything();
        let mut cluster = cluster.started();
        let relay = damage_bobs_bundles(&mut cluster, byte).await;
        cluster.fails(
            &format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 2 --suite {suite}"),
            3,
            &["verification failed"],
        );
        relay.abort();
        for state in ["alice-state", "bob-state"] {
            assert!(cluster.list(&format!("{state}/models")).is_empty());
            assert!(!cluster.read(&format!("{state}/audit.jsonl")).contains("released"));
        }
    }
}
