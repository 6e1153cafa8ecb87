//! A file that an owner offers, and how it is to be read.

use std::path::PathBuf;

use eva_core::Party;
use eva_data::{
    ColumnChoices, DataOptions, Decimal, Delimiter, Gaps, ReadOptions, ValueOptions, same_name,
};
use serde::Deserialize;

use super::texts;
use crate::common::failure::Result;
use crate::common::refusal::Mistake;
use crate::common::request::Split;

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dataset {
    pub path: PathBuf,
    #[serde(default)]
    pub kind: DatasetKind,
    /// One column, or several with commas between them.
    #[serde(default, deserialize_with = "texts::key")]
    pub id: Option<String>,
    pub label: Option<String>,
    #[serde(default, deserialize_with = "texts::text")]
    pub positive: Option<String>,
    #[serde(default, deserialize_with = "texts::text")]
    pub negative: Option<String>,
    #[serde(default, alias = "skip-unlabelled")]
    pub skip_unlabelled: bool,
    #[serde(default, alias = "by-position")]
    pub by_position: bool,
    pub weights: Option<String>,
    #[serde(alias = "class-weight")]
    pub class_weight: Option<ClassWeight>,
    #[serde(alias = "pool-below")]
    pub pool_below: Option<usize>,
    pub partition: Option<Split>,
    #[serde(default)]
    pub share_scored_labels: bool,
    #[serde(default)]
    pub columns: Vec<String>,
    #[serde(default)]
    pub drop: Vec<String>,
    #[serde(default)]
    pub categorical: Vec<String>,
    #[serde(default)]
    pub numeric: Vec<String>,
    #[serde(default, deserialize_with = "texts::texts")]
    pub missing: Vec<String>,
    #[serde(default, alias = "not-missing")]
    pub not_missing: Vec<String>,
    #[serde(default, alias = "no-default-missing")]
    pub no_default_missing: bool,
    pub gaps: Option<Gaps>,
    #[serde(default)]
    pub recode: Vec<String>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    #[serde(alias = "header-row")]
    pub header_row: Option<usize>,
}

/// An operator can hand its operands to the client, so a table is never one.
#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DatasetKind {
    #[default]
    Table,
    Numbers,
    /// A file that the user of `--local` named, who owns both sides and needs no leave.
    #[serde(skip)]
    Local,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClassWeight {
    Balanced,
}

impl Dataset {
    /// IDs and labels reach the client, so the client must not be free to pick the column.
    pub fn admit_column(
        &self,
        party: Party,
        role: &str,
        declared: &Option<String>,
        name: &str,
    ) -> Result<()> {
        let tidy = |names: &str| Vec::from_iter(names.split(',').map(str::trim)).join(",");
        if self.kind == DatasetKind::Local
            || declared.as_ref().is_some_and(|own| same_name(&tidy(own), &tidy(name)))
        {
            return Ok(());
        }
        Err(Mistake::NotOfferedAs { owner: party, column: name, key: role }.into())
    }

    /// The columns that have another job than to be a feature.
    pub fn reserved_columns(&self) -> impl Iterator<Item = &str> {
        [&self.id, &self.label, &self.weights].into_iter().flatten().map(String::as_str)
    }

    pub fn options(&self) -> DataOptions {
        let Dataset { delimiter, decimal, encoding, sheet, header_row, .. } = self.clone();
        let Dataset { columns, drop, categorical, numeric, negative, .. } = self.clone();
        let Dataset { missing, not_missing, no_default_missing, recode, gaps, .. } = self.clone();
        let units = Default::default();
        DataOptions {
            read: ReadOptions {
                delimiter,
                decimal,
                encoding,
                sheet,
                header_row,
                times_as_dates: false,
            },
            values: ValueOptions { missing, not_missing, no_default_missing, recode, gaps, units },
            choices: ColumnChoices { columns, drop, categorical, numeric },
            negative,
            skip_unlabelled: self.skip_unlabelled,
            by_position: self.by_position,
        }
    }

    /// A file of `--local`.
    pub fn local(path: PathBuf, options: DataOptions) -> Dataset {
        let DataOptions { read, values, choices, negative, skip_unlabelled, by_position } = options;
        Dataset {
            path,
            kind: DatasetKind::Local,
            negative,
            skip_unlabelled,
            by_position,
            columns: choices.columns,
            drop: choices.drop,
            categorical: choices.categorical,
            numeric: choices.numeric,
            missing: values.missing,
            not_missing: values.not_missing,
            no_default_missing: values.no_default_missing,
            gaps: values.gaps,
            recode: values.recode,
            delimiter: read.delimiter,
            decimal: read.decimal,
            encoding: read.encoding,
            sheet: read.sheet,
            header_row: read.header_row,
            ..Dataset::default()
        }
    }
}
