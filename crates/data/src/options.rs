//! The settings that an owner or a client gives.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, LinkRule, text::same_name};

/// How to read a file. Whatever is `None` is detected.
#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct ReadOptions {
    /// What separates the cells of a text file.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark. The other mark may separate thousands.
    pub decimal: Option<Decimal>,
    /// The encoding of a text file with no byte-order mark, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The name of the worksheet in a workbook.
    pub sheet: Option<String>,
    /// The row with the column names, counted from 1 as a spreadsheet does.
    pub header_row: Option<usize>,
    /// Reads a workbook's times and durations as dates around 1900, which is what a model of
    /// format version 1 was trained on.
    pub times_as_dates: bool,
    /// The most that a gzip or Parquet file may unpack to, if that is less than any file's limit.
    pub most_bytes: Option<u64>,
}

/// Which columns become features, and how. Names that a table lacks are ignored.
#[derive(Default, Clone, Debug)]
pub struct ColumnChoices {
    /// Keep only these; all unless set.
    pub columns: Option<Vec<String>>,
    /// Leave these out.
    pub drop: Vec<String>,
    /// One-hot encode these, whatever they hold.
    pub categorical: Vec<String>,
    /// Read these as numbers, even if they look like identifiers or dates.
    pub numeric: Vec<String>,
    /// The rules that link rows, in order. Their columns are never features.
    pub link: Vec<LinkRule>,
}

impl ColumnChoices {
    /// Whether a column of this name may become a feature.
    pub fn offers(&self, name: &str) -> bool {
        let is_in = |names: &Vec<String>| names.iter().any(|each| same_name(each, name));
        self.columns.as_ref().is_none_or(is_in)
            && !self.withheld().any(|each| same_name(each, name))
    }

    /// Whether no column is left out.
    pub fn offers_all(&self) -> bool {
        self.columns.is_none() && self.withheld().next().is_none()
    }

    /// The columns that are no features, whatever `columns` says.
    pub(crate) fn withheld(&self) -> impl Iterator<Item = &str> {
        self.drop.iter().map(String::as_str).chain(self.link.iter().flat_map(LinkRule::columns))
    }

    pub(crate) fn named_columns(&self) -> impl Iterator<Item = &str> {
        let lists = self.columns.iter().chain([&self.categorical, &self.numeric]);
        lists.flatten().map(String::as_str).chain(self.withheld())
    }
}

/// Defines an enum that has the same lower-case names in arguments, configs and messages.
macro_rules! setting {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal,)+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        $(#[$meta])*
        pub enum $name {
            $($(#[$doc])* $variant,)+
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $word,)+
                })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(word: &str) -> Result<Self, Error> {
                match word.trim().to_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(Error::new(format!("expected one of: {}", [$($word),+].join(", ")))),
                }
            }
        }
    };
}

setting! {
    /// What separates the cells of a row.
    Delimiter {
        /// `a,b`
        Comma = "comma",
        /// `a;b`
        Semicolon = "semicolon",
        /// The tab character.
        Tab = "tab",
    }
}

setting! {
    /// The mark between a number's whole part and its fraction.
    Decimal {
        /// `1,234.5`
        Point = "point",
        /// `1.234,5`
        Comma = "comma",
    }
}

setting! {
    /// How features are scaled. A constant feature is only shifted.
    #[derive(Default)]
    Scale {
        /// To mean 0 and standard deviation 1.
        #[default]
        Standard = "standard",
        /// To the range from 0 to 1.
        Minmax = "minmax",
        /// Not at all.
        None = "none",
    }
}

setting! {
    /// What becomes of a gap in a column that the model uses.
    #[derive(Default)]
    Gaps {
        /// A number gets the column's mean, and text the category `(missing)`.
        #[default]
        Fill = "fill",
        /// Likewise, and a column of numbers gets the indicator `column=(missing)`.
        Flag = "flag",
        /// The row is left out.
        Drop = "drop",
    }
}

setting! {
    /// Whether the owners learn which rows they share.
    Join {
        /// Both do.
        Open = "open",
        /// Neither does.
        Hidden = "hidden",
    }
}

impl Delimiter {
    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
        }
    }
}
