//! Lists as they are typed on a command line, where a comma may also be part of a name.

use crate::text::trimmed;

/// A name with more commas than this must be given on its own.
const MOST_COMMAS_IN_A_NAME: usize = 8;

/// Splits `list` at its commas, except for those inside a name that `is_column` knows.
pub fn split_names(list: &str, is_column: impl Fn(&str) -> bool) -> Vec<String> {
    if is_column(list) {
        return vec![list.to_owned()];
    }
    let pieces: Vec<&str> = list.split(',').collect();
    let (mut names, mut rest) = (Vec::new(), &pieces[..]);
    while !rest.is_empty() {
        let mut lengths = (2..=rest.len().min(MOST_COMMAS_IN_A_NAME + 1)).rev();
        let length = lengths.find(|&length| is_column(&rest[..length].join(","))).unwrap_or(1);
        names.push(rest[..length].join(","));
        rest = &rest[length..];
    }
    names
}

/// Splits `-9999,age=98,99` into `-9999`, `age=98` and `age=99`.
pub fn split_codes(list: &str, is_column: impl Fn(&str) -> bool) -> Vec<String> {
    let (mut codes, mut column, mut rest) = (Vec::new(), "", list);
    while !rest.is_empty() {
        let mut ends = rest.match_indices('=').map(|(at, _)| at);
        let unknown = ends.clone().next().filter(|&at| at > 0 && !rest[..at].contains(','));
        if let Some(at) = ends.find(|&at| is_column(&rest[..at])).or(unknown) {
            (column, rest) = rest.split_at(at + 1);
        }
        let (code, after) = rest.split_once(',').unwrap_or((rest, ""));
        if !trimmed(code).is_empty() {
            codes.push(format!("{column}{code}"));
        }
        rest = after;
    }
    codes
}
