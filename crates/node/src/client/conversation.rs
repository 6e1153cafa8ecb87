//! Asks both owners, waits, and combines their shares.

use std::pin::pin;
use std::time::{Duration, Instant};

use eva_wire::{Failure, FailureKind, Link};
use futures::future::{Either, select, try_join};

use super::outcome::Outcome;
use crate::common::failure::Result;
use crate::common::messages::{Delivery, Event, LARGE, Order, SMALL};
use crate::common::request::{Action, Request};
use crate::config::nodes::ClientConfig;
use crate::running::links::end_links;

/// After a lost link, how long the other owner gets to name a deeper cause.
const CAUSE_PATIENCE: Duration = Duration::from_millis(300);

/// Hears how many of how many training steps are done.
pub type Progress<'a> = &'a dyn Fn(u64, u64);

/// Runs jobs on a pair of owners.
pub struct Client(ClientConfig);

impl Client {
    /// A client that has not connected yet. Each job makes its own links.
    pub fn new(config: ClientConfig) -> Client {
        Client(config)
    }

    /// Runs one job to its verified result. Dropping the future cancels the job at every node.
    pub async fn run(&self, request: Request, progress: Progress<'_>) -> Result<Outcome> {
        request.check()?;
        let started = Instant::now();
        let ClientConfig { endpoint, owners: [alice, bob], limits } = &self.0;
        let (alice, bob) =
            try_join(alice.dial(endpoint, limits), bob.dial(endpoint, limits)).await?;
        let mut outcome = converse([&alice, &bob], request, progress).await;
        if let Ok(outcome) = &mut outcome {
            outcome.cost.seconds = started.elapsed().as_secs_f64();
        }
        end_links(&[&alice, &bob], &outcome).await;
        outcome
    }
}

async fn converse(owners: [&Link; 2], request: Request, progress: Progress<'_>) -> Result<Outcome> {
    let order =
        Order { nonces: with_both(owners, async |owner| owner.recv(SMALL).await).await?, request };
    let deliveries = with_both(owners, async |owner| {
        owner.send(&order).await?;
        receive_delivery(owner, progress).await
    });
    let outcome = Outcome::combine(&order, deliveries.await?)?;
    if let Action::Train(_) = order.request.action {
        with_both(owners, async |owner| {
            owner.send(&()).await?;
            owner.recv::<()>(SMALL).await
        })
        .await?;
    }
    Ok(outcome)
}

async fn receive_delivery(owner: &Link, progress: Progress<'_>) -> Result<Delivery> {
    loop {
        match owner.recv(LARGE).await? {
            Event::Progress { done, total } => progress(done, total),
            Event::Delivery(delivery) => return Ok(*delivery),
        }
    }
}

/// Does the same with both owners at once, and fails as soon as the cause of a failure is known.
async fn with_both<T>(
    owners: [&Link; 2],
    step: impl AsyncFn(&Link) -> Result<T>,
) -> Result<[T; 2]> {
    let (alice, bob) = (pin!(step(owners[0])), pin!(step(owners[1])));
    let (first, second, alice_was_first) = match select(alice, bob).await {
        Either::Left((first, second)) => (first, second, true),
        Either::Right((first, second)) => (first, second, false),
    };
    match first {
        Ok(first) if alice_was_first => Ok([first, second.await?]),
        Ok(first) => Ok([second.await?, first]),
        // A node that refuses a job and hangs up can look lost to a third one.
        Err(lost @ Failure { kind: FailureKind::Lost, .. }) => {
            match tokio::time::timeout(CAUSE_PATIENCE, second).await {
                Ok(Err(cause)) if cause.kind != FailureKind::Lost => Err(cause),
                _ => Err(lost),
            }
        }
        Err(cause) => Err(cause),
    }
}
