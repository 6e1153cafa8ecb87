//! The client's links to the two owners.

use std::pin::pin;
use std::sync::OnceLock;
use std::time::Duration;

use eva_wire::{Failure, FailureKind, Link};
use futures::future::{Either, select, try_join};
use serde::de::DeserializeOwned;

use crate::common::failure::{Result, inconsistent};
use crate::common::inquiry::Inquiry;
use crate::common::messages::{Errand, FOR_EACH_COLUMN};
use crate::config::nodes::ClientConfig;
use crate::running::links::end_links;

/// After a lost link, how long the other owner gets to name a deeper cause.
const CAUSE_PATIENCE: Duration = Duration::from_millis(300);

/// Dials both owners, has the `conversation` with them, and takes leave.
pub async fn talk_to_both<T>(
    config: &ClientConfig,
    conversation: impl AsyncFnOnce([&Link; 2]) -> Result<T>,
) -> Result<T> {
    // Kept here, so that an owner who was reached hears why the other was not.
    let links = [OnceLock::new(), OnceLock::new()];
    let dial = async |owner: usize| {
        let link = config.owners[owner].dial(&config.endpoint, &config.limits).await?;
        Ok(links[owner].get_or_init(|| link))
    };
    let outcome = match try_join(dial(0), dial(1)).await {
        Ok(owners) => conversation(owners.into()).await,
        Err(failure) => Err(failure),
    };
    if outcome.is_err() {
        end_links(&Vec::from_iter(links.iter().filter_map(OnceLock::get)), &outcome).await;
    } else {
        // The owners have said all, and need nothing more. The user need not wait for this.
        for link in links.into_iter().filter_map(OnceLock::into_inner) {
            tokio::spawn(async move { link.close().await });
        }
    }
    outcome
}

pub async fn ask<T: DeserializeOwned>(owner: &Link, inquiry: Inquiry) -> Result<T> {
    owner.send(&Errand::Inquiry(inquiry)).await?;
    owner.recv_up_to(FOR_EACH_COLUMN).await
}

/// Does the same with both owners at once, and fails as soon as the cause of a failure is known.
pub async fn with_both<T>(
    owners: [&Link; 2],
    step: impl AsyncFn(&Link) -> Result<T>,
) -> Result<[T; 2]> {
    let (alice, bob) = (pin!(step(owners[0])), pin!(step(owners[1])));
    let (first, second, alice_was_first) = match select(alice, bob).await {
        Either::Left((first, second)) => (first, second, true),
        Either::Right((first, second)) => (first, second, false),
    };
    // That there is no fit is a result, and one owner's word is not enough for it.
    let unconfirmed = || inconsistent("only one owner says that there is no fit");
    match first {
        Ok(first) => match second.await {
            Ok(second) => Ok(if alice_was_first { [first, second] } else { [second, first] }),
            Err(Failure { kind: FailureKind::NoFit, .. }) => Err(unconfirmed()),
            Err(cause) => Err(cause),
        },
        // A node that refuses a job and hangs up can look lost to a third one.
        Err(lost @ Failure { kind: FailureKind::Lost, .. }) => {
            match tokio::time::timeout(CAUSE_PATIENCE, second).await {
                Ok(Err(cause)) if cause.kind != FailureKind::Lost => Err(cause),
                _ => Err(lost),
            }
        }
        Err(verdict @ Failure { kind: FailureKind::NoFit, .. }) => match second.await {
            Err(other) if other.kind == FailureKind::NoFit => Err(verdict),
            _ => Err(unconfirmed()),
        },
        Err(cause) => Err(cause),
    }
}
