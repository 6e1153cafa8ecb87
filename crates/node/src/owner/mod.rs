//! A data owner's part of a job, from the client's order to the release of a share.
//!
//! Each of `jobs` is made of `steps`, which work in a `context` and keep their files in `state`.

pub mod approving;
pub mod catalogue;
mod codebook;
mod context;
pub mod examination;
mod inquiries;
mod jobs;
pub mod loading;
mod meeting;
pub mod readiness;
pub mod renewal;
mod state;
mod steps;

use std::sync::Arc;
use std::time::Instant;

use eva_core::Party;
use eva_wire::{Failure, FailureKind, Link, Role};
use serde_json::json;
use tracing::{Span, info};

use crate::common::failure::{Result, ensure, refused};
use crate::common::messages::{Deal, Errand, Order};
use crate::common::refusal::Mistake;
use crate::config::nodes::{Duties, OwnerConfig};
use crate::config::policy::ClientGrant;
use crate::running::links::end_links;
use crate::running::node::{Node, on_own_thread};
use context::notes::Notes;
use context::peer::Peer;
use context::{Context, Dealer};
use jobs::run_job;
use meeting::Meeting;
use state::audit::Record;

pub use meeting::expect_job;

/// Serves the one errand of a client's link.
pub async fn serve(node: &Arc<Node>, client: &Arc<Link>) -> Result<()> {
    let errand: Errand = node.guard(&[], client.recv()).await?;
    if let Errand::Job(order) = &errand {
        Span::current().record("id", tracing::field::display(order.id()));
    }
    let (job_node, job_client) = (Arc::clone(node), Arc::clone(client));
    on_own_thread(async move || {
        let (node, client) = (&*job_node, &*job_client);
        let Duties::Owner(config) = &node.duties else {
            return Err(refused("the CS takes no orders"));
        };
        let grant = config.rules.clients.iter().find(|grant| grant.peer == client.peer());
        let grant = grant.ok_or_else(|| refused("this client is unknown"))?;
        match errand {
            Errand::Job(order) => take_order(node, config, grant, client, &order).await,
            Errand::Inquiry(inquiry) => {
                inquiries::answer(node, config, grant, client, inquiry).await
            }
        }
    })
    .await
}

async fn take_order(
    node: &Node,
    config: &OwnerConfig,
    grant: &ClientGrant,
    client: &Link,
    order: &Order,
) -> Result<()> {
    let (record, started) = (Record::new(config, grant, order), Instant::now());
    info!(client = grant.name, action = order.request.action.name(), "ordered");
    let outcome = async {
        ensure(order.nonces[config.party.index()] == client.nonce(), Mistake::Replayed)?;
        config.rules.authorise(grant, &order.request)?;
        record.write("accepted", json!({}))?;
        run(node, config, grant, client, order, &record).await
    }
    .await;
    node.tally.count(order.request.action.name(), started, &outcome);
    outcome.inspect(|()| info!("done")).inspect_err(|failure| {
        // The job has failed already, and its own reason is the one to pass on.
        let _ = record.write("failed", json!({ "reason": failure.message }));
    })
}

async fn run(
    node: &Node,
    config: &OwnerConfig,
    grant: &ClientGrant,
    client: &Link,
    order: &Order,
    record: &Record,
) -> Result<()> {
    let meeting = Meeting::default();
    let outcome = async {
        let (slot, peer, cs) =
            meeting.gather(node, config, (order.id(), &grant.name), client).await?;
        let cx = Context {
            party: config.party,
            config,
            grant,
            order,
            record,
            node,
            client,
            peer: Peer::new(peer, config.party, &node.limits),
            cs: Dealer::new(cs),
            notes: Notes::new(config.party),
            started: Instant::now(),
            slot: Some(slot).into(),
            no_fit: None.into(),
        };
        let watched = [client, peer, cs];
        let outcome = tokio::select! {
            outcome = node.guard(&watched, run_job(&cx)) => outcome,
            never = cs.hear_of_queues(async |_| client.say_queued_at(Role::Cs).await) => never,
        };
        outcome.map_err(|failure| match cx.no_fit.take() {
            Some(verdict) if failure.kind != FailureKind::NoFit => verdict,
            _ => failure,
        })
    }
    .await;
    match (&outcome, meeting.cs()) {
        (Err(verdict @ Failure { kind: FailureKind::NoFit, .. }), Some(cs)) => {
            // The other owner has verified this for itself, and must tell the client on its own.
            let _ = cs.send(&Deal::NothingMore).await;
            let others = Vec::from_iter(meeting.peer().into_iter().chain([cs]));
            futures::future::join(client.abort(verdict), end_links(&others, &Ok(()))).await;
        }
        (Err(failure), Some(cs)) => {
            // The CS hears last, or what it passes on could overtake the reason.
            end_links(&Vec::from_iter(meeting.peer().into_iter().chain([client])), &outcome).await;
            cs.abort(&kind_alone(config.party, failure)).await;
        }
        (_, cs) => {
            let links = [Some(client), meeting.peer(), cs].into_iter().flatten();
            end_links(&Vec::from_iter(links), &outcome).await;
        }
    }
    outcome
}

/// A reason can name columns and rows, and say who has the label. The CS is to learn none of it.
fn kind_alone(party: Party, failure: &Failure) -> Failure {
    let message = match (failure.kind, failure.grounds.node) {
        (FailureKind::Lost, Some(node)) => {
            format!("{party} ended the job, because {node} was lost")
        }
        (kind, _) => format!("{party} ended the job ({kind:?})"),
    };
    Failure::new(failure.kind, message)
}
