//! All that an owner can say about one file, on a command line or in a config.

use crate::{
    ColumnChoices, ReadOptions, ValueOptions,
    lists::{split_codes, split_names},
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
}

impl DataOptions {
    /// Splits the lists that were typed with commas. That has to wait until the files are read,
    /// because a column's name may hold one.
    pub fn split_lists(&mut self, is_column: impl Fn(&str) -> bool) {
        let ColumnChoices { columns, drop, categorical, numeric } = &mut self.choices;
        for list in [columns, drop, categorical, numeric] {
            *list = list.iter().flat_map(|typed| split_names(typed, &is_column)).collect();
        }
        for list in [&mut self.values.missing, &mut self.values.not_missing] {
            *list = list.iter().flat_map(|typed| split_codes(typed, &is_column)).collect();
        }
    }

    /// Every column that a setting names.
    pub fn named_columns(&self) -> Vec<&str> {
        let ColumnChoices { columns, drop, categorical, numeric } = &self.choices;
        let chosen = [columns, drop, categorical, numeric].into_iter().flatten();
        chosen.map(String::as_str).chain(self.values.named_columns()).collect()
    }
}
