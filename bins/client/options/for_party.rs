//! Options whose values may start with `alice:` or `bob:`.

use std::fmt::Display;
use std::str::FromStr;

use anyhow::{Result, anyhow};
use eva_core::Party;

/// Those of `values` that are meant for `party`, or for both.
pub fn all(values: &[String], party: Party) -> impl Iterator<Item = &str> {
    let [own, other] = party.ordered("alice:", "bob:");
    let meant = values.iter().filter(move |value| !value.starts_with(other));
    meant.map(move |value| value.strip_prefix(own).unwrap_or(value))
}

/// The last of them.
pub fn last<T: FromStr<Err: Display>>(
    values: &[String],
    flag: &str,
    party: Party,
) -> Result<Option<T>> {
    all(values, party).last().map(str::parse).transpose().map_err(|why| anyhow!("{flag}: {why}"))
}

/// Every `--id` as one text, with the columns for both owners first.
pub fn key(values: &[String]) -> Option<String> {
    let mut values = values.to_vec();
    values.sort_by_key(|value| value.starts_with("alice:") || value.starts_with("bob:"));
    (!values.is_empty()).then(|| values.join(","))
}
