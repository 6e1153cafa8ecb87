//! `--id`, whose values may start with `alice:` or `bob:`.

/// Every `--id` as one text, with the columns for both owners first.
pub fn key(values: &[String]) -> Option<String> {
    let mut values = values.to_vec();
    values.sort_by_key(|value| value.starts_with("alice:") || value.starts_with("bob:"));
    (!values.is_empty()).then(|| values.join(","))
}
