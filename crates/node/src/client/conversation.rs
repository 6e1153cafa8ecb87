//! Asks both owners, waits, and combines their shares.

use std::time::Instant;

use eva_data::Reader;
use eva_wire::{Link, Role};

use super::fitted::diagnose;
use super::joined::{Verdict, verdict_on_join};
use super::outcome::Outcome;
use super::owners::{talk_to_both, with_both};
use crate::common::failure::Result;
use crate::common::messages::{Delivery, Errand, Event, Order};
use crate::common::request::Request;
use crate::config::nodes::ClientConfig;

/// Hears how many of how many training steps, or at most how many passes, are done.
pub type Progress<'a> = &'a dyn Fn(u64, u64);

/// Runs jobs on a pair of owners.
pub struct Client {
    pub(super) config: ClientConfig,
    on_queued: fn(Role),
    on_warning: fn(&str),
    reader: Reader,
}

impl Client {
    /// A client that has not connected yet. Each job makes its own links.
    pub fn new(config: ClientConfig) -> Client {
        Client { config, on_queued: drop, on_warning: |_| {}, reader: Reader::default() }
    }

    /// Calls `on_queued` with each node at which a job has to wait its turn.
    pub fn on_queued(self, on_queued: fn(Role)) -> Client {
        Client { on_queued, ..self }
    }

    /// Calls `on_warning` with each warning that should not wait for the result, which has it too.
    pub fn on_warning(self, on_warning: fn(&str)) -> Client {
        Client { on_warning, ..self }
    }

    /// Names options as `reader` knows them, in what the client itself says of a fit.
    pub fn read_by(self, reader: Reader) -> Client {
        Client { reader, ..self }
    }

    /// Runs one job to its verified result. Dropping the future cancels the job at every node.
    pub async fn run(&self, request: Request, progress: Progress<'_>) -> Result<Outcome> {
        request.check()?;
        let started = Instant::now();
        // The result is all that a job holds at the client, and each owner sends half.
        let limit = self.config.limits.job_bytes() / 2;
        let hear = async |node| (self.on_queued)(node);
        let conversation = async |owners: [&Link; 2]| {
            tokio::select! {
                outcome = converse(owners, request, limit, progress, self.on_warning) => outcome,
                never = owners[0].hear_of_queues(&hear) => never,
                never = owners[1].hear_of_queues(&hear) => never,
            }
        };
        let mut outcome = talk_to_both(&self.config, conversation).await??;
        let diagnosis = Vec::from_iter(outcome.fit.iter().flat_map(diagnose));
        outcome.warnings.extend(diagnosis.iter().map(|note| note.worded(self.reader)));
        outcome
            .warnings
            .extend(outcome.study.iter_mut().flat_map(|study| study.diagnose(self.reader)));
        outcome.cost.seconds = started.elapsed().as_secs_f64();
        Ok(outcome)
    }
}

/// The inner failure is kept from the owners. It can depend on the result, as for a reciprocal that
/// is out of range, and they have nothing left to undo.
async fn converse(
    owners: [&Link; 2],
    request: Request,
    limit: usize,
    progress: Progress<'_>,
    warn: fn(&str),
) -> Result<Result<Outcome>> {
    let order = Order { nonces: owners.map(Link::nonce), request };
    let deliveries = with_both(owners, async |owner| {
        owner.send(&Errand::Job(order.clone().into())).await?;
        receive_delivery(owner, limit, progress, warn).await
    });
    let deliveries = deliveries.await?;
    let action = &order.request.action;
    let stores =
        action.training().is_some() || action.plan().is_some_and(|plan| plan.stores_models());
    let verdict = stores.then(|| verdict_on_join(&deliveries));
    let outcome = Outcome::combine(&order, deliveries);
    if let Some(verdict) = verdict {
        match verdict? {
            Verdict::Refused => return Ok(outcome),
            Verdict::Verified => {}
            Verdict::NotHidden => outcome.as_ref().map(drop).map_err(Clone::clone)?,
        }
        with_both(owners, async |owner| {
            owner.send(&()).await?;
            owner.recv::<()>().await
        })
        .await?;
    }
    Ok(outcome)
}

async fn receive_delivery(
    owner: &Link,
    limit: usize,
    progress: Progress<'_>,
    warn: fn(&str),
) -> Result<Delivery> {
    loop {
        match owner.recv_up_to(limit).await? {
            Event::Progress { done, total } => progress(done, total),
            Event::Warning(warning) => warn(&warning),
            Event::Delivery(delivery) => return Ok(*delivery),
        }
    }
}
