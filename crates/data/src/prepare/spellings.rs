//! Categories that are probably one, spelled in two ways.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::categories::{Counts, joined};
use crate::text::folded;

/// Two categories of one column that differ only in accents, width or punctuation, or of which one is
/// the other's initial.
pub(crate) fn near_twins(counts: &Counts) -> Option<[String; 2]> {
    const ABBREVIATED: [&str; 6] = ["male", "female", "yes", "no", "true", "false"];
    let mut seen = HashMap::new();
    joined(counts).into_keys().find_map(|value| {
        let outline = outline(&value);
        let key = if ABBREVIATED.contains(&&*outline) { outline[..1].into() } else { outline };
        seen.insert(key, value.clone()).map(|earlier| [earlier, value])
    })
}

/// Keeps the signs that tell grades and bands apart, such as `A-` and `<5`.
pub(super) fn outline(value: &str) -> String {
    let value = folded(value);
    let is_joint = |c: char| " ._-'’/".contains(c);
    let has_digits = value.contains(|c: char| c.is_ascii_digit());
    let is_accent = |c: char| ('\u{300}'..='\u{36f}').contains(&c);
    let mut outline: String = value
        .nfkd()
        .filter(|&c| !is_accent(c) && (c != ' ') && (has_digits || !is_joint(c)))
        .collect();
    outline.extend(value.ends_with('-').then_some('-'));
    outline
}
