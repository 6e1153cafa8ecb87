//! The zip around a workbook: its size, and two things that its reader does not tell.

use std::{
    borrow::Cow,
    fmt::Display,
    io::{self, Cursor, Read, Write},
};

use memchr::memmem;
use zip::{ZipArchive, ZipWriter, read::ZipReadOptions};

use crate::{
    error::{Error, refuse},
    limits::MAX_XLSX_BYTES,
    text::printable,
};

const MERGE: &[&[u8]] = &[b"mergeCell "];
const RECALCULATE: &[&[u8]] = &[b"fullCalcOnLoad=\"1\"", b"fullCalcOnLoad=\"true\""];

pub(super) struct Archive<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// Whether looking for merged cells is worth a second pass over the sheet.
    pub has_merged_cells: bool,
    /// A writer that cannot calculate formulas asks the next program to.
    pub asks_for_recalculation: bool,
}

impl Archive<'_> {
    pub fn open(bytes: &[u8]) -> Result<Archive<'_>, Error> {
        // A zip describes each part twice, and some writers let the two differ. Spreadsheets go by
        // the second, the directory. Its checksums still catch real damage.
        Archive::unpack(bytes.into())
            .or_else(|error| Archive::unpack(repacked(bytes).ok_or(error)?.into()))
    }

    /// Unpacks every part once and discards it, because a zip bomb lies about its size.
    fn unpack(bytes: Cow<'_, [u8]>) -> Result<Archive<'_>, Error> {
        let mut zip = ZipArchive::new(Cursor::new(&*bytes)).map_err(damaged)?;
        let (mut search, mut total) = (Search::default(), 0_u64);
        for index in 0..zip.len() {
            // As strict as the workbook's reader will be.
            let strictly = ZipReadOptions::new().enforce_header_consistency(true);
            let part = zip.by_index_with_options(index, strictly).map_err(damaged)?;
            let declared = part.size();
            total = total.saturating_add(declared);
            if total > MAX_XLSX_BYTES {
                return too_large();
            }
            if io::copy(&mut part.take(declared + 1), &mut search).map_err(damaged)? > declared {
                return Err(damaged("a part is larger than it declares"));
            }
        }
        let [has_merged_cells, asks_for_recalculation] = search.found;
        Ok(Archive { bytes, has_merged_cells, asks_for_recalculation })
    }
}

/// The same packed parts under headers that agree.
fn repacked(bytes: &[u8]) -> Option<Vec<u8>> {
    // Of two parts with one name, nobody can say which counts.
    let mut zip =
        ZipArchive::new(Cursor::new(bytes)).ok().filter(|zip| !zip.has_duplicate_names())?;
    let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
    let mut room = bytes.len() as u64;
    for index in 0..zip.len() {
        let part = zip.by_index_raw(index).ok()?;
        // Parts that overlap would make the copy swell.
        room = room.checked_sub(part.compressed_size())?;
        copy.raw_copy_file(part).ok()?;
    }
    Some(copy.finish().ok()?.into_inner())
}

/// Looks for [`MERGE`] and [`RECALCULATE`] in what is written to it.
#[derive(Default)]
struct Search {
    window: Vec<u8>,
    found: [bool; 2],
}

impl Write for Search {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const OVERLAP: usize = 32;
        self.window.drain(..self.window.len().saturating_sub(OVERLAP));
        self.window.extend_from_slice(bytes);
        for (found, needles) in self.found.iter_mut().zip([MERGE, RECALCULATE]) {
            *found |= needles.iter().any(|needle| memmem::find(&self.window, needle).is_some());
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn too_large<T>() -> Result<T, Error> {
    refuse!(
        "the workbook unpacks to more than the limit of {} GiB; save it as CSV",
        MAX_XLSX_BYTES >> 30
    )
}

/// The cause may quote a cell, so it is a detail.
pub(super) fn damaged(cause: impl Display) -> Error {
    Error::new("the file is a damaged workbook or another kind of zip; save it as .xlsx or CSV")
        .with_detail(printable(&cause.to_string()))
}
