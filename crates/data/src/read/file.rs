//! A file's bytes, as they were at one moment.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
};

use crate::{
    error::{Error, refuse},
    limits::MAX_FILE_BYTES,
};

pub(crate) fn load(path: &Path) -> Result<Vec<u8>, Error> {
    // Checked before opening, which would wait for ever on a pipe.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        refuse!("the path is a directory; give a CSV, TSV or xlsx file");
    }
    if !metadata.is_file() {
        refuse!("the path is a pipe, a socket or a device; save the data as a regular file");
    }
    let file = File::open(path).map_err(unreadable)?;
    read_unchanged(&file, &file)
}

/// Reads `content`, which is that of `file`. One that is replaced by renaming stays as it was.
fn read_unchanged(file: &File, content: impl Read) -> Result<Vec<u8>, Error> {
    let state = || file.metadata().map(|now| (now.len(), now.modified().ok())).map_err(unreadable);
    let before @ (size, _) = state()?;
    check_size(size)?;
    let mut bytes = Vec::new();
    if bytes.try_reserve_exact(size as usize).is_err() {
        refuse!("the file does not fit in memory; use a sample of its rows");
    }
    content.take(size + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if state()? != before || bytes.len() as u64 != size {
        refuse!(
            "the file changed while it was read; try again once it is complete. An export is safe \
             if it is written under another name and then renamed"
        );
    }
    Ok(bytes)
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("the file does not exist; check its path"),
        _ => Error::new(format!("the file cannot be read: {error}")),
    }
}

pub(super) fn check_size(bytes: u64) -> Result<(), Error> {
    if bytes > MAX_FILE_BYTES {
        refuse!("the file is larger than the limit of {} GiB; use a sample", MAX_FILE_BYTES >> 30);
    }
    Ok(())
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
        read_unchanged(&file, (&file).take(4).chain(Meanwhile(Some(|| writer(&path)))).chain(&file))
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
