//! An error in two parts: what anyone may read, and what only the file's owner may.

use std::{collections::HashSet, fmt};

use crate::{Note, Reader};

/// Why a file or a setting cannot be used.
///
/// `Display` and `Debug` hold no cell value, ID or path, so they may be sent to other nodes.
#[derive(Clone)]
pub struct Error {
    /// One for each problem, and at least one.
    messages: Vec<Note>,
    detail: Option<String>,
}

impl Error {
    /// The offending values or the available columns, for the owner's eyes only. Of several
    /// problems, it is about the first.
    pub fn detail(&self) -> Option<&str> {
        self.detail.as_deref()
    }

    /// Fails with all of `errors`, each once, unless there are none.
    pub fn all(errors: impl IntoIterator<Item = Error>) -> Result<(), Error> {
        let mut errors = errors.into_iter();
        let Some(mut all) = errors.next() else { return Ok(()) };
        all.messages.extend(errors.flat_map(|error| error.messages));
        let mut seen = HashSet::new();
        all.messages.retain(|message| seen.insert(message.to_string()));
        Err(all)
    }

    /// As `Display`, with each option as `reader` knows it.
    pub fn worded(&self, reader: Reader) -> String {
        const MOST_SHOWN: usize = 30;
        if let [message] = &self.messages[..] {
            return message.worded(reader);
        }
        let mut worded =
            format!("{} problems{}:", self.messages.len(), reader.closing(&self.messages));
        for message in self.messages.iter().take(MOST_SHOWN) {
            worded += &format!("\n- {}", message.naming_options(reader));
        }
        if self.messages.len() > MOST_SHOWN {
            worded += "\n- and more, which `eva-client inspect` lists";
        }
        worded
    }

    /// Each problem on its own.
    pub(crate) fn into_notes(self) -> Vec<Note> {
        self.messages
    }

    pub(crate) fn new(message: impl AsRef<str>) -> Self {
        Self { messages: vec![Note::new(message)], detail: None }
    }

    /// Puts `subject` before each message, unless it is there.
    pub(crate) fn about(mut self, subject: &str) -> Self {
        for message in self.messages.iter_mut().filter(|message| !message.starts_with(subject)) {
            *message = Note::new(format!("{subject}: {message}"));
        }
        self
    }

    pub(crate) fn with_detail(self, detail: String) -> Self {
        Self { detail: Some(detail), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Reader::CommandLine))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error").field("messages", &self.messages).finish_non_exhaustive()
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
