//! How an owner gets a job's place in the queue, and its links to the other owner and the CS.

use std::sync::{Arc, OnceLock};

use eva_core::Party;
use eva_wire::Link;
use futures::future::try_join;

use crate::common::failure::Result;
use crate::common::messages::JobId;
use crate::config::nodes::{OwnerConfig, Remote};
use crate::running::node::Node;
use crate::running::slots::Slot;

/// Each link is kept from the moment that it exists. One that was dropped when the other failed
/// would have its far end report this owner as lost, in place of the true cause.
#[derive(Default)]
pub struct Meeting {
    peer: OnceLock<Arc<Link>>,
    cs: OnceLock<Arc<Link>>,
}

/// A client has knocked, so its order is two trips away: as long as a handshake takes.
pub fn expect_job(node: &Node, config: &OwnerConfig) {
    for remote in config.dialled() {
        node.spares.prepare(remote, &node.endpoint, node.limits);
    }
}

impl Meeting {
    /// Returns the job's slot, and the links to the other owner and to the CS.
    pub async fn gather<'n>(
        &self,
        node: &'n Node,
        config: &OwnerConfig,
        (id, client_name): (JobId, &str),
        client: &Link,
    ) -> Result<(Slot<'n>, &Link, &Link)> {
        let take_slot = async || node.slots.take(format!("{id} of {client_name}"), &[client]).await;
        let dial_cs = dial(node, &config.cs, id, &self.cs);
        let gathering = async {
            if config.party == Party::Alice {
                let slot = take_slot().await?;
                let (peer, cs) =
                    try_join(dial(node, &config.peer, id, &self.peer), dial_cs).await?;
                return Ok((slot, peer, cs));
            }
            let meet_alice = async {
                let alice = node.rendezvous.collect(id, client).await?;
                Ok(&**self.peer.get_or_init(|| alice))
            };
            let (peer, cs) = try_join(meet_alice, dial_cs).await?;
            Ok((node.guard(&[peer, cs], take_slot()).await?, peer, cs))
        };
        node.guard(&[client], gathering).await
    }

    pub fn peer(&self) -> Option<&Link> {
        self.peer.get().map(Arc::as_ref)
    }

    pub fn cs(&self) -> Option<&Link> {
        self.cs.get().map(Arc::as_ref)
    }
}

async fn dial<'m>(
    node: &Node,
    remote: &Remote,
    id: JobId,
    place: &'m OnceLock<Arc<Link>>,
) -> Result<&'m Link> {
    let link = node.spares.dial(remote, &node.endpoint, &node.limits).await?;
    let link = place.get_or_init(|| link.into());
    link.send(&id).await.map(|()| &**link)
}
