//! A file's bytes, as they were at one moment.

use std::{
    fs::{self, File},
    io::{self, Read},
    os::unix::fs::FileExt,
    path::Path,
    time::SystemTime,
};

use bytes::Bytes;

use crate::{
    error::{Error, refuse},
    limits::MAX_FILE_BYTES,
};

/// A file that is open, or bytes that were never in one.
pub(crate) enum Content {
    File(OpenFile),
    Bytes(Bytes),
}

/// One that is replaced by renaming stays as it was. One that is written to is refused.
pub(crate) struct OpenFile {
    file: File,
    size: u64,
    modified: Option<SystemTime>,
}

impl Content {
    pub fn open(path: &Path) -> Result<Content, Error> {
        // Checked before opening, which would wait for ever on a pipe.
        let metadata = fs::metadata(path).map_err(unreadable)?;
        if metadata.is_dir() {
            refuse!("the path is a directory; give one CSV, TSV, xlsx or Parquet file");
        }
        if !metadata.is_file() {
            refuse!("the path is a pipe, a socket or a device; save the data as a regular file");
        }
        File::open(path).and_then(OpenFile::new).map(Content::File).map_err(unreadable)
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Content::File(file) => file.size,
            Content::Bytes(bytes) => bytes.len() as u64,
        }
    }

    pub(super) fn check_size(&self) -> Result<(), Error> {
        if self.len() > MAX_FILE_BYTES {
            refuse!(
                "the file is larger than the limit of {} GiB; use a sample",
                MAX_FILE_BYTES >> 30
            );
        }
        Ok(())
    }

    /// Enough to tell its format, or nothing if it cannot be read.
    pub(super) fn head(&self) -> Bytes {
        self.range(0, self.len().min(8)).unwrap_or_default()
    }

    /// It must lie within the content.
    pub(super) fn range(&self, start: u64, length: u64) -> Result<Bytes, Error> {
        match self {
            Content::Bytes(bytes) => Ok(bytes.slice(start as usize..(start + length) as usize)),
            Content::File(open) => {
                let mut bytes = vec![0; length as usize];
                let read = open.file.read_exact_at(&mut bytes, start);
                open.check_unchanged(true).and(read.map_err(unreadable)).map(|()| bytes.into())
            }
        }
    }

    pub(super) fn whole(self) -> Result<Vec<u8>, Error> {
        match self {
            Content::File(open) => open.read_unchanged(&open.file),
            Content::Bytes(bytes) => Ok(bytes.into()),
        }
    }
}

impl OpenFile {
    fn new(file: File) -> io::Result<OpenFile> {
        let now = file.metadata()?;
        Ok(OpenFile { file, size: now.len(), modified: now.modified().ok() })
    }

    /// Reads `content`, which is this file's.
    fn read_unchanged(&self, content: impl Read) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        if bytes.try_reserve_exact(self.size as usize).is_err() {
            refuse!("the file does not fit in memory; use a sample of its rows");
        }
        content.take(self.size + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        self.check_unchanged(bytes.len() as u64 == self.size).map(|()| bytes)
    }

    fn check_unchanged(&self, seemed_so: bool) -> Result<(), Error> {
        let now = self.file.metadata().map_err(unreadable)?;
        if !seemed_so || (now.len(), now.modified().ok()) != (self.size, self.modified) {
            refuse!(
                "the file changed while it was read; try again once it is complete. An export is \
                 safe if it is written under another name and then renamed"
            );
        }
        Ok(())
    }
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("the file does not exist; check its path"),
        _ => Error::new(format!("the file cannot be read: {error}")),
    }
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::*;

    /// Runs a writer once the first bytes have been read.
    struct Meanwhile<F>(Option<F>);

    impl<F: FnOnce()> Read for Meanwhile<F> {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            self.0.take().into_iter().for_each(|writer| writer());
            Ok(0)
        }
    }

    fn read_while(writer: impl FnOnce(&Path)) -> Result<Vec<u8>, Error> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        fs::write(&path, "a\n1\n2\n").unwrap();
        let file = File::open(&path).unwrap();
        file.set_modified(UNIX_EPOCH).unwrap();
        let open = OpenFile::new(file.try_clone().unwrap()).unwrap();
        open.read_unchanged((&file).take(4).chain(Meanwhile(Some(|| writer(&path)))).chain(&file))
    }

    #[test]
    fn a_file_that_is_written_meanwhile_is_refused_and_one_that_is_replaced_is_whole() {
        for text in ["a\n1\n2\n3\n", "a\n", "a\n7\n8\n"] {
            let error = read_while(|path| fs::write(path, text).unwrap()).unwrap_err();
            assert!(error.to_string().contains("changed while it was read"), "{error}");
        }
        let replace = |path: &Path| {
            fs::write(path.with_extension("new"), "a\n7\n").unwrap();
            fs::rename(path.with_extension("new"), path).unwrap();
        };
        assert_eq!(read_while(replace).unwrap(), b"a\n1\n2\n");
    }
}
