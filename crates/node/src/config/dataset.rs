//! A table that an owner offers, and how it is to be read.

use std::path::PathBuf;

use eva_core::Party;
use eva_data::{DataOptions, Join, LinkRule, Reader, same_name};
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::json;

use super::data_keys::WithoutDataKeys;
use super::supply::Supply;
use super::texts;
use crate::common::failure::Result;
use crate::common::refusal::Mistake;
use crate::common::request::Split;

#[derive(Clone, Default, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub struct Dataset {
    /// These three keys become `supply` as they are read.
    path: Option<PathBuf>,
    command: Option<Vec<String>>,
    #[serde(alias = "command-seconds")]
    command_seconds: Option<u64>,
    #[serde(skip)]
    pub supply: Supply,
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
    /// Whether a vertical fit withholds the estimates that would show a count under `min_cell_rows`.
    #[serde(default)]
    pub withhold_small_cells: bool,
    /// Whether clients see its columns' names, kinds and common values. Absent, those with `study` do.
    pub codebook: Option<bool>,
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
        let sheet = self.data.read.sheet.as_ref().map(|sheet| format!("#{sheet}"));
        format!("{}{}", self.supply.identity(), sheet.unwrap_or_default())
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

    /// A file of `--local`.
    pub fn local(path: PathBuf, data: DataOptions) -> Dataset {
        Dataset { supply: Supply::File(path), kind: DatasetKind::Local, data, ..Dataset::default() }
    }

    /// Whether only their order ties its rows to the other owner's.
    pub fn pairs_by_position(&self) -> bool {
        self.id.is_none() && self.links().is_empty() && self.partition != Some(Split::Horizontal)
    }

    fn check_command(&self) -> std::result::Result<(), &'static str> {
        match self.supply {
            Supply::Command(_) if self.kind == DatasetKind::Numbers => {
                Err("the operands of `op` come from a `path`, and not from a `command`")
            }
            Supply::Command(_) if self.pairs_by_position() && !self.data.by_position => Err(
                "a database gives its rows in any order, so a data set with a `command` needs `id` \
                 or `link`, or `by_position = true` if the command keeps the other owner's order",
            ),
            _ => Ok(()),
        }
    }
}

impl<'de> Deserialize<'de> for Dataset {
    fn deserialize<D: Deserializer<'de>>(from: D) -> std::result::Result<Dataset, D::Error> {
        let mut data = DataOptions { reader: Reader::Operator, ..DataOptions::default() };
        // The inherent function, which `remote = "Self"` derives, reads the other keys.
        let mut dataset = Dataset::deserialize(WithoutDataKeys { from, options: &mut data })?;
        data.check().map_err(|why| D::Error::custom(why.worded(Reader::Operator)))?;
        let (path, command) = (dataset.path.take(), dataset.command.take());
        let supply = Supply::of_keys(path, command, dataset.command_seconds.take());
        let dataset = Dataset { data, supply: supply.map_err(D::Error::custom)?, ..dataset };
        dataset.check_command().map_err(D::Error::custom)?;
        Ok(dataset)
    }
}
