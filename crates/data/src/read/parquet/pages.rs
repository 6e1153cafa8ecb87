//! Unpacking a chunk's pages. The `parquet` crate would, but it takes as much memory as a page
//! claims or unpacks to, so it gets only pages that have been measured here.

use std::{io::Read, sync::Arc, vec};

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use parquet::{
    basic::{CompressionCodec, Encoding},
    column::page::{Page, PageMetadata, PageReader},
    data_type::ByteArray,
    errors::{ParquetError, Result as Decoded},
    file::{metadata::ColumnChunkMetaData, serialized_reader::SerializedPageReader},
    schema::types::ColumnDescPtr,
};

use super::{
    footer::{Chunk, varint},
    guard::damaged,
};
use crate::{
    error::{Error, refuse},
    read::{file::Content, room::Lease},
};

const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 64 << 20;

pub(super) struct Pages {
    pages: vec::IntoIter<Page>,
    /// How many rows may be decoded at a time.
    pub batch_rows: usize,
}

impl Pages {
    /// Those that hold the chunk's first `rows`.
    pub fn unpack(
        (column, chunk): (&ColumnDescPtr, &Chunk),
        content: &Content,
        rows: usize,
        lease: &mut Lease,
    ) -> Result<Pages, Error> {
        lease.grow(chunk.length)?;
        if rows == chunk.rows && chunk.unpacked_length > lease.spare() {
            lease.grow(chunk.unpacked_length)?;
        }
        let packed = Arc::new(content.range(chunk.start, chunk.length)?);
        let as_stored = ColumnChunkMetaData::builder(Arc::clone(column))
            .set_total_compressed_size(packed.len() as i64)
            .build()
            .map_err(damaged)?;
        let mut reader =
            SerializedPageReader::new(packed, &as_stored, chunk.rows, None).map_err(damaged)?;
        let (mut pages, mut found, mut batch_rows) = (Vec::new(), 0, BATCH_ROWS);
        while found < rows {
            let page = reader.get_next_page().map_err(damaged)?;
            let mut page = page.ok_or_else(|| damaged("a column lacks rows"))?;
            unpack_page(&mut page, chunk.codec, lease)?;
            let values = page.num_values() as usize;
            if page.is_dictionary_page() {
                lease.grow((values.min(page.buffer().len()) * size_of::<ByteArray>()) as u64)?;
            } else {
                found += values;
            }
            if found > chunk.rows
                || are_counts_sound(&page, column.max_def_level() > 0) != Some(true)
            {
                return Err(damaged("a page claims more values than it has"));
            }
            if page.encoding() == Encoding::DELTA_BYTE_ARRAY {
                // Each value may repeat all that came before it in the page.
                batch_rows = batch_rows.min(BATCH_BYTES / (1 + page.buffer().len())).max(1);
            }
            pages.extend((values > 0 || page.is_dictionary_page()).then_some(page));
        }
        Ok(Pages { pages: pages.into_iter(), batch_rows })
    }
}

fn unpack_page(page: &mut Page, codec: CompressionCodec, lease: &mut Lease) -> Result<(), Error> {
    let (bytes, levels) = match page {
        _ if codec == CompressionCodec::UNCOMPRESSED => return Ok(()),
        Page::DataPageV2 { is_compressed: false, .. } => return Ok(()),
        Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
            (buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)
        }
        Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
    };
    let (levels, packed) =
        bytes.split_at_checked(levels).ok_or_else(|| damaged("a page is short"))?;
    let mut whole = levels.to_vec();
    let mut drain = |decoder: &mut dyn Read| {
        decoder.take(lease.spare() + 1).read_to_end(&mut whole).map_err(damaged)?;
        lease.grow(whole.len() as u64)
    };
    match codec {
        _ if packed.is_empty() => {}
        CompressionCodec::GZIP => drain(&mut MultiGzDecoder::new(packed))?,
        CompressionCodec::ZSTD => drain(&mut zstd::Decoder::with_buffer(packed).map_err(damaged)?)?,
        CompressionCodec::SNAPPY => {
            let length = levels.len() + snap::raw::decompress_len(packed).map_err(damaged)?;
            lease.grow(length as u64)?;
            whole.resize(length, 0);
            snap::raw::Decoder::new()
                .decompress(packed, &mut whole[levels.len()..])
                .map_err(damaged)?;
        }
        other => {
            refuse!("it is compressed with {other:?}; write the file with snappy, zstd or gzip")
        }
    }
    *bytes = Bytes::from(whole);
    Ok(())
}

/// Checks the counts that the crate makes room for before it looks at the values.
fn are_counts_sound(page: &Page, has_levels: bool) -> Option<bool> {
    let (bytes, most) = (&page.buffer()[..], u64::from(page.num_values()));
    let runs = match page.encoding() {
        _ if page.is_dictionary_page() => return Some(most <= bytes.len() as u64),
        Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
        Encoding::DELTA_BYTE_ARRAY => 2,
        _ => return Some(true),
    };
    let levels = match page {
        Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
            *def_levels_byte_len as usize + *rep_levels_byte_len as usize
        }
        _ if !has_levels => 0,
        Page::DataPage { def_level_encoding: Encoding::RLE, .. } => {
            4 + u32::from_le_bytes(*bytes.first_chunk()?) as usize
        }
        _ => most.div_ceil(8) as usize,
    };
    let mut rest = bytes.get(levels..)?;
    (0..runs).try_for_each(|_| skip_deltas(&mut rest, most)).map(|()| true)
}

/// Steps over a run in DELTA_BINARY_PACKED, unless it has more than `most` values.
fn skip_deltas(rest: &mut &[u8], most: u64) -> Option<()> {
    let [block, miniblocks, count, _first] = [(); 4].map(|()| varint(rest));
    let (miniblocks, count) = (miniblocks?, count.filter(|&count| count <= most)?);
    let (each, mut left) = (block?.checked_div(miniblocks)?, count.saturating_sub(1));
    while left > 0 {
        let _least = varint(rest)?;
        for &bits in rest.split_off(..miniblocks as usize)? {
            if left > 0 {
                // The last may lack its padding.
                let length = each.checked_mul(bits.into())? / 8;
                rest.split_off(..rest.len().min(length as usize))?;
                left = left.saturating_sub(each);
            }
        }
    }
    Some(())
}

impl Iterator for Pages {
    type Item = Decoded<Page>;

    fn next(&mut self) -> Option<Decoded<Page>> {
        self.pages.next().map(Ok)
    }
}

/// Only nested columns and skipped rows need more than the next page.
impl PageReader for Pages {
    fn get_next_page(&mut self) -> Decoded<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Decoded<Option<PageMetadata>> {
        Err(ParquetError::NYI("looking ahead".into()))
    }

    fn skip_next_page(&mut self) -> Decoded<()> {
        self.get_next_page().map(drop)
    }
}
