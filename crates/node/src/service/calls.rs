//! What a service does with a link that it has accepted, by who is calling.

use std::sync::Arc;
use std::time::Instant;

use eva_wire::{Link, Role};
use tracing::{Span, warn};

use super::health;
use crate::common::failure::Result;
use crate::common::messages::JobId;
use crate::running::links::end_links;
use crate::running::node::{Node, on_own_thread};
use crate::running::tally::DEAL;
use crate::{cs, owner};

pub async fn serve(node: Arc<Node>, link: Arc<Link>) {
    let outcome = match link.peer().role {
        role if role == node.endpoint.role => return health::answer(node, &link).await,
        Role::Client => owner::serve(&node, &link).await,
        _ => serve_owner(&node, &link).await,
    };
    if let Err(failure) = outcome {
        warn!(reason = ?failure.message, "failed");
        link.abort(&failure).await;
    }
}

/// Alice's link joins the job that Bob's link, or at Bob the client's, has started.
async fn serve_owner(node: &Arc<Node>, link: &Arc<Link>) -> Result<()> {
    let id: JobId = match node.guard(&[], link.recv()).await {
        // A spare that no job took, or a trial of the link.
        Err(_) if link.has_ended() => return Ok(()),
        Err(stopping) if node.stopping.is_cancelled() => {
            link.abort(&stopping).await;
            return Ok(());
        }
        id => id?,
    };
    Span::current().record("id", tracing::field::display(id));
    if link.peer().role == Role::Alice {
        node.guard(&[], node.rendezvous.offer(id, Arc::clone(link))).await?;
        // A job that fails just as it collects the link drops it. Alice must not take that for the
        // loss of this node, and will hear the cause from another.
        node.stopping.run_until_cancelled(link.ended()).await;
        return Ok(());
    }
    let alice = node.guard(&[], node.rendezvous.collect(id, link)).await?;
    let (owners, started) = ([alice, Arc::clone(link)], Instant::now());
    let (job_node, job_owners) = (Arc::clone(node), owners.clone());
    let outcome = on_own_thread(async move || cs::serve(&job_node, id, &job_owners).await).await;
    node.tally.count(DEAL, started, &outcome);
    end_links(&[&owners[0], &owners[1]], &outcome).await;
    outcome
}
