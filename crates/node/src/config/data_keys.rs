//! Takes the data options out of a data set's table while its other keys are read. Unlike serde's
//! `flatten`, this keeps the line of each error.

use std::fmt;

use eva_data::settings::{DATA_OPTIONS, DataOption, Given};
use eva_data::{DataOptions, Reader};
use serde::de::value::{self, StrDeserializer};
use serde::de::{DeserializeSeed, Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

use super::texts::Text;

/// A deserializer, its visitor or its map, from which the data options go to `options`.
pub struct WithoutDataKeys<'a, T> {
    pub from: T,
    pub options: &'a mut DataOptions,
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for WithoutDataKeys<'_, D> {
    type Error = D::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.from.deserialize_map(WithoutDataKeys { from: visitor, options: self.options })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl<'de, V: Visitor<'de>> Visitor<'de> for WithoutDataKeys<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a data set's table")
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<V::Value, M::Error> {
        self.from.visit_map(WithoutDataKeys { from: map, options: self.options })
    }
}

impl<'de, M: MapAccess<'de>> MapAccess<'de> for WithoutDataKeys<'_, M> {
    type Error = M::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        mut seed: K,
    ) -> Result<Option<K::Value>, M::Error> {
        loop {
            match self.from.next_key_seed(KeySorter(seed))? {
                None => return Ok(None),
                Some(Key::Other(key)) => return Ok(Some(key)),
                Some(Key::Data(option, unused)) => {
                    self.from.next_value_seed(Setter(option, self.options))?;
                    seed = unused;
                }
            }
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, M::Error> {
        self.from.next_value_seed(seed)
    }
}

enum Key<Seed, Other> {
    Data(&'static DataOption, Seed),
    Other(Other),
}

struct KeySorter<Seed>(Seed);

impl<'de, K: DeserializeSeed<'de>> DeserializeSeed<'de> for KeySorter<K> {
    type Value = Key<K, K::Value>;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Self::Value, D::Error> {
        let key = String::deserialize(from)?;
        let is_it = |option: &&DataOption| option.setting.key == key.replace('-', "_");
        if let Some(option) = DATA_OPTIONS.iter().find(is_it) {
            return Ok(Key::Data(option, self.0));
        }
        let other = self.0.deserialize(StrDeserializer::<value::Error>::new(&key));
        other.map(Key::Other).map_err(|unknown| {
            let keys = DATA_OPTIONS.iter().map(|option| format!(", `{}`", option.setting.key));
            D::Error::custom(format!("{unknown}{}", String::from_iter(keys)))
        })
    }
}

struct Setter<'a>(&'static DataOption, &'a mut DataOptions);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected true or false, a text, a number, or a list of texts")]
enum Written {
    Switch(bool),
    One(Text),
    Several(Vec<Text>),
}

impl<'de> DeserializeSeed<'de> for Setter<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        let given = match Written::deserialize(from)? {
            Written::Switch(is_on) => Given::Switch(is_on),
            Written::One(text) => Given::Text(text.into()),
            Written::Several(texts) => Given::List(texts.into_iter().map(String::from).collect()),
        };
        self.0.set(self.1, given).map_err(|why| D::Error::custom(why.worded(Reader::Operator)))
    }
}
