//! A file that a job's result goes to. It is checked before the job, and appears whole or not at all.

use std::fs::{File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// As many links as the system follows.
const MOST_LINKS: usize = 40;

static DRAFT: Mutex<()> = Mutex::new(());

pub struct OutputFile {
    path: PathBuf,
    kind: Kind,
}

enum Kind {
    /// Written beside its place, and then renamed.
    Regular,
    /// A pipe, a device or a file that the caller holds open, which is written to and not replaced.
    Stream,
    StandardOutput(File),
}

/// No unfinished file is on disk while this is held.
pub fn lock_drafts() -> MutexGuard<'static, ()> {
    DRAFT.lock().unwrap_or_else(PoisonError::into_inner)
}

impl OutputFile {
    pub fn open(path: &Path, inputs: &[&Path]) -> Result<OutputFile> {
        let own = identity(path.metadata());
        let is_own = |other| own.is_some() && identity(other) == own;
        let is_input = inputs.iter().any(|input| is_own(input.metadata()));
        ensure!(!is_input, "{} is an input of this job, and would be overwritten", path.display());
        ensure!(!path.is_dir(), "{} is a folder", path.display());

        let stdout = io::stdout().as_fd().try_clone_to_owned().map(File::from);
        if let Some(stdout) = stdout.ok().filter(|stdout| is_own(stdout.metadata()))
            && path != Path::new("/dev/null")
        {
            eva_cli::reserve_stdout();
            return Ok(OutputFile { path: path.into(), kind: Kind::StandardOutput(stdout) });
        }
        if path.exists() && (!path.is_file() || names_a_descriptor(path)) {
            return Ok(OutputFile { path: path.into(), kind: Kind::Stream });
        }
        let path = path.canonicalize().unwrap_or(path.into());
        // Only the kind is kept, since the draft's name would mean nothing to the user.
        let trial = NamedTempFile::new_in(folder_of(&path));
        trial
            .map_err(|error| io::Error::from(error.kind()))
            .with_context(|| cannot_write(&path))?;
        Ok(OutputFile { path, kind: Kind::Regular })
    }

    /// A regular file is on disk when this returns.
    pub fn write(
        self,
        contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let fill = |file: File| {
            let mut to = BufWriter::new(file);
            contents(&mut to)?;
            to.flush()?;
            if to.get_ref().metadata()?.is_file() { to.get_ref().sync_all() } else { Ok(()) }
        };
        let written = match self.kind {
            Kind::Regular => replace(&self.path, fill),
            Kind::Stream => File::options().append(true).open(&self.path).and_then(fill),
            // As with any output, a reader such as `head` may have seen enough.
            Kind::StandardOutput(stdout) => fill(stdout).or_else(|error| match error.kind() {
                ErrorKind::BrokenPipe => Ok(()),
                _ => Err(error),
            }),
        };
        written.with_context(|| cannot_write(&self.path))
    }
}

fn replace(path: &Path, fill: impl FnOnce(File) -> io::Result<()>) -> io::Result<()> {
    let _lock = lock_drafts();
    eva_node::replace_file(path, None, |draft| fill(draft.try_clone()?))
}

fn identity(file: io::Result<Metadata>) -> Option<(u64, u64)> {
    file.ok().map(|file| (file.dev(), file.ino()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` is, or links to, one such as `/dev/fd/3`.
fn names_a_descriptor(path: &Path) -> bool {
    let follow = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    let links = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS);
    let mut folders = links.filter_map(|link| folder_of(&link).canonicalize().ok());
    folders.any(|folder| {
        folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
    })
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
