//! The places for jobs that run side by side, and the queue for them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use eva_wire::{Link, Role};
use tokio::sync::{Semaphore, SemaphorePermit};
use tracing::info;

use crate::common::failure::{Result, refused};

/// Taken in the order Alice, Bob, CS, so that jobs which queue cannot wait for each other.
pub(crate) struct Slots {
    own: Role,
    free: Arc<Semaphore>,
    count: AtomicUsize,
    holders: Mutex<Vec<Arc<str>>>,
    waiting: AtomicUsize,
}

pub(crate) struct Slot<'s> {
    slots: &'s Slots,
    holder: Arc<str>,
    _permit: SemaphorePermit<'s>,
}

struct Waiting<'s>(&'s AtomicUsize);

impl Slots {
    pub fn new(own: Role, count: usize) -> Slots {
        let (free, (holders, waiting)) = (Semaphore::new(count).into(), Default::default());
        Slots { own, free, count: count.into(), holders, waiting }
    }

    /// Waits for a place. If it must, the log says behind which `holder`s, and the `callers` hear
    /// only at which node, since one client's jobs are not another's business.
    pub async fn take(&self, holder: String, callers: &[&Link]) -> Result<Slot<'_>> {
        let _permit = match self.free.try_acquire() {
            Ok(permit) => permit,
            Err(_) => {
                let _waiting = Waiting::join(&self.waiting);
                let behind = self.holders().join(", ");
                info!(behind, max_jobs = self.count.load(Ordering::Relaxed), "queued");
                for caller in callers {
                    caller.say_queued_at(self.own).await;
                }
                self.free.acquire().await.map_err(refused)?
            }
        };
        let holder = Arc::<str>::from(holder);
        self.holders().push(Arc::clone(&holder));
        Ok(Slot { slots: self, holder, _permit })
    }

    /// Places that are in use are given up as their jobs end.
    pub fn resize(&self, count: usize) {
        let before = self.count.swap(count, Ordering::Relaxed);
        self.free.add_permits(count.saturating_sub(before));
        let excess = before.saturating_sub(count);
        let in_use = excess - self.free.forget_permits(excess);
        if in_use > 0 {
            let taking = Arc::clone(&self.free).acquire_many_owned(in_use as u32);
            tokio::spawn(async { taking.await.map(|permits| permits.forget()) });
        }
    }

    pub fn running(&self) -> usize {
        self.holders().len()
    }

    pub fn queued(&self) -> usize {
        self.waiting.load(Ordering::Relaxed)
    }

    fn holders(&self) -> MutexGuard<'_, Vec<Arc<str>>> {
        self.holders.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.slots.holders().retain(|holder| !Arc::ptr_eq(holder, &self.holder));
    }
}

impl Waiting<'_> {
    fn join(queue: &AtomicUsize) -> Waiting<'_> {
        queue.fetch_add(1, Ordering::Relaxed);
        Waiting(queue)
    }
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
