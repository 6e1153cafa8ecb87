//! Links through a relay.

use super::*;

/// A relay, Bob on lines to it, and two who may call him.
pub struct Relayed {
    pub alice: Endpoint,
    client: Endpoint,
    pub bob: Endpoint,
    pub route: Route,
    relay: Listener,
    at_bob: Listener,
}

impl Relayed {
    pub async fn new() -> Relayed {
        let [cs, alice, bob, client] =
            [Role::Cs, Role::Alice, Role::Bob, Role::Client].map(endpoint);
        let relayed = [&alice, &bob, &client].map(Endpoint::as_peer).to_vec();
        let (port, callers) =
            (Route::Direct("127.0.0.1:0".into()), Callers { direct: vec![], relayed });
        let relay = Listener::start(cs.clone(), port, callers).await.unwrap();
        let route = Route::Relayed(Relay { address: relay.address().into(), peer: cs.as_peer() });
        let callers = Callers { direct: vec![alice.as_peer()], relayed: vec![] };
        let at_bob = Listener::start(bob.clone(), route.clone(), callers).await.unwrap();
        Relayed { alice, client, bob, route, relay, at_bob }
    }

    async fn call(&self, caller: &Endpoint, callee: Peer) -> Result<Link, Failure> {
        let link = caller.dial(&self.route, callee, Duration::ZERO).await?;
        link.accepted().await.map(|()| link)
    }

    async fn link(&mut self) -> (Link, Link) {
        (self.call(&self.alice, self.bob.as_peer()).await.unwrap(), self.at_bob.accept().await)
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_relayed_link_carries_large_messages_both_ways_and_closes_in_order() {
    let mut scene = Relayed::new().await;
    let (alice, bob) = scene.link().await;
    let large = Bytes::from_iter((0..20 * MEGABYTE + 1).map(|i| (i % 253) as u8));
    let swap = async |link: &Link| {
        tokio::try_join!(link.send_bytes(large.clone()), link.recv_bytes(large.len()))
    };
    let (at_alice, at_bob) = tokio::try_join!(swap(&alice), swap(&bob)).unwrap();
    assert!(at_alice.1 == large && at_bob.1 == large);
    assert!(scene.relay.door().counts().relayed_bytes > 2 * large.len() as u64);

    alice.send(&"done").await.unwrap();
    alice.close().await;
    assert_eq!(bob.recv::<String>().await.unwrap(), "done");
    assert!(bob.was_closed());
}

#[tokio::test(flavor = "multi_thread")]
async fn more_calls_at_once_than_there_are_lines_all_get_through() {
    let mut scene = Relayed::new().await;
    let calls = (0..20).map(|_| scene.alice.dial(&scene.route, scene.bob.as_peer(), 30 * TIMEOUT));
    let calls = futures::future::try_join_all(calls).await.unwrap();
    let mut nonces = Vec::from_iter(calls.iter().map(Link::nonce));
    for _ in &calls {
        let answered = scene.at_bob.accept().await.nonce();
        nonces.retain(|nonce| *nonce != answered);
    }
    assert!(nonces.is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_relay_serves_only_known_keys_and_the_ends_still_pin_each_other() {
    let scene = Relayed::new().await;
    let bob = scene.bob.as_peer();
    assert_lost(scene.call(&endpoint(Role::Alice), bob).await, "the CS did not accept the key");
    assert_lost(scene.call(&scene.client, bob).await, "Bob did not accept the key");
    assert_lost(
        scene.call(&scene.alice, endpoint(Role::Bob).as_peer()).await,
        "does not have the key",
    );
    assert_lost(scene.call(&scene.bob, scene.alice.as_peer()).await, "does not relay such a link");

    let Route::Relayed(Relay { address, peer }) = &scene.route else { unreachable!() };
    assert_lost(scene.client.connect(address, *peer, Duration::ZERO).await, "only relays");
    let line = scene.client.open(address, *peer, Duration::ZERO, Purpose::Wait).await.unwrap();
    assert_lost(line.accepted().await, "does not relay such a link");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_owner_without_a_line_and_a_relay_that_stops_are_named() {
    let mut scene = Relayed::new().await;
    let absent = "the client cannot reach Alice, who is not connected to the relay";
    assert_lost(scene.call(&scene.client, scene.alice.as_peer()).await, absent);

    let (alice, bob) = scene.link().await;
    scene.relay.close().await;
    for link in [alice, bob] {
        assert_lost(link.recv::<u8>().await, "the CS is shutting down");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_abort_and_a_hang_up_pass_through_the_relay() {
    let mut scene = Relayed::new().await;
    let (alice, bob) = scene.link().await;
    bob.abort(&Failure::new(FailureKind::Refused, "no")).await;
    drop(bob);
    assert_eq!(alice.failed().await.kind, FailureKind::Refused);

    let (alice, bob) = scene.link().await;
    drop(alice);
    assert_lost(bob.recv::<u8>().await, "Bob lost Alice");
}
