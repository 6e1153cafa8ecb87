//! Every link agrees its keys by X25519MLKEM768, or not at all.

use rustls::NamedGroup;
use rustls::crypto::CryptoProvider;
use rustls::crypto::aws_lc_rs::kx_group::{X25519, X25519MLKEM768};
use tokio::net::TcpListener;

use super::relay::Relayed;
use super::*;
use crate::tls::Socket;
use crate::tunnel::Tunnel;

fn classical() -> CryptoProvider {
    CryptoProvider { kx_groups: vec![X25519], ..tls::provider() }
}

/// It can do both, and would rather be classical.
fn reluctant() -> CryptoProvider {
    CryptoProvider { kx_groups: vec![X25519, X25519MLKEM768], ..tls::provider() }
}

fn group_of(stream: &tls::Stream) -> NamedGroup {
    stream.get_ref().1.negotiated_key_exchange_group().unwrap().name()
}

async fn assert_insists<S: Socket + 'static>(
    caller: &Endpoint,
    callee: Peer,
    reach: impl AsyncFn() -> S,
) {
    let call = async |provider| {
        let config = tls::client(provider, &caller.identity, callee.fingerprint).unwrap();
        tls::connect(Box::new(reach().await), config, false).await
    };
    for provider in [tls::provider(), reluctant()] {
        assert_eq!(group_of(&call(provider).await.unwrap()), NamedGroup::X25519MLKEM768);
    }
    assert!(tls::lacks_key_exchange(&call(classical()).await.err().unwrap()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_listener_insists_on_it() {
    let scene = Scene::new().await;
    assert_insists(&scene.alice, scene.bob, async || scene.socket().await).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_relay_insists_on_it_and_so_does_the_owner_behind_it() {
    let scene = Relayed::new().await;
    let Route::Relayed(Relay { address, peer }) = &scene.route else { unreachable!() };
    let to_relay = async || TcpStream::connect(address).await.unwrap();
    assert_insists(&scene.alice, *peer, to_relay).await;

    let through_relay = async || {
        let line = scene.alice.open(address, *peer, Duration::ZERO, Purpose::Call(Role::Bob));
        let absent = Failure::new(FailureKind::Lost, "Bob has no line");
        Tunnel::calling(line.await.unwrap(), 30 * TIMEOUT, absent)
    };
    assert_insists(&scene.alice, scene.bob.as_peer(), through_relay).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_insists_on_it_and_names_an_older_release() {
    let (alice, bob) = (endpoint(Role::Alice), endpoint(Role::Bob));
    let port = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let route = Route::Direct(port.local_addr().unwrap().to_string());
    let call = async |provider| {
        let config = tls::server(provider, &bob.identity, vec![alice.identity.fingerprint()]);
        let answer = async {
            tls::accept(Box::new(port.accept().await.unwrap().0), &config.unwrap(), || ()).await
        };
        tokio::join!(alice.dial(&route, bob.as_peer(), Duration::ZERO), answer)
    };
    assert_eq!(group_of(&call(reluctant()).await.1.unwrap().0), NamedGroup::X25519MLKEM768);
    assert_lost(call(classical()).await.0, "older release");
}
