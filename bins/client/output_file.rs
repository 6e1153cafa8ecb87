//! A file that a job's result goes to. It is checked before the job, and appears whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

pub struct OutputFile {
    path: PathBuf,
    /// Absent for a pipe or device, which is written to and not replaced.
    draft: Option<NamedTempFile>,
}

impl OutputFile {
    pub fn open(path: &Path, inputs: &[&Path]) -> Result<OutputFile> {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        let is_input =
            inputs.iter().any(|input| identity(input).is_some_and(|i| Some(i) == identity(path)));
        ensure!(!is_input, "{} is an input of this job, and would be overwritten", path.display());
        ensure!(!path.is_dir(), "{} is a folder", path.display());
        if path.exists() && (!path.is_file() || path.starts_with("/dev")) {
            return Ok(OutputFile { path: path.into(), draft: None });
        }
        let path = path.canonicalize().unwrap_or(path.into());
        let draft =
            NamedTempFile::new_in(Path::new(".").join(&path).parent().unwrap_or(Path::new(".")));
        let draft = draft.map_err(|error| io::Error::from(error.kind()));
        Ok(OutputFile { draft: Some(draft.with_context(|| cannot_write(&path))?), path })
    }

    pub fn write(
        self,
        contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let write = || {
            let mut to = BufWriter::new(match &self.draft {
                Some(draft) => draft.reopen()?,
                None => File::options().append(true).open(&self.path)?,
            });
            contents(&mut to)?;
            to.flush()?;
            self.draft.map(|draft| draft.persist(&self.path)).transpose()?;
            io::Result::Ok(())
        };
        write().with_context(|| cannot_write(&self.path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
