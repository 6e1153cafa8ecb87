//! All that an owner can say about one file, on a command line or in a config.

use std::{fmt::Display, str::FromStr};

use super::{
    lists::{split_codes, split_names},
    setting::{Given, Setting},
};
use crate::{
    ColumnChoices, Error, Join, LinkRule, ReadOptions, Reader, ValueOptions, limits::MAX_LINK_RULES,
};

/// How a file is read, and which of its columns and rows are used.
#[derive(Clone, Default)]
pub struct DataOptions {
    /// The file's format.
    pub read: ReadOptions,
    /// What its cells mean.
    pub values: ValueOptions,
    /// Which columns become features.
    pub choices: ColumnChoices,
    /// The label's class that counts as 0.
    pub negative: Option<String>,
    /// Whether rows of neither class are left out.
    pub skip_unlabelled: bool,
    /// Whether the owner vouches that rows without IDs are in the other owner's order.
    pub by_position: bool,
    /// Open unless set, or unless there are rules to link by.
    pub join: Option<Join>,
    /// Who gave these options, and so how advice should name them.
    pub reader: Reader,
}

/// One of the [`DataOptions`], with what `--help` says of it.
pub struct DataOption {
    /// Its name and kind.
    pub setting: Setting,
    /// The title of its group.
    pub heading: &'static str,
    /// What its value is called. A switch has none.
    pub value_name: &'static str,
    /// What it does.
    pub help: &'static str,
    pub(super) field: fn(&mut DataOptions) -> &mut dyn Field,
}

impl DataOption {
    /// Gives it a value. A list replaces the list.
    pub fn set(&self, options: &mut DataOptions, given: Given) -> Result<(), Error> {
        (self.field)(options)
            .set(given)
            .map_err(|why| Error::new(format!("{}: {why}", self.setting)))
    }

    /// Its value, unless that is the default.
    pub fn get(&self, options: &DataOptions) -> Option<Given> {
        let given = (self.field)(&mut options.clone()).get()?;
        Some(match (given, self.setting.kind) {
            (Given::Text(digits), super::Kind::Number) => Given::Number(digits.parse().ok()?),
            (given, _) => given,
        })
    }
}

impl DataOptions {
    /// Splits the lists that were typed with commas. That has to wait until the files are read,
    /// because a column's name may hold one.
    pub fn split_lists(&mut self, is_column: impl Fn(&str) -> bool) {
        let ColumnChoices { columns, drop, categorical, numeric, .. } = &mut self.choices;
        for list in columns.iter_mut().chain([drop, categorical, numeric]) {
            *list = list.iter().flat_map(|typed| split_names(typed, &is_column)).collect();
        }
        for list in [&mut self.values.missing, &mut self.values.not_missing] {
            *list = list.iter().flat_map(|typed| split_codes(typed, &is_column)).collect();
        }
    }

    /// Whether this owner asks that neither learns which rows are shared.
    pub fn is_join_hidden(&self) -> bool {
        self.join == Some(Join::Hidden) || !self.choices.link.is_empty()
    }

    /// Every column that a setting names.
    pub fn named_columns(&self) -> Vec<&str> {
        self.choices.named_columns().chain(self.values.named_columns()).collect()
    }
}

/// Where an option's value is kept.
pub(super) trait Field {
    fn set(&mut self, given: Given) -> Result<(), String>;
    fn get(&self) -> Option<Given>;
}

impl Field for bool {
    fn set(&mut self, given: Given) -> Result<(), String> {
        let Given::Switch(is_on) = given else { return Err("expected true or false".into()) };
        *self = is_on;
        Ok(())
    }

    fn get(&self) -> Option<Given> {
        self.then_some(Given::Switch(true))
    }
}

impl Field for Vec<String> {
    fn set(&mut self, given: Given) -> Result<(), String> {
        *self = match given {
            Given::List(texts) => texts,
            one => vec![text_of(one).map_err(|_| "expected a list of texts")?],
        };
        Ok(())
    }

    fn get(&self) -> Option<Given> {
        (!self.is_empty()).then(|| Given::List(self.clone()))
    }
}

/// A list that means something even when it is empty.
impl Field for Option<Vec<String>> {
    fn set(&mut self, given: Given) -> Result<(), String> {
        self.get_or_insert_default().set(given)
    }

    fn get(&self) -> Option<Given> {
        self.clone().map(Given::List)
    }
}

impl Field for Vec<LinkRule> {
    fn set(&mut self, given: Given) -> Result<(), String> {
        let mut texts = Vec::<String>::new();
        texts.set(given)?;
        if texts.len() > MAX_LINK_RULES {
            return Err(format!("there are more rules than the limit of {MAX_LINK_RULES}"));
        }
        let rules = texts.iter().map(|text| text.parse().map_err(|why: Error| why.to_string()));
        *self = rules.collect::<Result<_, _>>()?;
        Ok(())
    }

    fn get(&self) -> Option<Given> {
        Field::get(&Vec::from_iter(self.iter().map(LinkRule::to_string)))
    }
}

/// A value that is written as one word or number.
pub(super) trait Word: FromStr<Err: Display> + Display {}

impl Word for String {}
impl Word for usize {}
impl Word for crate::Decimal {}
impl Word for crate::Delimiter {}
impl Word for crate::Gaps {}
impl Word for Join {}

impl<T: Word> Field for Option<T> {
    fn set(&mut self, given: Given) -> Result<(), String> {
        *self = Some(text_of(given)?.parse().map_err(|why: T::Err| why.to_string())?);
        Ok(())
    }

    fn get(&self) -> Option<Given> {
        self.as_ref().map(|value| Given::Text(value.to_string()))
    }
}

fn text_of(given: Given) -> Result<String, String> {
    match given {
        Given::Text(text) => Ok(text),
        Given::Number(number) => Ok(number.to_string()),
        Given::Switch(_) | Given::List(_) => Err("expected one text or number".into()),
    }
}
