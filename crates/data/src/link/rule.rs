//! The text of a rule, such as `name(surname),initial(given_name),date(born)`.

use std::{fmt, str::FromStr};

use super::birthdays::Order;
use crate::{
    error::{Error, refuse},
    limits::{MAX_LINK_DEPTH, MAX_LINK_PARTS, MAX_LINK_RULE_BYTES},
    text::{printable, quoted, trimmed},
};

/// The parts that must all agree for two rows to be linked.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkRule {
    text: String,
    pub(super) parts: Vec<Part>,
}

/// A column, the form that its cells are put in, and how much of that is kept.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Part {
    pub column: String,
    pub form: Form,
    pub length: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Plain,
    Name,
    Initial,
    Soundex,
    Digits,
    Date(Option<Order>),
}

impl LinkRule {
    /// The columns that it reads.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().map(|part| part.column.as_str())
    }

    /// How many parts it has. Two owners' spellings of one rule must have equally many.
    pub fn part_count(&self) -> usize {
        self.parts.len()
    }
}

impl fmt::Display for LinkRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl FromStr for LinkRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<LinkRule, Error> {
        if text.len() > MAX_LINK_RULE_BYTES {
            refuse!("a rule is longer than the limit of {MAX_LINK_RULE_BYTES} bytes");
        }
        if ["alice:", "bob:"].iter().any(|owner| trimmed(text).starts_with(owner)) {
            refuse!("a data set has its own spelling of each rule, with no `alice:` or `bob:`");
        }
        let mut parser = Parser { rest: trimmed(text) };
        let parts = parser.parts().map_err(|complaint| {
            let place = match parser.rest {
                "" => "at its end".into(),
                rest => format!("at {}", quoted(rest)),
            };
            Error::new(format!("in the rule {}, {place}: {complaint}", quoted(text)))
        })?;
        Ok(LinkRule { text: trimmed(text).into(), parts })
    }
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn parts(&mut self) -> Result<Vec<Part>, String> {
        let mut parts = vec![self.part(0)?];
        while !self.rest.is_empty() {
            self.expect(',')?;
            if parts.len() == MAX_LINK_PARTS {
                return Err(format!("a rule has at most {MAX_LINK_PARTS} parts"));
            }
            parts.push(self.part(0)?);
        }
        Ok(parts)
    }

    fn part(&mut self, depth: usize) -> Result<Part, String> {
        let plain = |column: &str| Part { column: column.into(), form: Form::Plain, length: None };
        if self.take('`') {
            let (column, rest) = self.rest.split_once('`').ok_or("a backtick is not closed")?;
            self.rest = trimmed(rest);
            return Ok(plain(column));
        }
        let word = self.word();
        if word.is_empty() {
            return Err("expected a column's name".into());
        }
        if !self.take('(') {
            return Ok(plain(word));
        }
        if depth == MAX_LINK_DEPTH {
            return Err(format!("brackets go at most {MAX_LINK_DEPTH} deep"));
        }
        let form = match word.to_lowercase().as_str() {
            "left" => None,
            "name" => Some(Form::Name),
            "initial" => Some(Form::Initial),
            "soundex" => Some(Form::Soundex),
            "digits" => Some(Form::Digits),
            "date" => Some(Form::Date(None)),
            _ => {
                return Err(format!(
                    "{}() is not name, initial, soundex, digits, date or left. Put a column's \
                     name in backticks if it has brackets or commas",
                    printable(word)
                ));
            }
        };
        let inner = self.part(depth + 1)?;
        let part = match form {
            None => self.shortened(inner)?,
            Some(form) => Part { form: self.form_of(&inner, form)?, ..inner },
        };
        self.expect(')').map(|()| part)
    }

    fn shortened(&mut self, part: Part) -> Result<Part, String> {
        let length = self.take(',').then(|| self.word().parse::<usize>().ok()).flatten();
        let length = length.filter(|&length| length > 0);
        let length = length.ok_or("left needs a length from 1 up, as in left(postcode, 3)")?;
        Ok(Part { length: Some(length.min(part.length.unwrap_or(length))), ..part })
    }

    fn form_of(&mut self, inner: &Part, form: Form) -> Result<Form, String> {
        // An initial and a Soundex code are those of the name anyway.
        let is_of_name = inner.form == Form::Name && matches!(form, Form::Initial | Form::Soundex);
        if inner.length.is_some() || (inner.form != Form::Plain && !is_of_name) {
            return Err("only left takes another part; the others take a column".into());
        }
        if form != Form::Date(None) || !self.take(',') {
            return Ok(form);
        }
        match self.word().to_lowercase().as_str() {
            "dmy" => Ok(Form::Date(Some(Order::DayFirst))),
            "mdy" => Ok(Form::Date(Some(Order::MonthFirst))),
            _ => Err("a date's order is dmy or mdy".into()),
        }
    }

    fn word(&mut self) -> &'a str {
        let (word, rest) =
            self.rest.split_at(self.rest.find(['(', ')', ',']).unwrap_or(self.rest.len()));
        self.rest = rest;
        trimmed(word)
    }

    fn take(&mut self, sign: char) -> bool {
        self.rest.strip_prefix(sign).map(|rest| self.rest = trimmed(rest)).is_some()
    }

    fn expect(&mut self, sign: char) -> Result<(), String> {
        if self.take(sign) { Ok(()) } else { Err(format!("expected `{sign}`")) }
    }
}
