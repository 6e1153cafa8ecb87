//! The places for scoring sessions. One holds a job's place only while it opens, but its memory for long.

use std::sync::atomic::{AtomicUsize, Ordering};

use eva_wire::Role;

use crate::common::failure::{Result, ensure};
use crate::common::refusal::Outage;
use crate::config::limits::Limits;

#[derive(Default)]
pub(crate) struct Sessions(AtomicUsize);

pub(crate) struct Place<'s>(&'s AtomicUsize);

impl Sessions {
    /// A service has two while it renews one.
    pub fn take(&self, node: Role, limits: &Limits) -> Result<Place<'_>> {
        let (taken, place, most) =
            (self.0.fetch_add(1, Ordering::Relaxed), Place(&self.0), 2 * limits.max_jobs);
        ensure(taken < most, Outage::Sessions { node, most }).map(|()| place)
    }

    pub fn open(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
