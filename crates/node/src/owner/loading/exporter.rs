//! Running the command that prints a data set's rows. They stay in memory.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{PathBuf, absolute};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::io::AsyncReadExt;
use tokio::process::{Child, ChildStderr, Command};
use tokio::time::timeout;

use crate::config::supply::Exporter;

/// How much of the error output is kept, from its end.
const ERROR_BYTES: usize = 4096;
/// A helper that a failed command leaves behind can hold its error output open for ever.
const LAST_WORDS: Duration = Duration::from_millis(200);

/// It holds nothing that the command has written, so other nodes may hear it.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("could not be started: {0}")]
    NotStarted(io::Error),
    #[error("could not be followed to its end: {0}")]
    Lost(#[from] io::Error),
    #[error("failed ({0})")]
    Failed(ExitStatus),
    #[error("took longer than its limit of {0} s (command_seconds)")]
    TooSlow(u64),
    #[error("printed more than the {0} MB that a job has room for (job_memory_mb)")]
    TooLong(u64),
    #[error("printed nothing")]
    Silent,
}

pub struct NoExport {
    pub fault: Fault,
    /// It may quote cells and passwords, so it is for neither a log nor another node.
    pub error_output: String,
}

impl From<Fault> for NoExport {
    fn from(fault: Fault) -> NoExport {
        NoExport { fault, error_output: String::new() }
    }
}

/// A command that is killed, with all that it has started, unless it has been waited for.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(group) = self.0.id().and_then(|id| Pid::from_raw(id as i32)) {
            let _ = kill_process_group(group, Signal::KILL);
        }
    }
}

impl Exporter {
    /// Finds the program without running it.
    pub fn locate(&self) -> io::Result<PathBuf> {
        let places = match std::env::var_os("PATH") {
            _ if self.program.contains('/') => vec![PathBuf::new()],
            path => std::env::split_paths(&path.unwrap_or("/usr/bin:/bin".into())).collect(),
        };
        let is_program = |path: &PathBuf| {
            path.metadata()
                .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
        };
        let mut paths = places.iter().map(|place| self.folder.join(place).join(&self.program));
        absolute(
            paths.find(is_program).ok_or_else(|| io::Error::other("there is no such program"))?,
        )
    }

    /// All that the command has printed, if it has ended well within its limits.
    pub async fn run(&self, most_bytes: u64) -> Result<Vec<u8>, NoExport> {
        let mut running = self.start().map_err(Fault::NotStarted)?;
        let (mut errors, mut kept) = (running.0.stderr.take(), Vec::new());
        let listening = async {
            keep_end(&mut errors, &mut kept).await;
            std::future::pending().await
        };
        let outcome = tokio::select! {
            outcome = timeout(self.time_limit, running.output(most_bytes)) => outcome,
            never = listening => never,
        };
        drop(running);
        let fault = match outcome {
            Ok(Ok(output)) => return Ok(output),
            Ok(Err(fault)) => fault,
            Err(_) => Fault::TooSlow(self.time_limit.as_secs()),
        };
        let _ = timeout(LAST_WORDS, keep_end(&mut errors, &mut kept)).await;
        Err(NoExport { fault, error_output: String::from_utf8_lossy(&kept).into() })
    }

    fn start(&self) -> io::Result<Running> {
        let mut command = Command::new(self.locate()?);
        command.args(&self.arguments).current_dir(&self.folder).process_group(0);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().map(Running)
    }
}

impl Running {
    async fn output(&mut self, most_bytes: u64) -> Result<Vec<u8>, Fault> {
        let mut output = Vec::new();
        if let Some(pipe) = &mut self.0.stdout {
            pipe.take(most_bytes.saturating_add(1)).read_to_end(&mut output).await?;
        }
        if output.len() as u64 > most_bytes {
            return Err(Fault::TooLong(most_bytes >> 20));
        }
        match self.0.wait().await? {
            status if !status.success() => Err(Fault::Failed(status)),
            _ if output.is_empty() => Err(Fault::Silent),
            _ => Ok(output),
        }
    }
}

async fn keep_end(pipe: &mut Option<ChildStderr>, kept: &mut Vec<u8>) {
    let (Some(pipe), mut piece) = (pipe, [0; ERROR_BYTES]) else { return };
    while let Ok(length @ 1..) = pipe.read(&mut piece).await {
        kept.extend(&piece[..length]);
        kept.drain(..kept.len().saturating_sub(ERROR_BYTES));
    }
}
