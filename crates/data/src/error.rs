//! An error in two parts: what anyone may read, and what only the file's owner may.

use std::{collections::HashSet, fmt};

/// Why a file or a setting cannot be used.
///
/// `Display` and `Debug` hold no cell value, ID or path, so they may be sent to other nodes.
#[derive(Clone)]
pub struct Error {
    /// One for each problem, and at least one.
    messages: Vec<String>,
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
        all.messages.retain(|message| seen.insert(message.clone()));
        Err(all)
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { messages: vec![message.into()], detail: None }
    }

    pub(crate) fn with_detail(self, detail: String) -> Self {
        Self { detail: Some(detail), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 30;
        if let [message] = &self.messages[..] {
            return f.write_str(message);
        }
        write!(f, "{} problems:", self.messages.len())?;
        self.messages.iter().take(MOST_SHOWN).try_for_each(|each| write!(f, "\n- {each}"))?;
        if self.messages.len() > MOST_SHOWN {
            f.write_str("\n- and more, which `eva-client inspect` lists")?;
        }
        Ok(())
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
