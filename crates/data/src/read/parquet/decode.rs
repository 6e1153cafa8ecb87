//! From a column's pages to its cells, which read as they would in a CSV of the same table.

use std::{fmt::Write, sync::Arc};

use chrono::{DateTime, Datelike};
use parquet::{
    basic::Type as Physical,
    column::reader::ColumnReaderImpl,
    data_type::{
        BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
        Int64Type, Int96Type,
    },
};

use super::{
    cells::{Builder, Cells},
    footer::{Field, Meaning, Stored},
    guard::{damaged, guarded},
    pages::Pages,
    single::widened,
};
use crate::{
    Decimal,
    error::{Error, refuse},
    read::{
        file::Content,
        room::{Lease, Room},
    },
};

const DAY_SECONDS: i64 = 86_400;
/// A number, or where a text ends.
const CELL_BYTES: u64 = 8;
/// What a date or a time takes beyond that.
const MOMENT_BYTES: u64 = 19;

/// The first `rows` of a column.
pub(super) fn column<'a>(
    field: &Field,
    content: &Content,
    room: &'a Room,
    rows: usize,
    decimal: Decimal,
) -> Result<(Cells, Lease<'a>), Error> {
    let stored = field.stored.as_ref().map_err(Error::clone)?;
    let (physical, meaning) = (stored.descriptor.physical_type(), stored.meaning);
    let mut lease = room.lease(rows as u64 * CELL_BYTES)?;
    let cells = match (meaning, physical) {
        (Meaning::Decimal { scale }, _) => Builder::of_numbers(rows, Some(scale), decimal),
        (Meaning::Date | Meaning::Time { .. } | Meaning::Timestamp { .. }, _) => {
            lease.grow(rows as u64 * MOMENT_BYTES).map(|()| Builder::of_text())?
        }
        (_, Physical::BOOLEAN | Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY) => {
            Builder::of_text()
        }
        _ => Builder::of_numbers(rows, None, decimal),
    };
    let mut pass = Pass { stored, content, room, rows, cells, lease };
    let is_unsigned = matches!(meaning, Meaning::Unsigned);
    guarded(|| match physical {
        Physical::BOOLEAN => pass.run::<BoolType>(
            |_| 5,
            |cells, &truth| {
                cells.text(|out| out.push_str(if truth { "true" } else { "false" }));
                Ok(())
            },
        ),
        Physical::FLOAT => pass.numbers::<FloatType>(|cells, &x| cells.float(widened(x))),
        Physical::DOUBLE => pass.numbers::<DoubleType>(|cells, &x| cells.float(x)),
        Physical::INT32 => pass.numbers::<Int32Type>(|cells, &x| {
            add_integer(cells, meaning, if is_unsigned { (x as u32).into() } else { x.into() });
        }),
        Physical::INT64 => pass.numbers::<Int64Type>(|cells, &x| {
            add_integer(cells, meaning, if is_unsigned { (x as u64).into() } else { x.into() });
        }),
        Physical::INT96 => {
            pass.numbers::<Int96Type>(|cells, x| add_integer(cells, meaning, x.to_seconds().into()))
        }
        Physical::BYTE_ARRAY => {
            pass.run::<ByteArrayType>(|x| x.len(), |cells, x| add_bytes(cells, meaning, x.data()))
        }
        Physical::FIXED_LEN_BYTE_ARRAY => pass.run::<FixedLenByteArrayType>(
            |x| x.len(),
            |cells, x| add_bytes(cells, meaning, x.data()),
        ),
    })?;
    Ok((pass.cells.finish(), pass.lease))
}

struct Pass<'s, 'r> {
    stored: &'s Stored,
    content: &'s Content,
    room: &'r Room,
    rows: usize,
    cells: Builder,
    lease: Lease<'r>,
}

impl Pass<'_, '_> {
    fn numbers<T: DataType>(&mut self, add: impl Fn(&mut Builder, &T::T)) -> Result<(), Error> {
        self.run::<T>(
            |_| 0,
            |cells, value| {
                add(cells, value);
                Ok(())
            },
        )
    }

    /// `length` says how many bytes of text a value makes.
    fn run<T: DataType>(
        &mut self,
        length: impl Fn(&T::T) -> usize,
        add: impl Fn(&mut Builder, &T::T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Stored { descriptor, chunks, .. } = self.stored;
        let (mut values, mut levels, mut left) = (Vec::new(), Vec::new(), self.rows);
        for chunk in chunks {
            let mut rows = chunk.rows.min(left);
            if rows == 0 {
                break;
            }
            left -= rows;
            let mut of_pages = self.room.lease(0)?;
            let pages = Pages::unpack((descriptor, chunk), self.content, rows, &mut of_pages)?;
            let batch_rows = pages.batch_rows;
            let mut reader = ColumnReaderImpl::<T>::new(Arc::clone(descriptor), Box::new(pages));
            while rows > 0 {
                let batch = rows.min(batch_rows);
                values.clear();
                levels.clear();
                let read = reader.read_records(batch, Some(&mut levels), None, &mut values);
                if read.map_err(damaged)?.0 != batch {
                    return Err(damaged("a column lacks rows"));
                }
                self.lease.grow(values.iter().map(&length).sum::<usize>() as u64)?;
                levels.resize(batch, 1);
                let mut values = values.iter();
                for &level in &levels {
                    match level {
                        0 => self.cells.gap(),
                        _ => match values.next().filter(|_| level == 1) {
                            Some(value) => add(&mut self.cells, value)?,
                            None => return Err(damaged("a cell is neither filled nor empty")),
                        },
                    }
                }
                rows -= batch;
            }
        }
        Ok(())
    }
}

#[inline]
fn add_integer(cells: &mut Builder, meaning: Meaning, value: i128) {
    let seconds = |per_second| (value as i64).div_euclid(per_second);
    match meaning {
        Meaning::Date => {
            cells.text(|out| write_moment((value as i64).saturating_mul(DAY_SECONDS), out))
        }
        Meaning::Timestamp { per_second } => {
            cells.text(|out| write_moment(seconds(per_second), out))
        }
        Meaning::Time { per_second } => cells.text(|out| write_clock(seconds(per_second), out)),
        _ => cells.digits(value),
    }
}

#[inline]
fn add_bytes(cells: &mut Builder, meaning: Meaning, bytes: &[u8]) -> Result<(), Error> {
    match meaning {
        Meaning::Decimal { .. } => {
            let sign = bytes.first().map_or(0, |&first| i128::from(first as i8 >> 7));
            let append = |sum: i128, &byte: &u8| Some(sum.checked_mul(256)? | i128::from(byte));
            let Some(digits) = bytes.iter().try_fold(sign, append) else {
                refuse!("a decimal has more than 38 digits; store the column as doubles")
            };
            cells.digits(digits);
        }
        Meaning::Uuid => cells.text(|out| {
            for (place, byte) in bytes.iter().enumerate() {
                let dash = if [4, 6, 8, 10].contains(&place) { "-" } else { "" };
                let _ = write!(out, "{dash}{byte:02x}");
            }
        }),
        _ => match str::from_utf8(bytes) {
            Ok(text) if !bytes.contains(&0) => cells.text(|out| out.push_str(text)),
            _ => refuse!("a cell has bytes that are not text; store the column as UTF-8"),
        },
    }
    Ok(())
}

/// In UTC, and at midnight as a date alone. Databases have dates that stand for "never".
fn write_moment(seconds: i64, out: &mut String) {
    let date = DateTime::from_timestamp(seconds, 0).map(|moment| moment.date_naive());
    let Some(date) = date.filter(|date| (0..10_000).contains(&date.year())) else {
        return out.push_str("infinity");
    };
    let year = date.year() as u32;
    write_pairs(&[year / 100], ' ', out);
    write_pairs(&[year % 100, date.month(), date.day()], '-', out);
    if seconds % DAY_SECONDS != 0 {
        out.push(' ');
        write_clock(seconds, out);
    }
}

fn write_clock(seconds: i64, out: &mut String) {
    let seconds = seconds.rem_euclid(DAY_SECONDS) as u32;
    write_pairs(&[seconds / 3600, seconds / 60 % 60, seconds % 60], ':', out);
}

/// Two digits each. `write!` would take longer than all the rest of reading.
fn write_pairs(numbers: &[u32], separator: char, out: &mut String) {
    for (place, number) in numbers.iter().enumerate() {
        out.extend((place > 0).then_some(separator));
        out.extend([number / 10, number % 10].map(|digit| char::from(b'0' + digit as u8)));
    }
}
