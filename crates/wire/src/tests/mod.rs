//! Links over loopback.

mod key_exchange;
mod relay;

use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::sleep;

use crate::frame::{Frame, Kind};
use crate::hello::{PROTOCOL_VERSION, Purpose, hello};
use crate::link::Connection;
use crate::listen::MOST_HANDSHAKES;
use crate::*;

const TIMEOUT: Duration = Duration::from_secs(2);
const MEGABYTE: usize = 1 << 20;

fn endpoint(role: Role) -> Endpoint {
    Endpoint {
        role,
        identity: Identity::generate().unwrap(),
        timeout: TIMEOUT,
        network: Network::default(),
    }
}

/// Bob, listening for Alice.
struct Scene {
    alice: Endpoint,
    bob: Peer,
    listener: Listener,
}

impl Scene {
    async fn new() -> Scene {
        let (alice, bob) = (endpoint(Role::Alice), endpoint(Role::Bob));
        let listener = bob.listen("127.0.0.1:0", vec![alice.as_peer()]).await.unwrap();
        Scene { alice, bob: bob.as_peer(), listener }
    }

    async fn dial(&self, caller: &Endpoint, expected: Peer) -> Result<Link, Failure> {
        caller.connect(self.listener.address(), expected, Duration::ZERO).await
    }

    /// Alice's end and Bob's.
    async fn link(&mut self) -> (Link, Link) {
        (self.dial(&self.alice, self.bob).await.unwrap(), self.listener.accept().await)
    }

    async fn socket(&self) -> TcpStream {
        TcpStream::connect(self.listener.address()).await.unwrap()
    }

    /// TLS with Alice's key, with the framing left to the test.
    async fn bare_tls(&self) -> tls::Stream {
        let config = tls::client(tls::provider(), &self.alice.identity, self.bob.fingerprint);
        tls::connect(Box::new(self.socket().await), config.unwrap(), false).await.unwrap()
    }
}

#[track_caller]
fn assert_lost<T>(outcome: Result<T, Failure>, cause: &str) {
    let failure = outcome.err().expect("it should have failed");
    assert!(failure.kind == FailureKind::Lost && failure.message.contains(cause), "{failure}");
}

#[tokio::test(flavor = "multi_thread")]
async fn both_ends_can_send_a_large_message_at_once() {
    for latency in [Duration::ZERO, Duration::from_millis(5)] {
        let mut scene = Scene::new().await;
        scene.alice.network.latency = latency;
        let (alice, bob) = scene.link().await;
        let large = Bytes::from_iter((0..30 * MEGABYTE + 1).map(|i| (i % 253) as u8));
        let swap = async |link: &Link| {
            tokio::try_join!(link.send_bytes(large.clone()), link.recv_bytes(large.len()))
        };
        let (at_alice, at_bob) = tokio::try_join!(swap(&alice), swap(&bob)).unwrap();
        assert!(at_alice.1 == large && at_bob.1 == large);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_slow_reader_holds_the_sender_back_and_gets_everything_after_the_close() {
    let (alice, bob) = Scene::new().await.link().await;
    let sending = tokio::spawn(async move {
        for _ in 0..64 {
            alice.send_bytes(vec![1; MEGABYTE].into()).await.unwrap();
        }
        alice.send(&"done").await.unwrap();
        alice.close().await;
    });
    sleep(2 * TIMEOUT).await;
    assert!(!sending.is_finished());
    for _ in 0..64 {
        assert_eq!(bob.recv_bytes(MEGABYTE).await.unwrap().len(), MEGABYTE);
    }
    sending.await.unwrap();
    assert_eq!(bob.recv::<String>().await.unwrap(), "done");
    assert_lost(bob.recv::<String>().await, "closed");
    assert!(futures::FutureExt::now_or_never(bob.failed()).is_none());
}

#[tokio::test(flavor = "multi_thread")]
async fn an_abort_carries_its_reason_even_after_a_cancelled_send() {
    let (alice, bob) = Scene::new().await.link().await;
    let cancelled =
        tokio::time::timeout(TIMEOUT / 10, alice.send_bytes(vec![0; 64 * MEGABYTE].into()));
    assert!(cancelled.await.is_err());
    let reason = Failure::new(FailureKind::Refused, "no\u{1b} thanks");
    let ((), received) = tokio::join!(alice.abort(&reason), bob.recv_bytes(64 * MEGABYTE));
    for failure in [received.unwrap_err(), bob.failed().await, bob.send(&1).await.unwrap_err()] {
        assert_eq!((failure.kind, failure.message.as_str()), (FailureKind::Refused, "no thanks"));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dropped_link_and_an_unexpected_message_are_failures() {
    let (alice, bob) = Scene::new().await.link().await;
    tokio::try_join!(alice.send_bytes(vec![0; 11].into()), alice.send(&7)).unwrap();
    assert_lost(bob.recv_bytes(10).await, "longer");
    assert_lost(bob.recv_bytes(10).await, "another kind");
    drop(alice);
    assert_lost(Err::<(), _>(bob.failed().await), "Bob lost Alice");
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_pinned_key_in_its_own_role_gets_in() {
    let mut scene = Scene::new().await;
    assert_lost(scene.dial(&endpoint(Role::Alice), scene.bob).await, "did not accept the key");
    assert_lost(
        scene.dial(&Endpoint { role: Role::Client, ..scene.alice.clone() }, scene.bob).await,
        "no other role",
    );
    let shown = format!("pinned for Bob, but {}", scene.bob.fingerprint);
    assert_lost(scene.dial(&scene.alice, endpoint(Role::Bob).as_peer()).await, &shown);
    assert_eq!(scene.link().await.1.peer().fingerprint, scene.alice.identity.fingerprint());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pinned_certificate_is_useless_without_its_key() {
    let scene = Scene::new().await;
    let mut thief = endpoint(Role::Alice);
    let copied = rustls::sign::CertifiedKey::new(
        scene.alice.identity.key.cert.clone(),
        thief.identity.key.key.clone(),
    );
    thief.identity.key = copied.into();
    assert_lost(scene.dial(&thief, scene.bob).await, "did not accept the key");
}

#[tokio::test(flavor = "multi_thread")]
async fn another_protocol_version_is_named() {
    let scene = Scene::new().await;
    let mut connection = Connection::new(scene.bare_tls().await).unwrap();
    // As the first release says it.
    let payload = Bytes::from_static(b"EVA-S2PLoR\x01\x01");
    connection.write(Frame { kind: Kind::Hello, payload }).await.unwrap();
    let refusal: Failure =
        message::decode(&connection.read().await.unwrap().payload, MEGABYTE).unwrap();
    let expected = format!("Alice speaks protocol version 1, and Bob version {PROTOCOL_VERSION}");
    assert_eq!(refusal.message, expected);
}

#[tokio::test(flavor = "multi_thread")]
async fn messages_can_follow_the_hello_and_a_refusal_still_has_its_cause() {
    let mut scene = Scene::new().await;
    let route = Route::Direct(scene.listener.address().into());
    let stranger = endpoint(Role::Alice);
    let refused = stranger.dial(&route, scene.bob, Duration::ZERO).await.unwrap();
    let _ = refused.send_bytes(vec![0; MEGABYTE].into()).await;
    let key = stranger.identity.fingerprint();
    assert_lost(
        refused.recv::<u8>().await,
        &format!("did not accept the key of Alice, which is {key}"),
    );

    let alice = scene.alice.dial(&route, scene.bob, Duration::ZERO).await.unwrap();
    alice.send(&5u8).await.unwrap();
    assert_eq!(scene.listener.accept().await.recv::<u8>().await.unwrap(), 5);
}

#[tokio::test(flavor = "multi_thread")]
async fn both_ends_have_one_nonce_and_no_other_link_has_it() {
    let mut scene = Scene::new().await;
    let (first, second) = (scene.link().await, scene.link().await);
    assert_eq!(first.0.nonce(), first.1.nonce());
    assert_ne!(first.0.nonce(), second.0.nonce());
}

#[tokio::test(flavor = "multi_thread")]
async fn new_rules_shut_a_key_out_and_leave_its_open_link_alone() {
    let mut scene = Scene::new().await;
    let ((alice, bob), new_bob) = (scene.link().await, endpoint(Role::Bob));
    let door = scene.listener.door();
    let change =
        |port: &str| door.change(new_bob.clone(), Route::Direct(port.into()), Callers::default());
    assert!(change("127.0.0.1:0").unwrap() && !change("127.0.0.1:1").unwrap());
    assert_lost(scene.dial(&scene.alice, new_bob.as_peer()).await, "did not accept the key");
    alice.send(&5u8).await.unwrap();
    assert_eq!(bob.recv::<u8>().await.unwrap(), 5);
}

/// Only the least time is asserted, which a busy machine cannot break.
#[tokio::test(flavor = "multi_thread")]
async fn a_limit_on_bandwidth_holds_each_way() {
    let mut scene = Scene::new().await;
    scene.alice.network.bandwidth_mbit = Some(20.0);
    let (alice, bob) = scene.link().await;
    let message = Bytes::from_iter((0..1_000_000).map(|i| (i % 253) as u8));
    for (from, to) in [(&alice, &bob), (&bob, &alice)] {
        let started = Instant::now();
        let arrived = tokio::try_join!(from.send_bytes(message.clone()), to.recv_bytes(MEGABYTE));
        assert!(arrived.unwrap().1 == message && started.elapsed() >= Duration::from_millis(400));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_frames_and_silence_lose_the_link() {
    let (mut scene, raw) = (Scene::new().await, Kind::Raw as u8);
    let cases: [(&[u8], bool, &str); 4] = [
        (&[raw, 255, 255, 255, 255], false, "size limit"),
        (&[99, 0, 0, 0, 0], false, "unknown kind"),
        (&[raw, 9, 0, 0, 0, 1], true, "cut off"),
        (&[raw, 9, 0, 0, 0, 1], false, "silent for 2 s"),
    ];
    for (bytes, hang_up, cause) in cases {
        let mut stream = scene.bare_tls().await;
        stream
            .write_all_buf(&mut Frame::encode(hello(Role::Alice, PROTOCOL_VERSION, Purpose::Talk)))
            .await
            .unwrap();
        let bob = scene.listener.accept().await;
        stream.write_all(bytes).await.unwrap();
        if hang_up {
            stream.shutdown().await.unwrap();
        }
        assert_lost(bob.recv_bytes(100).await, cause);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn plain_tcp_and_idle_callers_are_dropped_while_a_peer_gets_in() {
    let mut scene = Scene::new().await;
    let mut callers = vec![scene.socket().await];
    callers[0].write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
    for _ in 0..2 * MOST_HANDSHAKES {
        callers.push(scene.socket().await);
    }
    let (alice, bob) = scene.link().await;
    for mut caller in callers {
        // At most a TLS alert comes back before the end.
        assert!(caller.read_to_end(&mut Vec::new()).await.unwrap_or(0) <= 7);
    }
    alice.send(&5u8).await.unwrap();
    assert_eq!(bob.recv::<u8>().await.unwrap(), 5);
}

#[test]
fn a_key_file_is_private_versioned_and_never_overwritten() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let (path, identity) = (folder.path().join("node.key"), Identity::generate().unwrap());
    identity.save(&path).unwrap();
    assert!(Identity::generate().unwrap().save(&path).is_err());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let printed = Identity::load(&path).unwrap().fingerprint().to_string();
    assert_eq!(printed.parse::<Fingerprint>().unwrap(), identity.fingerprint());
    assert!(printed[..70].parse::<Fingerprint>().is_err());

    std::fs::write(
        &path,
        std::fs::read_to_string(&path).unwrap().replace("version 1", "version 2"),
    )
    .unwrap();
    assert!(Identity::load(&path).is_err());
}
