//! Where a data set's rows come from: a file, or a command that prints them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

const USUAL_SECONDS: u64 = 600;
const MOST_SECONDS: u64 = 86_400;

#[derive(Clone)]
pub enum Supply {
    File(PathBuf),
    Command(Exporter),
}

/// A program and its arguments. All of it is the operator's text, and none a client's.
#[derive(Clone)]
pub struct Exporter {
    /// A name to look up in `PATH`, or a path from `folder`.
    pub program: String,
    pub arguments: Vec<String>,
    /// Where it runs.
    pub folder: PathBuf,
    pub time_limit: Duration,
}

impl Supply {
    /// From a data set's `path`, `command` and `command_seconds`.
    pub fn of_keys(
        path: Option<PathBuf>,
        command: Option<Vec<String>>,
        seconds: Option<u64>,
    ) -> Result<Supply, String> {
        match (path, command.as_deref(), seconds.unwrap_or(USUAL_SECONDS)) {
            (None, None, _) => Err("a data set needs a `path` or a `command`".into()),
            (Some(_), Some(_), _) => Err("a data set has a `path` or a `command`, not both".into()),
            (Some(_), None, _) if seconds.is_some() => {
                Err("`command_seconds` needs a `command`".into())
            }
            (Some(path), None, _) => Ok(Supply::File(path)),
            (None, Some([]), _) => Err("`command` must start with a program".into()),
            (None, Some([program, arguments @ ..]), seconds @ 1..=MOST_SECONDS) => {
                Ok(Supply::Command(Exporter {
                    program: program.clone(),
                    arguments: arguments.into(),
                    folder: ".".into(),
                    time_limit: Duration::from_secs(seconds),
                }))
            }
            (None, Some(_), _) => {
                Err(format!("`command_seconds` must be from 1 to {MOST_SECONDS}"))
            }
        }
    }

    /// Makes relative paths start at the config's folder.
    pub fn start_at(&mut self, folder: &Path) {
        let (Supply::File(path) | Supply::Command(Exporter { folder: path, .. })) = self;
        *path = folder.join(&*path);
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Supply::File(path) => Some(path),
            Supply::Command(_) => None,
        }
    }

    /// The same for two that give the same rows. It is stored, and arguments may hold a password.
    pub fn identity(&self) -> String {
        match self {
            Supply::File(path) => {
                path.canonicalize().unwrap_or_else(|_| path.clone()).display().to_string()
            }
            Supply::Command(Exporter { program, arguments, .. }) => {
                let words = serde_json::json!([program, arguments]).to_string();
                format!("command {}", blake3::hash(words.as_bytes()))
            }
        }
    }
}

impl Default for Supply {
    fn default() -> Supply {
        Supply::File(PathBuf::new())
    }
}

/// For the operator and the log, so without arguments.
impl fmt::Display for Supply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Supply::File(path) => path.display().fmt(f),
            Supply::Command(exporter) => write!(f, "the output of `{}`", exporter.program),
        }
    }
}
