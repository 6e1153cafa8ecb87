//! How a service's jobs have ended since it started. It holds no name that anyone chose.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::common::failure::Result;

/// The number of jobs and their seconds, by action and outcome.
type Counts = BTreeMap<(&'static str, String), (u64, f64)>;

#[derive(Default)]
pub(crate) struct Tally(Mutex<Counts>);

impl Tally {
    pub fn count(&self, action: &'static str, started: Instant, outcome: &Result<()>) {
        let outcome = match outcome {
            Ok(()) => "done".to_owned(),
            Err(failure) => format!("{:?}", failure.kind).to_lowercase(),
        };
        let mut counts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (jobs, seconds) = counts.entry((action, outcome)).or_default();
        *jobs += 1;
        *seconds += started.elapsed().as_secs_f64();
    }

    pub fn counts(&self) -> Counts {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
