//! The `parquet` crate panics on some damage. Here that becomes an error like any other.

use std::{
    cell::Cell,
    fmt::Display,
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

use crate::{Error, text::printable};

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// `work` must leave nothing half done that outlasts it.
pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    static HUSH: Once = Once::new();
    HUSH.call_once(|| {
        // The message may quote a cell, and standard error is a service's log.
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                usual(info);
            }
        }));
    });
    let before = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(before);
    outcome.unwrap_or_else(|_| Err(damaged("it breaks a rule of the format")))
}

/// The cause may quote a cell, so it is a detail.
pub(super) fn damaged(cause: impl Display) -> Error {
    Error::new("the Parquet file is damaged or cut short; export it again")
        .with_detail(printable(&cause.to_string()))
}
