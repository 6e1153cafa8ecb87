//! A file that an owner offers, and how it is to be read.

use std::path::PathBuf;

use eva_core::Party;
use eva_data::{DataOptions, Join, LinkRule, Reader, same_name};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::json;

use super::data_keys::WithoutDataKeys;
use super::texts;
use crate::common::failure::Result;
use crate::common::refusal::Mistake;
use crate::common::request::Split;

#[derive(Clone, Default, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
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
    pub weights: Option<String>,
    #[serde(alias = "class-weight")]
    pub class_weight: Option<ClassWeight>,
    #[serde(alias = "pool-below")]
    pub pool_below: Option<usize>,
    pub partition: Option<Split>,
    #[serde(default)]
    pub share_scored_labels: bool,
    /// The values of `--l2` that a fit may have, beside 0. Absent, it may have any.
    pub penalties: Option<Vec<f64>>,
    /// Whether models and metrics come from one version of the file, until it is renewed.
    pub frozen: Option<bool>,
    /// Every key that is one of the data options.
    #[serde(skip)]
    pub data: DataOptions,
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

    pub fn is_frozen(&self) -> bool {
        self.frozen == Some(true)
    }

    /// The same for two data sets that are read from one table.
    pub fn file(&self) -> String {
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        let sheet = self.data.read.sheet.as_ref().map(|sheet| format!("#{sheet}"));
        format!("{}{}", path.display(), sheet.unwrap_or_default())
    }

    /// How its rows are matched with the other owner's, if they are.
    pub fn join(&self) -> Option<Join> {
        let is_matched = (self.id.is_some() || !self.links().is_empty())
            && self.partition != Some(Split::Horizontal);
        is_matched.then_some(if self.data.is_join_hidden() { Join::Hidden } else { Join::Open })
    }

    pub fn links(&self) -> &[LinkRule] {
        &self.data.choices.link
    }

    /// Whether the column's cells can have a part in a result.
    pub fn uses_column(&self, name: &str) -> bool {
        let mut others =
            self.reserved_columns().chain(self.links().iter().flat_map(LinkRule::columns));
        self.data.choices.offers(name) || others.any(|other| same_name(other, name))
    }

    /// Every setting that has a say in what model the cells make.
    pub fn meaning(&self) -> String {
        let Dataset { data, positive, weights, pool_below, .. } = self;
        let (is_balanced, rows) =
            (self.class_weight.is_some(), (&data.negative, data.skip_unlabelled));
        let cells = (json!(data.values), &data.choices);
        format!(
            "{:?}",
            (cells, rows, data.is_join_hidden(), positive, weights, pool_below, is_balanced)
        )
    }

    /// The columns that have another job than to be a feature.
    pub fn reserved_columns(&self) -> impl Iterator<Item = &str> {
        [&self.id, &self.label, &self.weights].into_iter().flatten().map(String::as_str)
    }

    pub fn options(&self) -> DataOptions {
        self.data.clone()
    }

    /// Who reads what a job says of this data set.
    pub fn reader(&self) -> Reader {
        if self.kind == DatasetKind::Local { self.data.reader } else { Reader::Analyst }
    }

    /// The text and the table that is made of it are in memory together.
    pub fn memory_to_read(&self) -> u64 {
        self.path.metadata().map_or(0, |file| file.len().saturating_mul(3))
    }

    /// A file of `--local`.
    pub fn local(path: PathBuf, data: DataOptions) -> Dataset {
        Dataset { path, kind: DatasetKind::Local, data, ..Dataset::default() }
    }
}

impl<'de> Deserialize<'de> for Dataset {
    fn deserialize<D: Deserializer<'de>>(from: D) -> std::result::Result<Dataset, D::Error> {
        let mut data = DataOptions { reader: Reader::Operator, ..DataOptions::default() };
        // The inherent function, which `remote = "Self"` derives, reads the other keys.
        let dataset = Dataset::deserialize(WithoutDataKeys { from, options: &mut data })?;
        data.check().map_err(|why| D::Error::custom(why.worded(Reader::Operator)))?;
        Ok(Dataset { data, ..dataset })
    }
}
