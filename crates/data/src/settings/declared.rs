//! The options themselves.

use super::{
    options::{DataOption, DataOptions},
    setting::{Given, Kind, Setting},
};
use crate::{
    Join,
    error::{Error, refuse},
};

/// Makes a [`Setting`] of each entry, and lists them all in [`DATA_OPTIONS`].
macro_rules! data_options {
    ($($heading:literal {
        $($name:ident = $key:literal, $kind:ident $value_name:literal, $($field:ident).+, $help:literal;)+
    })+) => {
        $($(
            #[doc = concat!("The data option `", $key, "`.")]
            pub const $name: Setting = Setting::owners($key, Kind::$kind);
        )+)+

        /// The options that say how a file is read, in the order of `--help`.
        pub const DATA_OPTIONS: &[DataOption] = &[$($(DataOption {
            setting: $name,
            heading: $heading,
            value_name: $value_name,
            help: $help,
            field: |options| &mut options.$($field).+,
        },)+)+];
    };
}

data_options! {
    "Rows of local files" {
        NEGATIVE = "negative", Text "VALUE", negative,
            "The label's negative class";
        SKIP_UNLABELLED = "skip_unlabelled", Switch "", skip_unlabelled,
            "Leave out rows whose label is missing, or is neither --positive nor --negative";
        BY_POSITION = "by_position", Switch "", by_position,
            "Pair rows by position, whatever columns suggest that their order differs";
        JOIN = "join", Text "HOW", join,
            "open: both owners learn which rows they share. hidden: neither does";
        LINK = "link", List "RULE", choices.link,
            "Link rows that have no common ID by a rule, such as name(surname),date(born). Repeat \
             it for more rules, which are tried in order. The join is then hidden";
    }
    "Columns of local files (separate names by commas, or repeat the option)" {
        COLUMNS = "columns", List "NAMES", choices.columns,
            "Use only these features";
        DROP = "drop", List "NAMES", choices.drop,
            "Leave these out. bob:NAMES is for one owner";
        CATEGORICAL = "categorical", List "NAMES", choices.categorical,
            "One-hot encode these, whatever they look like";
        NUMERIC = "numeric", List "NAMES", choices.numeric,
            "Read these as numbers, even if they look like IDs or dates, or have % or a currency";
    }
    "Gaps and codes in local files (`bob:` in front is for one owner)" {
        MISSING = "missing", List "CODES", values.missing,
            "More spellings of a gap, such as -9999,. or, for one column, age=998,999";
        NOT_MISSING = "not_missing", List "CODES", values.not_missing,
            "Usual spellings of a gap that are text here, such as country=NA";
        NO_DEFAULT_MISSING = "no_default_missing", Switch "", values.no_default_missing,
            "Take only empty cells and --missing as gaps, and not NA, null and the like";
        GAPS = "gaps", Text "HOW", values.gaps,
            "fill: the column's mean. flag: the mean, and an indicator. drop: leave the row out \
             [default: fill]";
        RECODE = "recode", List "COLUMN:OLD=NEW", values.recode,
            "Rename a category or a class, such as sex:M=male, or give a cell a number, such as \
             'crp:<5=2.5'";
    }
    "Format of local files (detected unless set; `bob:comma` sets it for one owner)" {
        DELIMITER = "delimiter", Text "DELIMITER", read.delimiter,
            "comma, semicolon or tab";
        DECIMAL = "decimal", Text "DECIMAL", read.decimal,
            "point or comma";
        ENCODING = "encoding", Text "ENCODING", read.encoding,
            "Such as utf-8 or windows-1252";
        SHEET = "sheet", Text "NAME", read.sheet,
            "The sheet of an xlsx file";
        HEADER_ROW = "header_row", Number "N", read.header_row,
            "The row that holds the column names, counted from 1";
    }
}

/// The columns that identify rows.
pub const ID: Setting = Setting::owners("id", Kind::Text);
/// Both owners' such columns, as a job names them.
pub const JOBS_ID: Setting = Setting::clients("id", Kind::Text);
/// The column to predict.
pub const LABEL: Setting = Setting::owners("label", Kind::Text);
/// The label's class that counts as 1.
pub const POSITIVE: Setting = Setting::owners("positive", Kind::Text);
/// The column that says how many times each row counts.
pub const WEIGHTS: Setting = Setting::owners("weights", Kind::Text);
/// The fewest rows of a category that has a term of its own.
pub const POOL_BELOW: Setting = Setting::owners("pool_below", Kind::Number);
/// How `train` scales features.
pub const SCALE: Setting = Setting::clients("scale", Kind::Text);
/// The penalty.
pub const L2: Setting = Setting::clients("l2", Kind::Number);
/// A text column's reference category.
pub const REFERENCE: Setting = Setting::clients("reference", Kind::Text);

impl DataOptions {
    /// Refuses what is wrong whatever the file.
    pub fn check(&self) -> Result<(), Error> {
        let is_linked = !self.choices.link.is_empty();
        if is_linked && self.join == Some(Join::Open) {
            refuse!("{LINK} needs a hidden join; leave out {}", JOIN.set_to("open"));
        }
        if self.by_position && self.is_join_hidden() {
            refuse!("{BY_POSITION} pairs rows without a join; leave out it, or {JOIN} and {LINK}");
        }
        self.values.check()
    }

    /// The options that are not at their defaults.
    pub fn given(&self) -> impl Iterator<Item = (Setting, Given)> {
        DATA_OPTIONS.iter().filter_map(|option| Some((option.setting, option.get(self)?)))
    }
}
