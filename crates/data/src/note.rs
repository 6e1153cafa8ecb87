//! Text for a person that names options, which each reader knows by another name.

use std::{
    fmt::{self, Display, Write},
    ops::{Deref, Range},
};

use serde::{Serialize, Serializer};

use crate::settings::{Kind, Setting};

/// Stand around and inside a mention, from `format!` until [`Note::new`]. They are noncharacters,
/// which [`printable`](crate::text::printable) keeps out of users' text.
pub(crate) const MARKS: [char; 2] = ['\u{fdd0}', '\u{fdd1}'];

/// Who reads a message, which decides how it names an option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reader {
    /// Of `--local`, `inspect` or `add-data`: `--gaps drop`.
    #[default]
    CommandLine,
    /// Of the Python package: `gaps="drop"`.
    Python,
    /// Of the R package: `gaps = "drop"`.
    R,
    /// Of an owner's config: `gaps = "drop"`.
    Operator,
    /// A client of running nodes, who has to ask the owner to set `gaps = "drop"`.
    Analyst,
}

/// A warning or a complaint. As a `str`, it names options as the command line does.
#[derive(Clone, PartialEq)]
pub struct Note {
    text: String,
    mentions: Vec<Mention>,
}

#[derive(Clone, PartialEq)]
struct Mention {
    /// In the text.
    place: Range<usize>,
    key: String,
    kind: Kind,
    is_owners: bool,
    values: Vec<String>,
}

const KINDS: [Kind; 4] = [Kind::Switch, Kind::Text, Kind::Number, Kind::List];

/// Only for the text of a [`Note`].
impl Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.set_to_each([""; 0]))
    }
}

impl Setting {
    /// The option with a value, for the text of a [`Note`].
    pub fn set_to(self, value: impl Display) -> String {
        self.set_to_each([value])
    }

    /// The same with several values, for which a flag is repeated.
    pub fn set_to_each(self, values: impl IntoIterator<Item: Display>) -> String {
        let ([edge, comma], key) = (MARKS, self.key);
        let values = String::from_iter(values.into_iter().map(|value| format!("{comma}{value}")));
        let (kind, is_owners) = (self.kind as usize, self.is_owners);
        format!("{edge}{key}{comma}{kind}{comma}{is_owners}{values}{edge}")
    }
}

impl Note {
    /// Takes a text into which [`Setting`]s were formatted.
    pub fn new(marked: impl AsRef<str>) -> Note {
        let mut note = Note { text: String::new(), mentions: Vec::new() };
        for (index, piece) in marked.as_ref().split(MARKS[0]).enumerate() {
            let Some(mut mention) = Mention::parse(piece).filter(|_| index % 2 == 1) else {
                note.text += piece;
                continue;
            };
            let start = note.text.len();
            note.text += &mention.as_flag();
            mention.place = start..note.text.len();
            note.mentions.push(mention);
        }
        note
    }

    /// The text, with each option as `reader` knows it.
    pub fn worded(&self, reader: Reader) -> String {
        self.naming_options(reader) + reader.closing([self])
    }

    pub(crate) fn naming_options(&self, reader: Reader) -> String {
        let (mut worded, mut done) = (String::new(), 0);
        for mention in &self.mentions {
            let before = &self.text[done..mention.place.start];
            let _ = write!(worded, "{before}{}", mention.worded(reader));
            done = mention.place.end;
        }
        worded + &self.text[done..]
    }

    /// With more text at its end.
    pub(crate) fn followed_by(mut self, more: &str) -> Note {
        self.text += more;
        self
    }
}

impl Reader {
    /// What follows a message that is made of `notes`.
    pub(crate) fn closing<'a>(self, notes: impl IntoIterator<Item = &'a Note>) -> &'static str {
        let mut mentions = notes.into_iter().flat_map(|note| &note.mentions);
        match self == Reader::Analyst && mentions.any(|mention| mention.is_owners) {
            true => " (ask the owner, whose config sets this)",
            false => "",
        }
    }
}

impl Mention {
    fn parse(piece: &str) -> Option<Mention> {
        let mut fields = piece.split(MARKS[1]);
        Some(Mention {
            place: 0..0,
            key: fields.next()?.into(),
            kind: *KINDS.get(fields.next()?.parse::<usize>().ok()?)?,
            is_owners: fields.next()?.parse().ok()?,
            values: fields.map(String::from).collect(),
        })
    }

    fn worded(&self, reader: Reader) -> String {
        let key = &self.key;
        let value = |on: &str| match (self.kind, &self.values[..]) {
            (Kind::Switch, _) => Some(on.to_owned()),
            (_, []) => None,
            (Kind::Number, [number]) => Some(number.clone()),
            (Kind::Text, [text]) => Some(format!("{text:?}")),
            (_, texts) if reader == Reader::R => {
                let quoted = Vec::from_iter(texts.iter().map(|text| format!("{text:?}")));
                Some(format!("c({})", quoted.join(", ")))
            }
            (_, texts) => Some(format!("{texts:?}")),
        };
        match reader {
            Reader::Python => format!("{key}={}", value("True").unwrap_or_default()),
            Reader::R => {
                value("TRUE").map_or(format!("`{key}`"), |value| format!("{key} = {value}"))
            }
            Reader::Operator | Reader::Analyst if self.is_owners => match value("true") {
                Some(value) => format!("`{key} = {value}`"),
                None => format!("`{key}`"),
            },
            _ => self.as_flag(),
        }
    }

    fn as_flag(&self) -> String {
        let flag = format!("--{}", self.key.replace('_', "-"));
        let with_value = |value: &String| match value.contains([' ', '<', '>']) {
            true => format!("{flag} {value:?}"),
            false => format!("{flag} {value}"),
        };
        let typed = Vec::from_iter(self.values.iter().map(with_value));
        if typed.is_empty() { flag } else { typed.join(" ") }
    }
}

impl Deref for Note {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.text, f)
    }
}

impl Serialize for Note {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl PartialEq<&str> for Note {
    fn eq(&self, text: &&str) -> bool {
        self.text == *text
    }
}
