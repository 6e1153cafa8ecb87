//! How a program ends when it has failed.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use eva_node::Failure;
use serde_json::json;

use crate::{Interrupted, events, printable_lines, warn};

static AS_JSON: AtomicBool = AtomicBool::new(false);

/// From now on, an error is followed by a line of JSON on standard error.
pub fn add_json() {
    AS_JSON.store(true, Ordering::Relaxed);
}

/// Says what went wrong, and returns the documented exit code.
pub fn report(error: &anyhow::Error) -> ExitCode {
    let (message, failure) =
        (printable_lines(&format!("{error:#}")), error.downcast_ref::<Failure>());
    let (kind, code) = match failure {
        Some(failure) => (failure.name(), eva_node::exit_code(failure)),
        None if error.is::<Interrupted>() => ("interrupted", Interrupted::EXIT_CODE),
        None if error.is::<eva_data::Error>() => ("data", 2),
        None if error.is::<std::io::Error>() => ("storage", 2),
        None => ("request", 2),
    };
    if !events::are_on() {
        warn("error", &message);
    }
    if events::are_on() || AS_JSON.load(Ordering::Relaxed) {
        let grounds = failure.map(|failure| &failure.grounds);
        events::send(&json!({
            "event": "error",
            "kind": kind,
            "message": message,
            "node": grounds.and_then(|grounds| grounds.node),
            "key": grounds.and_then(|grounds| grounds.key.as_ref()),
        }));
    }
    code.into()
}
