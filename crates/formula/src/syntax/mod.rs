//! From text to expressions.

pub mod expr;
mod grammar;
mod meaning;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Fault};
use crate::limits::LONGEST_TEXT;
use expr::{Expr, Kind, Name};

/// A model's formula, such as `readmit ~ ns(age, 3) + sex * statin`. It is stored as its text.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Formula {
    text: String,
    label: String,
    pub(crate) terms: Expr,
}

/// Which rows to use, such as `age >= 18 & sex == 'F'`. It is stored as its text.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Condition {
    text: String,
    pub(crate) test: Expr,
}

fn check_length(what: &str, text: &str) -> Result<(), Error> {
    match text.chars().nth(LONGEST_TEXT) {
        None => Ok(()),
        Some(_) => {
            Err(Error::of_whole(format!("the {what} has more than {LONGEST_TEXT} characters")))
        }
    }
}

impl Formula {
    /// Reads the notation. Names are looked up when a [`Plan`](crate::Plan) is made.
    pub fn parse(text: &str) -> Result<Formula, Error> {
        check_length("formula", text)?;
        let shown = |fault: Fault| fault.shown_in("formula", text);
        let (label, terms) = grammar::formula(text).map_err(shown)?;
        let Kind::Name(Name { written: name, .. }) = label.kind else {
            return Err(shown(Fault::at(&label.span, "the label must be a plain column")));
        };
        Ok(Formula { text: text.into(), label: name, terms })
    }

    /// As it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The column before `~`.
    pub fn label(&self) -> &str {
        &self.label
    }

    pub(crate) fn show(&self, fault: Fault) -> Error {
        fault.shown_in("formula", &self.text)
    }
}

impl Condition {
    /// Reads the notation. Names are looked up when a [`Plan`](crate::Plan) is made.
    pub fn parse(text: &str) -> Result<Condition, Error> {
        check_length("condition", text)?;
        let test = grammar::condition(text).map_err(|fault| fault.shown_in("condition", text))?;
        Ok(Condition { text: text.into(), test })
    }

    /// As it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn show(&self, fault: Fault) -> Error {
        fault.shown_in("condition", &self.text)
    }
}

macro_rules! stored_as_text {
    ($($type:ty),*) => {$(
        impl TryFrom<String> for $type {
            type Error = Error;

            fn try_from(text: String) -> Result<Self, Error> {
                Self::parse(&text)
            }
        }

        impl From<$type> for String {
            fn from(parsed: $type) -> String {
                parsed.text
            }
        }
    )*};
}

stored_as_text!(Formula, Condition);
