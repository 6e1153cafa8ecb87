//! An error in two parts: what anyone may read, and what only the file's owner may.

use std::fmt;

/// Why a file or a setting cannot be used.
///
/// `Display` and `Debug` hold no cell value, ID or path, so they may be sent to other nodes.
#[derive(Clone)]
pub struct Error {
    message: String,
    detail: Option<String>,
}

impl Error {
    /// The offending values or the available columns, for the owner's eyes only.
    pub fn detail(&self) -> Option<&str> {
        self.detail.as_deref()
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), detail: None }
    }

    pub(crate) fn with_detail(self, detail: String) -> Self {
        Self { detail: Some(detail), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error").field("message", &self.message).finish_non_exhaustive()
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] with a formatted message and no detail.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error::new(format!($($message)*)))
    };
}
pub(crate) use refuse;
