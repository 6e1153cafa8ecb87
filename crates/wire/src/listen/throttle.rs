//! Counts one kind of trouble, and keeps a flood of it from flooding the log.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const WINDOW: Duration = Duration::from_secs(10);
const LINES_PER_WINDOW: u32 = 10;

#[derive(Default)]
pub struct Throttle(Mutex<State>);

#[derive(Default)]
struct State {
    total: u64,
    window_start: Option<Instant>,
    logged: u32,
}

impl Throttle {
    /// Counts one more, and gives the count so far if it is to be logged.
    pub fn count(&self) -> Option<u64> {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        state.total += 1;
        if state.window_start.is_none_or(|start| start.elapsed() >= WINDOW) {
            (state.window_start, state.logged) = (Some(Instant::now()), 0);
        }
        state.logged = state.logged.saturating_add(1);
        (state.logged <= LINES_PER_WINDOW).then_some(state.total)
    }

    pub fn total(&self) -> u64 {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).total
    }
}
