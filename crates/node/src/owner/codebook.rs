//! What an analyst needs to write a plan: a data set's columns, their kinds and their common values.

use std::collections::BTreeMap;

use eva_data::{ColumnKind, Table};
use eva_wire::Link;

use super::loading::{load, memory_to_load};
use crate::common::failure::role_of;
use crate::common::inquiry::CodebookEntry;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::nodes::OwnerConfig;
use crate::config::policy::{ClientGrant, Permission};
use crate::running::node::Node;

/// A column of numbers with no more values than this is likely one of codes, and they are listed.
const MOST_CODES: usize = 12;
/// The fewest rows that a listed value has, whatever the policy.
const LEAST_ROWS: usize = 5;

/// The columns that a formula may name, and those that identify rows.
pub fn offered_columns(dataset: &Dataset, table: &Table) -> (Vec<String>, Vec<String>) {
    let keys = Vec::from_iter(dataset.id.iter().flat_map(|id| table.key_columns(id)));
    let reserved =
        Vec::from_iter(keys.iter().map(String::as_str).chain(dataset.reserved_columns()));
    (table.chosen_columns(&dataset.data.choices, &reserved), keys)
}

/// There is none if the owner has not agreed, or cannot read the data. A pipe's contents are a job's.
pub async fn codebook(
    node: &Node,
    config: &OwnerConfig,
    (grant, client): (&ClientGrant, &Link),
    dataset: &Dataset,
) -> Option<Vec<CodebookEntry>> {
    let is_agreed = dataset.codebook.unwrap_or(config.rules.grants(grant, Permission::Study));
    let can_read = dataset.kind == DatasetKind::Table
        && dataset.supply.path().is_none_or(|path| path.is_file());
    (is_agreed && can_read).then_some(())?;
    node.limits.admit(role_of(config.party), memory_to_load(dataset)).ok()?;
    let _slot = node.slots.take(format!("a codebook for {}", grant.name), &[client]).await.ok()?;
    let options = dataset.options();
    let mut table = load(dataset, &options.read, &node.limits).await.ok()?;
    table.interpret(options.values, &options.choices.numeric).ok()?;

    let least =
        config.rules.policy.min_cell_rows.max(dataset.pool_below.unwrap_or(0)).max(LEAST_ROWS);
    let rows = Vec::from_iter(0..table.rows());
    let entry = |name: String| {
        let (kind, categories) = match table.kind_of(&name, &rows, &options.choices).ok()? {
            ColumnKind::Text => {
                ("category", common(table.texts(&name, &rows).ok()?.flatten(), least))
            }
            ColumnKind::Days => ("date", Vec::new()),
            kind => ("number", common_codes(&table.numbers(&name, &rows, kind).ok()?, least)),
        };
        Some(CodebookEntry { name, kind: kind.into(), categories })
    };
    Some(offered_columns(dataset, &table).0.into_iter().filter_map(entry).collect())
}

/// In sorted order, which says nothing of their counts.
fn common<T: Ord>(cells: impl Iterator<Item = T>, least: usize) -> Vec<T> {
    let mut counts = BTreeMap::new();
    cells.for_each(|cell| *counts.entry(cell).or_insert(0) += 1);
    counts.into_iter().filter(|own| own.1 >= least).map(|own| own.0).collect()
}

fn common_codes(numbers: &[f64], least: usize) -> Vec<String> {
    let cells = || numbers.iter().filter(|own| !own.is_nan());
    let codes = || cells().map(|&own| own as i64);
    let are_codes = cells().all(|own| own.fract() == 0.0) && common(codes(), 1).len() <= MOST_CODES;
    common(codes().filter(|_| are_codes), least).iter().map(i64::to_string).collect()
}
