//! The commodity server's part of a job. It is told shapes and public settings, deals, and leaves.

mod serving;

use std::sync::Arc;

use eva_core::{Channel, MatchingDealer};
use eva_wire::{Link, Role};
use futures::future::try_join;
use tracing::info;

use crate::common::channel::LinkChannel;
use crate::common::failure::{Result, from_core, refused, require};
use crate::common::hidden::join_of;
use crate::common::messages::{Deal, Effort, FOR_EACH_COLUMN, JobId};
use crate::common::meter::Meter;
use crate::running::node::Node;

const NICENESS: i32 = 10;

pub async fn serve(node: &Node, id: JobId, [alice, bob]: &[Arc<Link>; 2]) -> Result<()> {
    let mut gives_way = cfg!(target_os = "linux") && node.shares_cores;
    node.guard(&[alice, bob], async {
        let owners = [&LinkChannel(alice) as &dyn Channel, &LinkChannel(bob)];
        // Unasked, which saves a job that matches IDs two trips.
        let mut matching = Some(MatchingDealer::start(owners).await.map_err(from_core)?);
        loop {
            let (mut deal, mut bobs): (Deal, Deal) =
                try_join(alice.recv_up_to(FOR_EACH_COLUMN), bob.recv_up_to(FOR_EACH_COLUMN))
                    .await?;
            // An owner asks to match openly before it hears that the other hides the join.
            match (&deal, &bobs) {
                (Deal::Matching(_), Deal::Protocol(job)) if join_of(job).is_some() => {
                    deal = alice.recv().await?
                }
                (Deal::Protocol(job), Deal::Matching(_)) if join_of(job).is_some() => {
                    bobs = bob.recv().await?
                }
                _ => {}
            }
            let mut counts = [0; 2];
            if let (&Deal::Matching(alices), &Deal::Matching(bobs)) = (&deal, &bobs) {
                counts = [alices, bobs];
            } else {
                require(deal == bobs, || "Alice and Bob asked the CS for different jobs".into())?;
            }
            let memory = match &deal {
                Deal::NothingMore => return Ok(()),
                Deal::Serving(job) => return serving::serve(node, id, job, [alice, bob]).await,
                Deal::Matching(_) => 0,
                Deal::Protocol(job) => job.check().map(|()| job.memory(None)).map_err(from_core)?,
            };
            if std::mem::take(&mut gives_way) {
                // The owners run in step, so holding up one stalls both, while the CS works ahead. On
                // Linux this lowers the priority of the job's thread alone.
                let _ = rustix::process::nice(NICENESS);
            }
            node.limits.admit(Role::Cs, memory)?;
            let _slot = node.slots.take(id.to_string(), &[alice]).await?;

            let meter = Meter::start(None, node.has_spare_cores());
            let traffic = match &deal {
                Deal::Protocol(job) => {
                    info!(suite = job.suite.name(), "dealing");
                    eva_core::deal(job, owners, &meter).await
                }
                Deal::Matching(_) => {
                    let dealer =
                        matching.take().ok_or_else(|| refused("a job matches IDs once"))?;
                    dealer.deal(counts).await
                }
                Deal::NothingMore | Deal::Serving(_) => unreachable!("the job has ended"),
            };
            let effort = Effort { traffic: traffic.map_err(from_core)?, times: meter.stop() };
            try_join(alice.send(&effort), bob.send(&effort)).await?;
            info!(bytes = effort.traffic.bytes, "dealt");
        }
    })
    .await
}
