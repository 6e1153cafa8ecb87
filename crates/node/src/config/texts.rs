//! Config values that people write in more than one way.

use serde::{Deserialize, Deserializer};

/// `-9999` means what `"-9999"` does.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected text or a number")]
pub enum Text {
    Words(String),
    Whole(i64),
    Fraction(f64),
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a name, or a list of names")]
enum Key {
    One(String),
    Several(Vec<String>),
}

impl From<Text> for String {
    fn from(text: Text) -> String {
        match text {
            Text::Words(words) => words,
            Text::Whole(number) => number.to_string(),
            Text::Fraction(number) => number.to_string(),
        }
    }
}

pub fn text<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    Ok(Some(Text::deserialize(from)?.into()))
}

/// As `--id` writes it.
pub fn key<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    Ok(match Key::deserialize(from)? {
        Key::One(name) => Some(name),
        Key::Several(names) => (!names.is_empty()).then(|| names.join(",")),
    })
}
