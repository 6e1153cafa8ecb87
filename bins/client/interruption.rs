//! Ending a job at Ctrl-C or SIGTERM, whatever it is doing.

use std::thread;
use std::time::Duration;

use anyhow::Result;
use eva_cli::{Interrupted, events, stop_signal, warn};

use crate::embedded::caller_is_gone;
use crate::output_file::lock_drafts;

/// How long a job has to end by itself.
const GRACE: Duration = Duration::from_millis(500);

/// Dropping a job closes its links, which ends it at every node.
pub async fn until_stopped(job: impl Future<Output = Result<()>>) -> Result<()> {
    let signal = stop_signal()?;
    // A job that is blocked in a write cannot be dropped, so another thread must see the signal.
    let stopped = tokio::spawn(async {
        tokio::select! {
            () = signal => {}
            () = caller_is_gone(), if events::are_on() => {}
        }
        thread::spawn(exit_if_stuck);
    });
    tokio::select! {
        _ = stopped => Err(Interrupted.into()),
        outcome = job => outcome,
    }
}

fn exit_if_stuck() {
    thread::sleep(GRACE);
    let _no_draft_is_left = lock_drafts();
    // Standard error may be the very pipe that blocks.
    thread::spawn(|| warn("error", "interrupted"));
    thread::sleep(GRACE / 5);
    std::process::exit(Interrupted::EXIT_CODE.into());
}
