//! Brings together the two links of a job, which arrive on their own and in either order.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use eva_wire::Link;
use tokio::sync::oneshot;

use crate::common::failure::{Result, refused, require};
use crate::common::messages::JobId;

/// How many past meetings are remembered, so that a repeat is refused at once. An older one could
/// only wait in vain, because each owner puts a fresh nonce into the ID.
const REMEMBERED: usize = 1024;

/// A job's task collects Alice's link, which her own connection offers.
#[derive(Default)]
pub struct Rendezvous(Mutex<Meetings>);

#[derive(Default)]
struct Meetings {
    waiting: HashMap<JobId, Waiting>,
    past: VecDeque<JobId>,
}

enum Waiting {
    /// The link, and a sender whose end tells the offerer that it was collected.
    Offer(Arc<Link>, oneshot::Sender<()>),
    Collector(oneshot::Sender<Arc<Link>>),
}

/// Clears a meeting away when the side that came first stops waiting, for whatever reason.
struct Presence<'r>(&'r Rendezvous, JobId);

impl Rendezvous {
    /// Waits until `link` is collected, or ends.
    pub async fn offer(&self, id: JobId, link: Arc<Link>) -> Result<()> {
        let (sender, collected) = oneshot::channel();
        let _presence = self.arrive(id, Waiting::Offer(Arc::clone(&link), sender))?;
        tokio::select! {
            biased;
            _ = collected => Ok(()),
            failure = link.ended() => Err(failure),
        }
    }

    /// Waits for the link, for as long as the `caller` who started the job stays.
    pub async fn collect(&self, id: JobId, caller: &Link) -> Result<Arc<Link>> {
        let (sender, link) = oneshot::channel();
        let _presence = self.arrive(id, Waiting::Collector(sender))?;
        tokio::select! {
            link = link => link.map_err(|_| refused("the job was given up")),
            failure = caller.ended() => Err(failure),
        }
    }

    fn arrive(&self, id: JobId, arrival: Waiting) -> Result<Presence<'_>> {
        let mut meetings = self.meetings();
        let repeated = || format!("job {id} has been here before, and a job runs only once");
        require(!meetings.past.contains(&id), repeated)?;
        let first = match meetings.waiting.entry(id) {
            Entry::Vacant(place) => {
                place.insert(arrival);
                return Ok(Presence(self, id));
            }
            Entry::Occupied(first) => {
                let same_side =
                    std::mem::discriminant(first.get()) == std::mem::discriminant(&arrival);
                require(!same_side, repeated)?;
                first.remove()
            }
        };
        if let (Waiting::Offer(link, _collected), Waiting::Collector(collector))
        | (Waiting::Collector(collector), Waiting::Offer(link, _collected)) = (first, arrival)
        {
            // A collector that has just given up drops the link, which ends the job at Alice.
            let _ = collector.send(link);
        }
        if meetings.past.len() == REMEMBERED {
            meetings.past.pop_front();
        }
        meetings.past.push_back(id);
        Ok(Presence(self, id))
    }

    fn meetings(&self) -> MutexGuard<'_, Meetings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        self.0.meetings().waiting.remove(&self.1);
    }
}
