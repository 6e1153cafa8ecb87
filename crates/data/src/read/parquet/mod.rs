//! A Parquet file, of which each column is unpacked when it is first used.
//!
//! It rises from `guard`, `footer` and `pages` through `decode`, which gives a column its `cells`.

pub(crate) mod cells;
mod decode;
mod footer;
mod guard;
mod pages;
mod single;

use std::sync::OnceLock;

use rayon::prelude::*;

use super::{
    file::Content,
    room::{Lease, Room},
};
use crate::{Decimal, Error, text::quoted};
use cells::Cells;
pub(crate) use footer::Field;

/// Text may start with `PAR1` too, but no control character follows it there.
pub(super) fn is_parquet(head: &[u8]) -> bool {
    matches!(head, [b'P', b'A', b'R', b'1', next, ..] if *next < b' ' && !next.is_ascii_whitespace())
}

pub(crate) struct Columns {
    content: Content,
    room: Room,
    /// The mark of numbers that are asked for as text.
    decimal: Decimal,
    pub rows: usize,
    pub fields: Vec<Field>,
    unpacked: Vec<OnceLock<Result<Cells, Error>>>,
}

impl Columns {
    /// Reads the footer alone.
    pub(super) fn open(content: Content, room: Room, decimal: Decimal) -> Result<Columns, Error> {
        let (rows, fields) = footer::read(&content)?;
        let unpacked = fields.iter().map(|_| OnceLock::new()).collect();
        Ok(Columns { content, room, decimal, rows, fields, unpacked })
    }

    /// Tasks of rayon wait here for each other, so unpacking must start no task itself.
    #[inline]
    pub fn get(&self, position: usize) -> Result<&Cells, &Error> {
        self.unpacked[position].get_or_init(|| self.unpack_for_good(position)).as_ref()
    }

    /// Unpacks these columns at once, for passes over all of them.
    pub fn fetch(&self, mut positions: Vec<usize>) {
        positions.retain(|&position| !self.is_fetched(position));
        let tasks = positions.par_iter().with_max_len(1);
        let mut unpacked: Vec<_> = tasks.map(|&position| self.unpack_for_good(position)).collect();
        Cells::interleave(unpacked.iter_mut().flatten().collect());
        for (position, cells) in positions.into_iter().zip(unpacked) {
            self.unpacked[position].get_or_init(|| cells);
        }
    }

    pub fn is_fetched(&self, position: usize) -> bool {
        self.unpacked[position].get().is_some()
    }

    /// A column that cannot be read has empty cells, and [`Self::get`] says why.
    pub fn text(&self, row: usize, position: usize) -> &str {
        self.get(position).map_or("", |cells| cells.text(row))
    }

    /// A column's first cells, without unpacking the rest.
    pub fn peek(&self, position: usize, rows: usize) -> Vec<String> {
        let cells = self.unpack(position, rows).map(|(cells, _)| cells);
        (0..rows).map(|row| cells.as_ref().map_or("", |cells| cells.text(row)).into()).collect()
    }

    fn unpack_for_good(&self, position: usize) -> Result<Cells, Error> {
        let (cells, lease) = self.unpack(position, self.rows)?;
        lease.keep();
        Ok(cells)
    }

    fn unpack(&self, position: usize, rows: usize) -> Result<(Cells, Lease<'_>), Error> {
        let field = &self.fields[position];
        let cells = decode::column(field, &self.content, &self.room, rows, self.decimal);
        cells.map_err(|why| why.about(&format!("column {}", quoted(&field.name))))
    }
}
