//! Where a job's thread spends its time.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use eva_core::{Observer, Stage};
use rayon::prelude::*;
use rustix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// Reading a thread's CPU time is a system call, which costs as much as the shortest stages do. A
/// stage that is too short for the thread to have slept is timed by the wall clock.
const TOO_SHORT_TO_SLEEP: Duration = Duration::from_micros(20);

/// Seconds in a protocol. The stages count CPU time, so they hold when nodes share cores.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Times {
    pub computing: f64,
    pub verifying: f64,
    pub elapsed: f64,
}

impl Times {
    pub fn plus(self, other: Times) -> Times {
        Times {
            computing: self.computing + other.computing,
            verifying: self.verifying + other.verifying,
            elapsed: self.elapsed + other.elapsed,
        }
    }

    pub fn busy(&self) -> f64 {
        self.computing + self.verifying
    }
}

/// Times one protocol on the thread that runs it, and on those that it shares work out to.
pub struct Meter {
    started: Instant,
    /// The current stage, when it began, and the thread's CPU time then.
    stage: Cell<(Stage, Instant, f64)>,
    times: Cell<Times>,
    steps: RefCell<Option<watch::Sender<(u64, u64)>>>,
    last_report: Cell<Instant>,
    shares_out: bool,
}

impl Meter {
    pub fn start(steps: Option<watch::Sender<(u64, u64)>>, shares_out: bool) -> Self {
        let (started, steps) = (Instant::now(), steps.into());
        let stage = Cell::new((Stage::Computing, started, thread_seconds()));
        Meter {
            started,
            stage,
            times: Cell::default(),
            steps,
            last_report: started.into(),
            shares_out,
        }
    }

    pub fn end_progress(&self) {
        self.steps.take();
    }

    fn book(&self, stage: Stage, seconds: f64) {
        let mut times = self.times.get();
        match stage {
            Stage::Computing => times.computing += seconds,
            Stage::Verifying => times.verifying += seconds,
        }
        self.times.set(times);
    }

    pub fn stop(self) -> Times {
        self.enter(Stage::Computing);
        Times { elapsed: self.started.elapsed().as_secs_f64(), ..self.times.get() }
    }
}

impl Observer for Meter {
    fn enter(&self, stage: Stage) {
        let ((ended, began, used_before), now) = (self.stage.get(), Instant::now());
        let used = match now - began {
            short if short < TOO_SHORT_TO_SLEEP => short.as_secs_f64(),
            _ => (thread_seconds() - used_before).max(0.0),
        };
        self.stage.set((stage, now, used_before + used));
        self.book(ended, used);
    }

    fn run_all(&self, tasks: &mut [&mut (dyn FnMut() + Send)]) {
        if !self.shares_out {
            return tasks.iter_mut().for_each(|task| task());
        }
        let timed = tasks.par_iter_mut().map(|task| {
            let started = thread_seconds();
            task();
            thread_seconds() - started
        });
        self.book(self.stage.get().0, timed.sum());
    }

    fn progress(&self, done: u64, total: u64) {
        if let Some(steps) = &*self.steps.borrow()
            && self.last_report.get().elapsed() >= PROGRESS_INTERVAL
        {
            self.last_report.set(Instant::now());
            steps.send_replace((done, total));
        }
    }
}

fn thread_seconds() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}
