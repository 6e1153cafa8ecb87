//! Errors that point to their place in the text.

use std::fmt;
use std::ops::Range;

/// Characters of the text that are shown on each side of the place, and of the place itself.
const SHOWN: usize = 36;

/// Bytes of the text.
pub(crate) type Span = Range<usize>;
pub(crate) type Outcome<T> = Result<T, Fault>;

/// Why a formula or a condition cannot be used. It never holds a cell or a count of rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    depends_on_rows: bool,
}

impl Error {
    /// Whether other rows could have avoided it. Whoever writes the formula then learns something
    /// of the rows from it, and so must pay for it as for a result.
    pub fn depends_on_rows(&self) -> bool {
        self.depends_on_rows
    }

    pub(crate) fn of_whole(message: impl Into<String>) -> Error {
        Error { message: message.into(), depends_on_rows: false }
    }

    pub(crate) fn by_the_rows(self) -> Error {
        Error { depends_on_rows: true, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// An error that has yet to meet its text.
#[derive(Debug)]
pub(crate) struct Fault {
    span: Span,
    error: Error,
}

impl Fault {
    pub fn at(span: &Span, message: impl Into<String>) -> Fault {
        Fault { span: span.clone(), error: Error::of_whole(message) }
    }

    pub fn of_rows(span: &Span, message: impl Into<String>) -> Fault {
        Fault { span: span.clone(), error: Error::of_whole(message).by_the_rows() }
    }

    /// Adds a line of the `text`, and one that marks the place. `what` says which text it is.
    pub fn shown_in(self, what: &str, text: &str) -> Error {
        let Span { start, end } = self.span;
        let skipped = text[..start].chars().count().saturating_sub(SHOWN);
        let dots = if skipped > 0 { "..." } else { "" };
        let before = String::from_iter(dots.chars().chain(text[..start].chars().skip(skipped)));
        let marked = text[start..end].chars().count().clamp(1, SHOWN);
        let rest = String::from_iter(text[start..].chars().take(marked + SHOWN));
        let dots = if start + rest.len() < text.len() { "..." } else { "" };
        let [cause, line] = [self.error.message, format!("{before}{rest}{dots}")]
            .map(|line| line.replace(char::is_control, " "));
        let marks = " ".repeat(before.chars().count()) + &"^".repeat(marked);
        Error { message: format!("in the {what}, {cause}\n  {line}\n  {marks}"), ..self.error }
    }
}

/// The end of a message about a `wrong` name, if one of the `known` is close to it.
pub(crate) fn suggestion<'k>(wrong: &str, known: impl IntoIterator<Item = &'k str>) -> String {
    let plain = |name: &str| String::from_iter(name.to_lowercase().chars().take(4 * SHOWN));
    let wrong = plain(wrong);
    let distances =
        known.into_iter().map(|name| (strsim::osa_distance(&wrong, &plain(name)), name));
    let is_close = |(distance, _): &(usize, _)| *distance <= wrong.chars().count().div_ceil(3);
    let nearest = distances.filter(is_close).min_by_key(|(distance, _)| *distance);
    nearest.map_or(String::new(), |(_, name)| format!(": did you mean `{name}`?"))
}
