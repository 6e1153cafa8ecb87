//! A file that an owner offers, and how it is to be read.

use std::path::PathBuf;

use eva_core::Party;
use eva_data::{ColumnChoices, Decimal, Delimiter, ReadOptions, same_name};
use serde::Deserialize;

use crate::common::failure::{Result, refused};
use crate::common::request::Split;

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dataset {
    pub path: PathBuf,
    #[serde(default)]
    pub kind: DatasetKind,
    pub id: Option<String>,
    pub label: Option<String>,
    pub positive: Option<String>,
    pub weights: Option<String>,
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

impl Dataset {
    /// IDs and labels reach the client, so the client must not be free to pick the column.
    pub fn admit_column(
        &self,
        party: Party,
        role: &str,
        declared: &Option<String>,
        name: &str,
    ) -> Result<()> {
        if self.kind == DatasetKind::Local
            || declared.as_ref().is_some_and(|own| same_name(own, name))
        {
            return Ok(());
        }
        Err(refused(format!("{party}'s config does not name {name:?} as this data set's `{role}`")))
    }

    /// The columns that have another job than to be a feature.
    pub fn reserved_columns(&self) -> impl Iterator<Item = &str> {
        [&self.id, &self.label, &self.weights].into_iter().flatten().map(String::as_str)
    }

    pub fn read_options(&self) -> ReadOptions {
        let Dataset { delimiter, decimal, encoding, sheet, header_row, .. } = self.clone();
        ReadOptions { delimiter, decimal, encoding, sheet, header_row }
    }

    pub fn choices(&self) -> ColumnChoices {
        let Dataset { columns, drop, categorical, numeric, .. } = self.clone();
        ColumnChoices { columns, drop, categorical, numeric }
    }
}
