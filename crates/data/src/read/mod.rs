//! From a file's bytes to rows of cells, with the dialect that the file was saved in.

mod archive;
pub(crate) mod decode;
pub(crate) mod dialect;
mod export;
mod file;
pub(crate) mod grid;
pub(crate) mod header;
pub(crate) mod index;
pub(crate) mod marks;
mod xlsx;

use crate::{
    Delimiter, ReadOptions,
    error::{Error, refuse},
    text::quoted,
};
use file::check_size;
pub(crate) use file::load;
use grid::Grid;

/// What kind of file the cells came from.
pub(crate) enum Source {
    Text {
        delimiter: Delimiter,
        encoding: &'static str,
        guessed_encoding: bool,
        ends_in_line: bool,
    },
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
        let ends_in_line = !text.trim_end_matches([' ', '\t']).ends_with(['\n', '\r', '"']);
        let mut grid = Grid::split(text, delimiter.byte())?;
        if is_damaged {
            grid.mark_undecodable();
        }
        (grid, Source::Text { delimiter, encoding, guessed_encoding, ends_in_line })
    };
    if grid.lines.is_empty() {
        refuse!("the file is empty");
    }
    Ok((grid, source))
}
