//! A data owner's part of a job, from the client's order to the release of a share.

mod audit;
mod dispatch;
mod features;
mod matrix;
mod models;
mod operators;
mod rows;
mod safeguards;
mod scoring;
mod session;
mod store;
mod training;

use std::sync::Arc;

use eva_core::Party;
use eva_wire::{Failure, Link};
use futures::future::try_join;
use serde_json::json;
use tracing::{Span, info};

use crate::common::failure::{Result, refused, require};
use crate::common::messages::{Order, SMALL, fresh_nonce};
use crate::config::nodes::{Duties, OwnerConfig, Remote};
use crate::config::policy::ClientGrant;
use crate::running::links::end_links;
use crate::running::node::{Node, on_own_thread};
use audit::Record;
use session::{Links, Session};

/// Serves the one job of a client's link.
pub async fn serve(node: &Arc<Node>, client: &Arc<Link>) -> Result<()> {
    let nonce = fresh_nonce()?;
    client.send(&nonce).await?;
    let order: Order = node.guard(&[], client.recv(SMALL)).await?;
    Span::current().record("id", tracing::field::display(order.id()));

    let (job_node, job_client) = (Arc::clone(node), Arc::clone(client));
    on_own_thread(async move || {
        let (node, client) = (&*job_node, &*job_client);
        let Duties::Owner(config) = &node.duties else {
            return Err(refused("the CS takes no orders"));
        };
        let grant = config
            .rules
            .clients
            .iter()
            .find(|grant| grant.peer.fingerprint == client.peer().fingerprint);
        let grant = grant.ok_or_else(|| refused("this client is unknown"))?;
        let record = Record::new(config.keeps_record.then_some(&config.state), grant, &order);
        info!(client = grant.name, action = order.request.action.name(), "ordered");

        let is_fresh = order.nonces[config.party.index()] == nonce;
        let outcome = async {
            require(is_fresh, || {
                "this order was made for another connection, and a job runs only once".into()
            })?;
            config.rules.authorise(grant, &order.request)?;
            record.write("accepted", json!({}))?;
            run(node, config, grant, client, &order, &record).await
        };
        outcome.await.inspect(|()| info!("done")).inspect_err(|failure| {
            // The job has failed already, and its own reason is the one to pass on.
            let _ = record.write("failed", json!({ "reason": failure.message }));
        })
    })
    .await
}

async fn run(
    node: &Node,
    config: &OwnerConfig,
    grant: &ClientGrant,
    client: &Link,
    order: &Order,
    record: &Record,
) -> Result<()> {
    let dial = async |remote: &Remote| {
        let link = remote.dial(&node.endpoint, &node.limits).await?;
        link.send(&order.id()).await.map(|()| Arc::new(link))
    };
    let take_slot = async || node.slots.acquire().await.map_err(refused);
    let (slot, (peer, cs)) = node
        .guard(&[client], async {
            Ok(match config.party {
                Party::Alice => {
                    (take_slot().await?, try_join(dial(&config.peer), dial(&config.cs)).await?)
                }
                Party::Bob => {
                    let links =
                        try_join(node.rendezvous.collect(order.id(), client), dial(&config.cs))
                            .await?;
                    (node.guard(&[&links.0], take_slot()).await?, links)
                }
            })
        })
        .await?;

    let links = Links { client, peer: &peer, cs: &cs };
    let session = Session::new(node, config, grant, links, order, record, slot);
    let outcome = node.guard(&[client, &peer, &cs], session.run()).await;
    match &outcome {
        Ok(()) => end_links(&[client, &peer, &cs], &outcome).await,
        Err(failure) => {
            // The CS hears last, or what it passes on could overtake the reason.
            end_links(&[client, &peer], &outcome).await;
            cs.abort(&kind_alone(config.party, failure)).await;
        }
    }
    outcome
}

/// A reason can name columns and rows, and say who has the label. The CS is to learn none of it.
fn kind_alone(party: Party, failure: &Failure) -> Failure {
    Failure::new(failure.kind, format!("{party} ended the job ({:?})", failure.kind))
}
