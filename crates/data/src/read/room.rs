//! How much a packed file may unpack to. Its own size says nothing of that.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, ReadOptions, limits::MAX_FILE_BYTES};

pub(crate) struct Room {
    size: u64,
    left: AtomicU64,
}

/// Bytes that go back to their room when this is dropped.
pub(super) struct Lease<'a> {
    room: &'a Room,
    bytes: u64,
}

impl Room {
    pub(super) fn new(options: &ReadOptions) -> Room {
        let size = options.most_bytes.unwrap_or(u64::MAX).min(MAX_FILE_BYTES);
        Room { size, left: size.into() }
    }

    pub(super) fn left(&self) -> u64 {
        self.left.load(Relaxed)
    }

    pub(super) fn lease(&self, bytes: u64) -> Result<Lease<'_>, Error> {
        let mut lease = Lease { room: self, bytes: 0 };
        lease.grow(bytes).map(|()| lease)
    }

    fn too_small(&self) -> Error {
        let limit = match self.size {
            MAX_FILE_BYTES => format!("the limit of {} GiB", self.size >> 30),
            size => format!("the {} MB that a job has room for (job_memory_mb)", size >> 20),
        };
        Error::new(format!("the file unpacks to more than {limit}; use fewer rows or columns"))
    }
}

impl Lease<'_> {
    pub fn grow(&mut self, bytes: u64) -> Result<(), Error> {
        let taken = self.room.left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes));
        taken.map(|_| self.bytes += bytes).map_err(|_| self.room.too_small())
    }

    /// The most that it could grow by.
    pub fn spare(&self) -> u64 {
        self.room.left()
    }

    /// For what stays as long as the table.
    pub fn keep(mut self) {
        self.bytes = 0;
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.room.left.fetch_add(self.bytes, Relaxed);
    }
}
