//! From a file's bytes to rows of cells, with the dialect that the file was saved in.

mod archive;
pub(crate) mod decode;
pub(crate) mod dialect;
mod export;
mod file;
pub(crate) mod grid;
mod gzip;
pub(crate) mod header;
pub(crate) mod index;
pub(crate) mod marks;
pub(crate) mod parquet;
mod room;
mod xlsx;

use std::path::Path;

use crate::{
    Decimal, Delimiter, ReadOptions,
    error::{Error, refuse},
    text::quoted,
};
pub(crate) use file::Content;
use grid::Grid;
use parquet::{Columns, is_parquet};
use room::Room;

/// What kind of file the cells came from.
pub(crate) enum Source {
    Text {
        delimiter: Delimiter,
        encoding: &'static str,
        guessed_encoding: bool,
        ends_in_line: bool,
    },
    Sheet(String),
    Parquet,
}

impl Source {
    pub fn describe(&self) -> String {
        match self {
            Self::Text { delimiter, encoding, .. } => format!("{delimiter}-separated {encoding}"),
            Self::Sheet(name) => format!("xlsx, sheet {}", quoted(name)),
            Self::Parquet => "Parquet".into(),
        }
    }

    /// Whether a point that sets off thousands is unheard of in such a file.
    pub fn favours_points(&self) -> bool {
        matches!(
            self,
            Self::Sheet(_) | Self::Parquet | Self::Text { delimiter: Delimiter::Comma, .. }
        )
    }
}

/// How much of a file is in memory as soon as it is read. Of Parquet, only the columns in use are.
pub fn bytes_held_whole(path: &Path) -> u64 {
    Content::open(path)
        .map_or(0, |content| if is_parquet(&content.head()) { 0 } else { content.len() })
}

/// The file's rows that are not blank, of which there is at least one.
pub(crate) fn cells(content: Content, options: &ReadOptions) -> Result<(Grid, Source), Error> {
    content.check_size()?;
    let room = Room::new(options);
    if is_parquet(&content.head()) {
        let columns = Columns::open(content, room, options.decimal.unwrap_or(Decimal::Point))?;
        return Ok((Grid::of_columns(columns), Source::Parquet));
    }
    let bytes = gzip::unpacked(content.whole()?, &room)?;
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
