//! All the nodes of a job on one thread, over channels in memory.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use bytes::Bytes;
use futures::channel::mpsc::{Receiver, Sender, channel};
use futures::future::{LocalBoxFuture, try_join3};
use futures::lock::Mutex;
use futures::{FutureExt, SinkExt, StreamExt};
use ndarray::Array2;

use crate::error::{ChannelError, Error, Result};
use crate::job::input::Input;
use crate::job::task::Job;
use crate::net::channel::Channel;
use crate::net::seat::{Net, PartyLinks};
use crate::net::traffic::Traffic;
use crate::random::Seed;
use crate::role::{Party, Role};
use crate::run::nodes::{run_cs, run_owner};
use crate::run::share::{Share, combine};

/// A job that ran in memory.
#[derive(Debug)]
pub struct Simulation {
    /// What the client gets.
    pub result: Array2<f64>,
    /// Alice's and Bob's shares of it.
    pub shares: [Share; 2],
    /// What the three nodes sent.
    pub traffic: Traffic,
}

/// Runs `job` on Alice's and Bob's inputs in this process: for trying things out, not for privacy.
pub fn simulate(job: &Job, mut inputs: [Input; 2]) -> Result<Simulation> {
    let (shares, traffic) = run_with_retries(job, &mut inputs, &Seed::from_os()?)?;
    Ok(Simulation { result: combine(job, shares.each_ref())?, shares, traffic })
}

pub(crate) fn run_with_retries(
    job: &Job,
    inputs: &mut [Input; 2],
    seed: &Seed,
) -> Result<([Share; 2], Traffic)> {
    const ATTEMPTS: u32 = 4;
    let attempt = |number: u32| {
        run_nodes(job, inputs, &seed.derive(&format!("attempt {number}")), &|_, _, message| message)
    };
    let mut outcomes = (0..ATTEMPTS).map(attempt);
    outcomes
        .find(|outcome| !matches!(outcome, Err(Error::MaskWrapped)))
        .unwrap_or(Err(Error::MaskWrapped))
}

/// Sees each message, with its sender and receiver, and may change it.
pub(crate) type Tap<'a> = &'a dyn Fn(Role, Role, Bytes) -> Bytes;

pub(crate) fn run_nodes(
    job: &Job,
    inputs: &mut [Input; 2],
    seed: &Seed,
    tap: Tap<'_>,
) -> Result<([Share; 2], Traffic)> {
    run_nodes_from(job, inputs, ["CS", "Alice", "Bob"].map(|node| seed.derive(node)), tap)
}

pub(crate) fn run_nodes_from(
    job: &Job,
    [alice_input, bob_input]: &mut [Input; 2],
    [cs_seed, alice_seed, bob_seed]: [Seed; 3],
    tap: Tap<'_>,
) -> Result<([Share; 2], Traffic)> {
    let [alice_peer, bob_peer] = MemoryChannel::pair([Role::ALICE, Role::BOB], tap);
    let [cs_alice, alice_cs] = MemoryChannel::pair([Role::Cs, Role::ALICE], tap);
    let [cs_bob, bob_cs] = MemoryChannel::pair([Role::Cs, Role::BOB], tap);
    let owner = |party: Party, input, peer, cs, seed| {
        let net = Net::for_party(PartyLinks { party, peer, cs }, &());
        run_owner(job, input, net, seed)
    };
    let (cs, alice, bob) = run_to_end(try_join3(
        run_cs(job, Net::for_cs([&cs_alice, &cs_bob], &()), cs_seed),
        owner(Party::Alice, alice_input, &alice_peer, &alice_cs, alice_seed),
        owner(Party::Bob, bob_input, &bob_peer, &bob_cs, bob_seed),
    ))?;
    Ok(([alice.0, bob.0], cs.beside(alice.1).beside(bob.1)))
}

/// Nothing outside can wake these nodes, so a deadlock is an error here and not a hang.
pub(crate) fn run_to_end<T>(nodes: impl Future<Output = Result<T>>) -> Result<T> {
    struct Woken(AtomicBool);
    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let woken = Arc::new(Woken(AtomicBool::new(true)));
    let waker = Waker::from(Arc::clone(&woken));
    let mut nodes = pin!(nodes);
    while woken.0.swap(false, Ordering::Relaxed) {
        if let Poll::Ready(result) = nodes.as_mut().poll(&mut Context::from_waker(&waker)) {
            return result;
        }
    }
    Err(Error::Channel("every node is waiting for another".into()))
}

/// Holds as few messages as it can, so that a protocol which relies on buffering stalls.
pub(crate) struct MemoryChannel<'a> {
    ends: [Role; 2],
    sender: Mutex<Sender<Bytes>>,
    receiver: Mutex<Receiver<Bytes>>,
    tap: Tap<'a>,
}

impl<'a> MemoryChannel<'a> {
    pub fn pair([first, second]: [Role; 2], tap: Tap<'a>) -> [Self; 2] {
        let (to_first, first_inbox) = channel(0);
        let (to_second, second_inbox) = channel(0);
        let end = |ends, sender, receiver| {
            let (sender, receiver) = (Mutex::new(sender), Mutex::new(receiver));
            MemoryChannel { ends, sender, receiver, tap }
        };
        [end([first, second], to_second, first_inbox), end([second, first], to_first, second_inbox)]
    }
}

impl Channel for MemoryChannel<'_> {
    fn send(&self, message: Bytes) -> LocalBoxFuture<'_, std::result::Result<(), ChannelError>> {
        async move {
            let [from, to] = self.ends;
            Ok(self.sender.lock().await.send((self.tap)(from, to, message)).await?)
        }
        .boxed_local()
    }

    fn recv(&self, limit: usize) -> LocalBoxFuture<'_, std::result::Result<Bytes, ChannelError>> {
        async move {
            let message = self.receiver.lock().await.next().await;
            message.filter(|m| m.len() <= limit).ok_or_else(|| "no such message came".into())
        }
        .boxed_local()
    }
}
