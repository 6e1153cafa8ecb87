//! The lines that an owner with no port of its own keeps open to the relay.
//!
//! Each call uses one up. Lines that wait save the trips of dialling back for every call.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::mpsc;
use tracing::{info, warn};

use super::gate::{Gate, Rules};
use crate::hello::Purpose;
use crate::tunnel::Tunnel;
use crate::{Failure, Link, Relay, Route};

const WAITING_LINES: usize = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// What was last logged, so that only changes are: nothing, or whether the relay is reached.
type Logged = Mutex<Option<Result<(), String>>>;

/// Hands each call to `calls`, and dials again for ever when the relay is lost.
pub async fn keep(gate: &Gate, calls: mpsc::Sender<Tunnel>) {
    let logged = Logged::default();
    join_all((0..WAITING_LINES).map(|_| keep_one(gate, &calls, &logged))).await;
}

async fn keep_one(gate: &Gate, calls: &mpsc::Sender<Tunnel>, logged: &Logged) {
    let (mut reloads, mut pause) = (gate.rules.subscribe(), FIRST_PAUSE);
    loop {
        let rules = Arc::clone(&reloads.borrow());
        let Route::Relayed(relay) = &rules.route else { return };
        let outdates_line = |new: &Arc<Rules>| {
            new.route != rules.route || new.endpoint.as_peer() != rules.endpoint.as_peer()
        };
        let call = tokio::select! {
            call = wait_for_call(&rules, relay, logged, &mut pause) => call,
            _ = reloads.wait_for(outdates_line) => continue,
        };
        match call {
            Ok(line) => drop(calls.send(Tunnel::called(line)).await),
            Err(failure) => {
                log_change(logged, relay, Err(failure.message));
                tokio::time::sleep(pause).await;
                pause = LONGEST_PAUSE.min(2 * pause);
            }
        }
    }
}

async fn wait_for_call(
    rules: &Rules,
    relay: &Relay,
    logged: &Logged,
    pause: &mut Duration,
) -> Result<Link, Failure> {
    let line =
        rules.endpoint.open(&relay.address, relay.peer, Duration::ZERO, Purpose::Wait).await?;
    line.accepted().await?;
    log_change(logged, relay, Ok(()));
    *pause = FIRST_PAUSE;
    line.recv::<()>().await.map(|()| line)
}

fn log_change(logged: &Logged, relay: &Relay, state: Result<(), String>) {
    let mut logged = logged.lock().unwrap_or_else(PoisonError::into_inner);
    if logged.as_ref() != Some(&state) {
        match &state {
            Ok(()) => info!(address = relay.address, "connected to the relay"),
            Err(reason) => warn!(?reason, "not connected to the relay, and trying again"),
        }
        *logged = Some(state);
    }
}
