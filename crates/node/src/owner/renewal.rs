//! `renew`: the operator accepts a frozen data set's file as it is now.

use std::io;
use std::path::Path;

use eva_data::{Reader, Table};
use serde_json::json;

use super::loading::load_blocking;
use super::state::audit::Record;
use super::state::content::{Change, Content};
use super::state::files::StateLock;
use super::state::frozen::{Freezer, Frozen};
use super::state::hash_key::HashKey;
use crate::common::failure::{Result, refused, require};
use crate::config::dataset::Dataset;
use crate::config::nodes::{Duties, ServiceConfig};

/// A client with results from two versions that differ by fewer rows can often read those rows.
const FEW_ROWS: usize = 100;

/// What [`ServiceConfig::renew`] found.
#[non_exhaustive]
pub struct Renewal {
    /// How much has changed, and what was done about it.
    pub account: String,
    /// What the change gives away.
    pub caution: Option<String>,
}

impl ServiceConfig {
    /// Lets clients' models and metrics come from the data set's file as it is now. With `is_trial`,
    /// only says what that would change. A running service needs no reload.
    pub fn renew(&self, name: &str, is_trial: bool) -> Result<Renewal> {
        let Duties::Owner(config) = &self.duties else {
            return Err(refused("the CS holds no data"));
        };
        let dataset = config
            .rules
            .datasets
            .get(name)
            .ok_or_else(|| refused(format!("there is no data set `{name}`")))?;
        require(dataset.is_frozen(), || {
            format!(
                "data set `{name}` is not frozen, so jobs use its file as it is: see `frozen` in docs/configuration.md"
            )
        })?;
        let table = load_blocking(dataset, &self.limits).map_err(|why| {
            refused(format!("{}: {}", dataset.supply, why.worded(Reader::Operator)))
        })?;
        let unusable = |error| refused(format!("cannot use {}: {error}", config.state.display()));
        let freezer = Freezer { state: &config.state, name, dataset };
        let said = |account| Ok(Renewal { account, caution: None });
        let Some((content, frozen)) = compare(freezer, &table).map_err(unusable)? else {
            return said(format!(
                "No job has used data set `{name}` yet. The first one will freeze it."
            ));
        };
        let Some(change) = content.change_since(&frozen.content) else {
            return said(format!(
                "Data set `{name}` is as it was when it was frozen, at {}.",
                frozen.since
            ));
        };
        if !is_trial {
            let Change { rows, moved, edited, .. } = change;
            let details = json!({ "rows": rows, "added_or_removed": moved, "edited": edited });
            Record::of_renewal(config, name).write("renewed", details)?;
            let lock = StateLock::take(&config.state).map_err(unusable)?;
            freezer.replace(&content, &lock).map_err(unusable)?;
        }
        let verdict =
            if is_trial { "Nothing was renewed." } else { "Jobs now use the new version." };
        let account = format!(
            "Since data set `{name}` was frozen, at {}:\n{}\n{verdict}",
            frozen.since,
            describe(&change)
        );
        let changed = change.moved.zip(change.edited).map(|(moved, edited)| moved + edited);
        let caution = changed.filter(|rows| (1..FEW_ROWS).contains(rows)).map(|_| {
            "so few rows have changed that a client with a result from each version may work out those \
             rows, at both owners. Renew seldom, after many changes".into()
        });
        Ok(Renewal { account, caution })
    }
}

/// For `check` and `add-data`: why models and metrics would be refused, if `table` has changed since
/// it was frozen. It is not interpreted yet.
pub fn frozen_problem(
    state: &Path,
    name: &str,
    dataset: &Dataset,
    table: &Table,
) -> Option<String> {
    if !dataset.is_frozen() {
        return None;
    }
    match compare(Freezer { state, name, dataset }, table) {
        Err(error) => Some(format!("its frozen version cannot be read: {error}")),
        Ok(found) => found.and_then(|(content, frozen)| content.change_since(&frozen.content)).map(|_| {
            format!("it has changed since it was frozen, so it gives no model or metrics until `renew {name}`")
        }),
    }
}

/// The table's content and the frozen one, if there is one. Nothing is written.
fn compare(freezer: Freezer, table: &Table) -> io::Result<Option<(Content, Frozen)>> {
    let Some(key) = HashKey::read(freezer.state)? else { return Ok(None) };
    let content = Content::of(&key, freezer.dataset, table);
    Ok(freezer.in_force(&content)?.map(|frozen| (content, frozen)))
}

fn describe(Change { rows: [before, now], moved, edited, columns }: &Change) -> String {
    let count = |rows: usize| match rows {
        0 => "no rows".into(),
        1 => "1 row".into(),
        _ => format!("about {rows} rows"),
    };
    let mut lines = vec![format!("it had {before} rows, and has {now}")];
    lines.push(match moved {
        Some(moved) => {
            let swapped = (moved - before.abs_diff(*now)) / 2;
            let [added, removed] = [now.saturating_sub(*before), before.saturating_sub(*now)]
                .map(|rows| count(rows + swapped));
            format!("{added} added, and {removed} removed")
        }
        None => "thousands of rows added or removed".into(),
    });
    lines.extend(match (moved, edited) {
        (_, Some(edited)) => Some(format!("{} edited", count(*edited))),
        (Some(_), None) => Some("most rows, or thousands, edited".into()),
        (None, None) => None,
    });
    lines.extend(
        (!columns.is_empty()).then(|| format!("changed or new columns: {}", columns.join(", "))),
    );
    Vec::from_iter(lines.iter().map(|line| format!("- {line}"))).join("\n")
}
