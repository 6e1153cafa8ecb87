//! Standard error as one JSON object a line, for a program that runs this one.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value;

static ARE_ON: AtomicBool = AtomicBool::new(false);

/// From now on, warnings, errors and progress are events.
pub fn turn_on() {
    ARE_ON.store(true, Ordering::Relaxed);
}

/// Whether [`turn_on`] was called.
pub fn are_on() -> bool {
    ARE_ON.load(Ordering::Relaxed)
}

/// In one write, so that no log line lands inside it.
pub fn send(event: &Value) {
    let _ = std::io::stderr().lock().write_all(format!("{event}\n").as_bytes());
}
