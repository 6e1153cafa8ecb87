//! Running the core's protocols over a job's links.

use eva_core::{Error, Input, Job, Party, PartyLinks, Share, Suite};
use futures::future::try_join;
use tokio::sync::watch;
use tracing::{info, warn};

use crate::common::channel::LinkChannel;
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::messages::{Deal, Effort, Event, SMALL};
use crate::common::meter::Meter;
use crate::owner::context::Session;

/// An attempt gives up by chance less than once in a hundred, even in the largest fits.
const ATTEMPTS: u32 = 5;
/// About what matching holds for each ID of either side.
const BYTES_PER_ID: u64 = 80;

impl Session<'_> {
    /// Returns this owner's verified share.
    pub async fn compute(&mut self, job: &Job, mut input: Input) -> Result<Share> {
        job.check().map_err(from_core)?;
        self.admit_memory(job.memory(Some(self.party)))?;
        if job.suite != Suite::Private {
            warn!("the paper suite does not keep inputs private");
        }
        self.confirm_claims().await?;
        for _ in 0..ATTEMPTS {
            let Some(share) = self.attempt(job, &mut input).await? else {
                info!("a mask may have wrapped, so the protocol starts again");
                continue;
            };
            // The private suite's check covers both owners. The paper's covers only one's own.
            if job.suite != Suite::Private {
                self.exchange(&()).await?;
            }
            return Ok(share);
        }
        Err(inconsistent("the protocol gave up more often than chance explains"))
    }

    async fn attempt(&mut self, job: &Job, input: &mut Input) -> Result<Option<Share>> {
        self.links.cs.send(&Deal::Protocol(job.clone())).await?;
        if std::mem::take(&mut self.has_matching_seeds) {
            self.links.cs.recv_bytes(SMALL).await?;
        }
        let (steps, steps_seen) = watch::channel((0, 0));
        let meter = Meter::start(
            (self.party == Party::Alice).then_some(steps),
            self.node.has_spare_cores(),
        );
        let (peer, cs) = (LinkChannel(self.links.peer), LinkChannel(self.links.cs));
        let links = PartyLinks { party: self.party, peer: &peer, cs: &cs };
        let protocol = async {
            let outcome = eva_core::attempt(job, input, links, &meter).await;
            meter.end_progress();
            match outcome {
                Err(Error::MaskWrapped) => Ok(None),
                outcome => outcome.map(Some).map_err(from_core),
            }
        };
        let (outcome, ()) = try_join(protocol, self.report_progress(steps_seen)).await?;
        let (share, traffic) = outcome.unzip();
        self.add_effort(Effort { traffic: traffic.unwrap_or_default(), times: meter.stop() })
            .await?;
        Ok(share)
    }

    /// Comes once before [`Session::match_ids`], as early as this owner knows its count.
    pub async fn ask_for_matching(&self, own_ids: usize) -> Result<()> {
        self.links.cs.send(&Deal::Matching(own_ids)).await
    }

    /// The places of the IDs that the other owner has too, in the IDs' byte order.
    pub async fn match_ids(&mut self, ids: &[String], counts: [usize; 2]) -> Result<Vec<usize>> {
        self.admit_memory(BYTES_PER_ID * (counts[0] + counts[1]) as u64)?;
        self.confirm_claims().await?;
        self.has_matching_seeds = false;
        let (peer, cs) = (LinkChannel(self.links.peer), LinkChannel(self.links.cs));
        let links = PartyLinks { party: self.party, peer: &peer, cs: &cs };
        let others = counts[self.party.other().index()];
        let shared = eva_core::match_ids(ids, others, links).await.map_err(from_core)?;
        self.add_effort(Effort { traffic: shared.traffic, ..Effort::default() }).await?;
        Ok(shared.rows)
    }

    async fn add_effort(&mut self, own: Effort) -> Result<()> {
        self.effort = self.effort.then(own);
        self.cs_effort = self.cs_effort.then(self.links.cs.recv(SMALL).await?);
        Ok(())
    }

    /// Passes the steps on to the client until the protocol is over.
    async fn report_progress(&self, mut steps: watch::Receiver<(u64, u64)>) -> Result<()> {
        while steps.changed().await.is_ok() {
            let (done, total) = *steps.borrow_and_update();
            self.links.client.send(&Event::Progress { done, total }).await?;
        }
        Ok(())
    }
}
