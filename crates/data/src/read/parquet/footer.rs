//! What a Parquet file says of itself: its columns, their types, and where their pages lie.

use parquet::{
    basic::{CompressionCodec, ConvertedType, LogicalType, TimeUnit, Type as Physical},
    file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader},
    schema::types::{ColumnDescPtr, ColumnDescriptor},
};

use super::guard::{damaged, guarded};
use crate::{
    error::{Error, refuse},
    limits::{MAX_FOOTER_BYTES, check_shape},
    read::file::Content,
    settings::DROP,
    text::{normalised, quoted},
};

/// A column at the top of the schema.
pub(crate) struct Field {
    pub name: String,
    pub(super) stored: Result<Stored, Error>,
}

pub(super) struct Stored {
    pub descriptor: ColumnDescPtr,
    pub meaning: Meaning,
    pub chunks: Vec<Chunk>,
}

/// What the stored values stand for.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    /// A number, a truth value or text, as its physical type says.
    Plain,
    Unsigned,
    Decimal {
        scale: usize,
    },
    Date,
    Time {
        per_second: i64,
    },
    Timestamp {
        per_second: i64,
    },
    Uuid,
}

/// A column's pages in one group of rows.
pub(super) struct Chunk {
    pub rows: usize,
    pub start: u64,
    pub length: u64,
    pub unpacked_length: u64,
    pub codec: CompressionCodec,
}

impl Field {
    /// Why it cannot be used, if its type alone says so.
    pub fn fault(&self) -> Option<Error> {
        self.stored.as_ref().err().cloned()
    }
}

/// The number of rows, and the columns.
pub(super) fn read(content: &Content) -> Result<(usize, Vec<Field>), Error> {
    let end = content.len().checked_sub(8).ok_or_else(|| damaged("it has no footer"))?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = content.range(end, 8)?[..] else {
        return Err(damaged("it has no footer"));
    };
    let length = u64::from(u32::from_le_bytes([a, b, c, d]));
    let start = end.checked_sub(length).ok_or_else(|| damaged("its footer is too long"))?;
    if length > MAX_FOOTER_BYTES {
        refuse!(
            "the Parquet file's footer passes the limit of {} MiB; write larger row groups",
            MAX_FOOTER_BYTES >> 20
        );
    }
    let footer = content.range(start, length)?;
    let decode = || {
        let metadata = ParquetMetaDataReader::decode_metadata(&footer).map_err(damaged)?;
        fields(&metadata, start)
    };
    let elements = schema_length(&footer).ok_or_else(|| damaged("its footer has no schema"))?;
    // A list takes three. The crate recurses, and each may be another level.
    check_shape(0, elements / 4)?;
    let stack = (1 << 20) + elements * (16 << 10);
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(stack);
        let thread = thread.spawn_scoped(scope, || guarded(decode));
        let thread = thread.map_err(|why| Error::new(format!("the file cannot be read: {why}")))?;
        thread.join().unwrap_or_else(|_| Err(damaged("its footer cannot be read")))
    })
}

/// How many elements the schema has. In Thrift, it is the list that follows the version.
fn schema_length(footer: &[u8]) -> Option<usize> {
    let mut rest = footer.strip_prefix(b"\x15")?;
    let _version = varint(&mut rest)?;
    match *rest.split_off(..2)? {
        [0x19, 0xf0..=0xff] => varint(&mut rest)?.try_into().ok(),
        [0x19, short] => Some(usize::from(short >> 4)),
        _ => None,
    }
}

pub(super) fn varint(rest: &mut &[u8]) -> Option<u64> {
    let length = 1 + rest.iter().take(10).position(|&byte| byte < 0x80)?;
    Some(rest.split_off(..length)?.iter().rfold(0, |sum, &byte| sum << 7 | u64::from(byte & 0x7f)))
}

/// Pages lie before `end`.
fn fields(metadata: &ParquetMetaData, end: u64) -> Result<(usize, Vec<Field>), Error> {
    let (schema, groups) = (metadata.file_metadata().schema_descr(), metadata.row_groups());
    let heights = groups.iter().map(|group| usize::try_from(group.num_rows()).map_err(damaged));
    let heights = heights.collect::<Result<Vec<_>, _>>()?;
    let rows = heights.iter().copied().fold(0, usize::saturating_add);
    if Ok(rows) != metadata.file_metadata().num_rows().try_into() {
        return Err(damaged("its counts of rows differ"));
    }
    let tops = schema.root_schema().get_fields();
    check_shape(rows, 0).and(check_shape(0, tops.len()))?;
    if rows == 0 || tops.is_empty() {
        refuse!("the file has no data rows");
    }
    let mut leaves = vec![None; tops.len()];
    for (leaf, descriptor) in schema.columns().iter().enumerate() {
        let top = schema.get_column_root_idx(leaf);
        leaves[top] = (tops[top].is_primitive() && descriptor.max_rep_level() == 0).then_some(leaf);
    }
    let field = |(name, leaf): (String, Option<usize>)| {
        let unusable = |what: &str| {
            Error::new(format!("column {} {what}, or give {}", quoted(&name), DROP.set_to(&name)))
        };
        let stored = || {
            let nested = "is nested: it holds lists, maps or structs. Make plain columns of it";
            let leaf = leaf.ok_or_else(|| unusable(nested))?;
            let descriptor = schema.column(leaf);
            let foreign = "holds neither numbers, text, truth values nor times. Convert it";
            let meaning = meaning(&descriptor).ok_or_else(|| unusable(foreign))?;
            let filled = groups.iter().zip(&heights).filter(|(_, rows)| **rows > 0);
            let chunks = filled.map(|(group, &rows)| chunk(group.columns().get(leaf)?, rows, end));
            let chunks = chunks.collect::<Option<_>>();
            let chunks = chunks.ok_or_else(|| damaged("a column lies outside it"))?;
            Ok(Stored { descriptor, meaning, chunks })
        };
        Field { stored: stored(), name }
    };
    Ok((rows, tops.iter().map(|top| normalised(top.name())).zip(leaves).map(field).collect()))
}

fn chunk(metadata: &ColumnChunkMetaData, rows: usize, end: u64) -> Option<Chunk> {
    // Some writers put 0 for a dictionary that is not there.
    let dictionary = metadata.dictionary_page_offset().filter(|&start| start > 0);
    let start = u64::try_from(dictionary.unwrap_or(metadata.data_page_offset())).ok()?;
    let length = u64::try_from(metadata.compressed_size()).ok()?;
    let unpacked_length = metadata.uncompressed_size().try_into().ok()?;
    let chunk = Chunk { rows, start, length, unpacked_length, codec: metadata.compression_codec() };
    (start + length <= end && metadata.file_path().is_none_or(str::is_empty)).then_some(chunk)
}

fn meaning(column: &ColumnDescriptor) -> Option<Meaning> {
    use ConvertedType::*;
    let per_second = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1_000,
        TimeUnit::MICROS => 1_000_000,
        TimeUnit::NANOS => 1_000_000_000,
    };
    Some(match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(it)), _) => {
            Meaning::Timestamp { per_second: per_second(&it.unit) }
        }
        (Some(LogicalType::Time(it)), _) => Meaning::Time { per_second: per_second(&it.unit) },
        (Some(LogicalType::Uuid), _) => Meaning::Uuid,
        (_, TIMESTAMP_MILLIS) => Meaning::Timestamp { per_second: 1_000 },
        (_, TIMESTAMP_MICROS) => Meaning::Timestamp { per_second: 1_000_000 },
        (_, TIME_MILLIS) => Meaning::Time { per_second: 1_000 },
        (_, TIME_MICROS) => Meaning::Time { per_second: 1_000_000 },
        (_, DATE) => Meaning::Date,
        (_, DECIMAL) => {
            let scale = usize::try_from(column.type_scale()).ok().filter(|&scale| scale <= 76)?;
            Meaning::Decimal { scale }
        }
        (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Meaning::Unsigned,
        (_, INT_8 | INT_16 | INT_32 | INT_64 | UTF8 | ENUM | JSON) => Meaning::Plain,
        // Spark's and Hive's timestamps.
        (None, NONE) if column.physical_type() == Physical::INT96 => {
            Meaning::Timestamp { per_second: 1 }
        }
        (None | Some(LogicalType::Unknown), NONE) => Meaning::Plain,
        _ => return None,
    })
}
