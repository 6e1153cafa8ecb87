//! Running the core's protocols over a job's links.

use eva_core::{Error, Input, Job, Party, PartyLinks, Share, Suite};
use futures::future::try_join;
use tokio::sync::watch;
use tracing::{info, warn};

use crate::common::channel::LinkChannel;
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::messages::{Deal, Effort, Event};
use crate::common::meter::Meter;
use crate::owner::context::Context;

/// An attempt gives up by chance less than once in a hundred, even in the largest fits.
const ATTEMPTS: u32 = 5;
/// The CS's first message, which only a job that matches IDs has a use for.
const LONGEST_SEEDS: usize = 64 << 10;
/// About what matching holds for each ID of either side.
const BYTES_PER_ID: u64 = 80;

/// Returns this owner's verified share.
pub async fn compute(cx: &Context<'_>, job: &Job, mut input: Input) -> Result<Share> {
    job.check().map_err(from_core)?;
    cx.admit_memory(job.memory(Some(cx.party)))?;
    if job.suite != Suite::Private {
        warn!("the paper suite does not keep inputs private");
    }
    cx.peer.confirm_claims().await?;
    for _ in 0..ATTEMPTS {
        let Some(share) = attempt(cx, job, &mut input).await? else {
            info!("a mask may have wrapped, so the protocol starts again");
            continue;
        };
        // The private suite's check covers both owners. The paper's covers only one's own.
        if job.suite != Suite::Private {
            cx.peer.exchange(&()).await?;
        }
        return Ok(share);
    }
    Err(inconsistent("the protocol gave up more often than chance explains"))
}

async fn attempt(cx: &Context<'_>, job: &Job, input: &mut Input) -> Result<Option<Share>> {
    cx.cs.link.send(&Deal::Protocol(job.clone())).await?;
    skip_matching_seeds(cx).await?;
    let (steps, steps_seen) = watch::channel((0, 0));
    let meter =
        Meter::start((cx.party == Party::Alice).then_some(steps), cx.node.has_spare_cores());
    let (peer, cs) = (LinkChannel(cx.peer.link), LinkChannel(cx.cs.link));
    let links = PartyLinks { party: cx.party, peer: &peer, cs: &cs };
    let protocol = async {
        let outcome = eva_core::attempt(job, input, links, &meter).await;
        meter.end_progress();
        match outcome {
            Err(Error::MaskWrapped) => Ok(None),
            outcome => outcome.map(Some).map_err(from_core),
        }
    };
    let (outcome, ()) = try_join(protocol, report_progress(cx, steps_seen)).await?;
    let (share, traffic) = outcome.unzip();
    cx.cs.add_effort(Effort { traffic: traffic.unwrap_or_default(), times: meter.stop() }).await?;
    Ok(share)
}

/// Comes before the CS's first bundle is read.
pub async fn skip_matching_seeds(cx: &Context<'_>) -> Result<()> {
    if cx.cs.has_matching_seeds.take() {
        cx.cs.link.recv_bytes(LONGEST_SEEDS).await?;
    }
    Ok(())
}

/// Comes once before [`match_ids`], as early as this owner knows its count.
pub async fn ask_for_matching(cx: &Context<'_>, own_ids: usize) -> Result<()> {
    let deal = Deal::Matching(own_ids);
    #[cfg(test)]
    let deal = crate::deviation::lie(cx.party, &deal).unwrap_or(deal);
    cx.cs.link.send(&deal).await
}

/// The places of the IDs that the other owner has too, in the IDs' byte order.
pub async fn match_ids(cx: &Context<'_>, ids: &[String], counts: [usize; 2]) -> Result<Vec<usize>> {
    cx.admit_memory(BYTES_PER_ID * (counts[0] + counts[1]) as u64)?;
    cx.peer.confirm_claims().await?;
    cx.cs.has_matching_seeds.set(false);
    let (peer, cs) = (LinkChannel(cx.peer.link), LinkChannel(cx.cs.link));
    let links = PartyLinks { party: cx.party, peer: &peer, cs: &cs };
    let others = counts[cx.party.other().index()];
    let shared = eva_core::match_ids(ids, others, links).await.map_err(from_core)?;
    cx.cs.add_effort(Effort { traffic: shared.traffic, ..Effort::default() }).await?;
    Ok(shared.rows)
}

/// Passes the steps on to the client until the protocol is over.
async fn report_progress(cx: &Context<'_>, mut steps: watch::Receiver<(u64, u64)>) -> Result<()> {
    while steps.changed().await.is_ok() {
        let (done, total) = *steps.borrow_and_update();
        cx.client.send(&Event::Progress { done, total }).await?;
    }
    Ok(())
}
