//! What the four programs have in common. It is not an API.

mod approvals;
pub mod data_options;
pub mod errors;
pub mod events;
pub mod network;
mod owner;
pub mod service;
pub mod setup;
pub mod table;

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use clap::{Args, Command, ValueEnum};
use clap_complete::Shell;

use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};

/// Jobs touch a gigabyte of fresh memory, and this allocator takes it in huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs `work`, and turns its error into a message and the documented exit code.
pub fn run(work: impl Future<Output = Result<()>>) -> ExitCode {
    // These threads only read links. Jobs have their own, and need the other cores.
    let workers = std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2));
    let runtime = Builder::new_multi_thread().worker_threads(workers).enable_all().build();
    let outcome = runtime.map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(work);
        // A cancelled job may be deep in a computation that no one is waiting for. Its thread ends
        // with the process, and would panic on a runtime that was shut down before then.
        std::mem::forget(runtime);
        outcome
    });
    outcome.map_or_else(|error| errors::report(&error), |()| ExitCode::SUCCESS)
}

/// The user stopped the program.
#[derive(Debug)]
pub struct Interrupted;

impl Interrupted {
    /// As a shell reports Ctrl-C.
    pub const EXIT_CODE: u8 = 130;
}

impl std::error::Error for Interrupted {}

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("interrupted, and the job is cancelled")
    }
}

/// Listens from now on, and resolves at Ctrl-C or SIGTERM.
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

static STDOUT_IS_RESERVED: AtomicBool = AtomicBool::new(false);

/// Sends what is printed from now on to standard error, because a file goes to standard output.
pub fn reserve_stdout() {
    STDOUT_IS_RESERVED.store(true, Ordering::Relaxed);
}

/// Writes to standard output. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<()> {
    let to: &mut dyn Write = match STDOUT_IS_RESERVED.load(Ordering::Relaxed) {
        true => &mut std::io::stderr().lock(),
        false => &mut std::io::stdout().lock(),
    };
    match writeln!(to, "{}", text.trim_end()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Writes a labelled message to standard error.
pub fn warn(label: &str, message: &str) {
    let message = printable_lines(message);
    if events::are_on() {
        return events::send(&serde_json::json!({ "event": label, "message": message }));
    }
    let _ = writeln!(std::io::stderr().lock(), "{label}: {message}");
}

fn printable_lines(text: &str) -> String {
    Vec::from_iter(text.lines().map(printable)).join("\n")
}

/// Text from a file or another node, with nothing in it that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect()
}

/// How log lines look.
#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    /// For people
    Text,
    /// One JSON object a line
    Json,
}

/// Sends the nodes' logs to standard error.
pub fn start_logging(format: LogFormat, level: tracing::Level) {
    let logger = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(level);
    let logger = logger.with_target(false).log_internal_errors(false);
    match format {
        LogFormat::Text => logger.init(),
        LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
    }
}

/// Print a completion script for a shell
#[derive(Args)]
pub struct Completions {
    /// Which shell
    shell: Shell,
}

impl Completions {
    /// Prints the script for `command`.
    pub fn run(&self, mut command: Command) -> Result<()> {
        let (name, mut script) = (command.get_name().to_owned(), Vec::new());
        clap_complete::generate(self.shell, &mut command, name, &mut script);
        print(&String::from_utf8(script)?)
    }
}
