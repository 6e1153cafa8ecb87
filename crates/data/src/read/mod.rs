//! From a file's bytes to rows of cells, with the dialect that the file was saved in.

mod archive;
pub(crate) mod decode;
pub(crate) mod dialect;
pub(crate) mod grid;
pub(crate) mod header;
pub(crate) mod marks;
mod xlsx;

use std::{fs, io::Read, path::Path};

use crate::{
    Delimiter, ReadOptions,
    error::{Error, refuse},
    limits::MAX_FILE_BYTES,
    text::quoted,
};
use grid::Grid;

/// What kind of file the cells came from.
pub(crate) enum Source {
    Text { delimiter: Delimiter, encoding: &'static str, guessed_encoding: bool },
    Sheet(String),
}

impl Source {
    pub fn describe(&self) -> String {
        match self {
            Self::Text { delimiter, encoding, .. } => format!("{delimiter}-separated {encoding}"),
            Self::Sheet(name) => format!("xlsx, sheet {}", quoted(name)),
        }
    }

    /// Whether a point that sets off thousands is unheard of in such a file.
    pub fn favours_points(&self) -> bool {
        matches!(self, Self::Sheet(_) | Self::Text { delimiter: Delimiter::Comma, .. })
    }
}

pub(crate) fn load(path: &Path) -> Result<Vec<u8>, Error> {
    let unreadable = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => Error::new("the file does not exist; check its path"),
        _ => Error::new(format!("the file cannot be read: {error}")),
    };
    // Checked before opening, which would wait for ever on a pipe.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        refuse!("the path is a directory; give a CSV, TSV or xlsx file");
    }
    if !metadata.is_file() {
        refuse!("the path is a pipe, a socket or a device; save the data as a regular file");
    }
    check_size(metadata.len())?;
    let mut bytes = Vec::new();
    if bytes.try_reserve_exact(metadata.len() as usize).is_err() {
        refuse!("the file does not fit in memory; use a sample of its rows");
    }
    let file = fs::File::open(path).map_err(unreadable)?;
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// The file's rows that are not blank, of which there is at least one.
pub(crate) fn cells(bytes: Vec<u8>, options: &ReadOptions) -> Result<(Grid, Source), Error> {
    check_size(bytes.len() as u64)?;
    let (grid, source) = if bytes.starts_with(b"PK\x03\x04") {
        let (grid, sheet) = xlsx::read(&bytes, options)?;
        (grid, Source::Sheet(sheet))
    } else {
        let decode::Decoded { text, encoding, guessed_encoding, is_damaged } =
            decode::decode(bytes, options.encoding.as_deref())?;
        // Damage in the first line is rather a wrong encoding, which would garble the names.
        let first_line = text.split(['\n', '\r']).next().unwrap_or_default();
        if is_damaged && first_line.contains(char::REPLACEMENT_CHARACTER) {
            return Err(decode::not_valid(encoding));
        }
        let delimiter = options.delimiter.unwrap_or_else(|| dialect::delimiter(&text, options));
        let mut grid = Grid::split(text, delimiter.byte())?;
        if is_damaged {
            grid.mark_undecodable();
        }
        (grid, Source::Text { delimiter, encoding, guessed_encoding })
    };
    if grid.lines.is_empty() {
        refuse!("the file is empty");
    }
    Ok((grid, source))
}

fn check_size(bytes: u64) -> Result<(), Error> {
    if bytes > MAX_FILE_BYTES {
        refuse!("the file is larger than the limit of {} GiB; use a sample", MAX_FILE_BYTES >> 30);
    }
    Ok(())
}
