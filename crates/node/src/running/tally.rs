//! How a service's jobs have ended since it started. It holds no name that anyone chose.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use eva_wire::{FailureKind, Role};

use crate::common::failure::Result;
use crate::common::request::Action;

/// What the CS does in every job.
pub const DEAL: &str = "deal";
const OUTCOMES: [&str; 5] = ["done", "refused", "verification", "lost", "nofit"];

/// The number of jobs and their seconds, by action and outcome.
type Counts = BTreeMap<[&'static str; 2], (u64, f64)>;

pub(crate) struct Tally(Mutex<Counts>);

impl Tally {
    /// Every count is there from the start, or an alert on its rise would miss the first.
    pub fn new(role: Role) -> Tally {
        let actions: &[_] = if role == Role::Cs { &[DEAL] } else { &Action::NAMES };
        let keys = actions.iter().flat_map(|&action| OUTCOMES.map(|outcome| [action, outcome]));
        Tally(Mutex::new(keys.map(|key| (key, (0, 0.0))).collect()))
    }

    pub fn count(&self, action: &'static str, started: Instant, outcome: &Result<()>) {
        let [done, refused, verification, lost, no_fit] = OUTCOMES;
        let outcome = outcome.as_ref().err().map_or(done, |failure| match failure.kind {
            FailureKind::Refused => refused,
            FailureKind::Verification => verification,
            FailureKind::Lost => lost,
            FailureKind::NoFit => no_fit,
        });
        let mut counts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (jobs, seconds) = counts.entry([action, outcome]).or_default();
        *jobs += 1;
        *seconds += started.elapsed().as_secs_f64();
    }

    pub fn counts(&self) -> Counts {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
