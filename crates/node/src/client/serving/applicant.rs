//! One row of a request, as JSON has it. Numbers stay as they were written.

use std::fmt;

use eva_data::folded;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::common::serving::{Fields, RowFault};

/// What labels an answer if the model has no ID column.
const USUAL_KEY: &str = "id";

/// Its fields, by their folded names. It has none if it is no object.
pub struct Applicant(Option<Entries>);

struct Entries(Vec<(String, Box<RawValue>)>);

impl Applicant {
    pub fn new(json: &RawValue) -> Applicant {
        Applicant(serde_json::from_str(json.get()).ok())
    }

    /// The cells that Alice reads. No other field leaves this process.
    pub fn cells(&self, fields: &Fields) -> Result<Vec<String>, RowFault> {
        if self.0.is_none() {
            let message = "a row must be an object of fields".into();
            return Err(RowFault { field: None, message });
        }
        let cell = |name: &String| {
            let cell = self.field(name).and_then(|json| cell_of(json, fields.key.contains(name)));
            cell.map_err(|complaint| RowFault {
                field: Some(name.clone()),
                message: format!("field `{name}`: {complaint}"),
            })
        };
        fields.columns.iter().map(cell).collect()
    }

    /// The key as it came, or the list of its parts.
    pub fn id(&self, fields: &Fields) -> Option<Box<RawValue>> {
        match &fields.key[..] {
            [] => self.field(USUAL_KEY).ok().map(RawValue::to_owned),
            [name] => self.field(name).ok().map(RawValue::to_owned),
            names => {
                let parts = Vec::from_iter(names.iter().map(|name| self.field(name).ok()));
                serde_json::value::to_raw_value(&parts).ok()
            }
        }
    }

    fn field(&self, name: &str) -> Result<&RawValue, &'static str> {
        let (name, entries) = (folded(name), self.0.as_ref().map_or(&[][..], |own| &own.0));
        match &entries[entries.partition_point(|own| own.0 < name)..] {
            [_, second, ..] if second.0 == name => Err("it is given twice"),
            [first, ..] if first.0 == name => Ok(&first.1),
            _ => Err("it is not there; send null if it is unknown"),
        }
    }
}

fn cell_of(json: &RawValue, is_key: bool) -> Result<String, &'static str> {
    let json = json.get();
    let cell = match json.as_bytes().first() {
        Some(b'"') => serde_json::from_str(json).map_err(|_| "the text is not valid Unicode")?,
        Some(b'[' | b'{') => return Err("it must be a number, a text, true, false or null"),
        Some(b'n') => String::new(),
        _ if is_key && !json.bytes().all(|byte| byte.is_ascii_digit()) => {
            return Err("a key must be a text or a whole number");
        }
        _ => json.to_owned(),
    };
    match cell.contains(|c: char| c.is_control() && !c.is_whitespace()) {
        true => Err("the text has a control character"),
        false => Ok(cell),
    }
}

/// A map would silently keep the last of two fields of one name.
impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Entries, D::Error> {
        from.deserialize_map(Entries(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Entries;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Entries, A::Error> {
        while let Some((name, value)) = map.next_entry::<String, _>()? {
            self.0.push((folded(&name), value));
        }
        self.0.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(self)
    }
}
