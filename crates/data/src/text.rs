//! Comparing and showing users' text.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use crate::note::MARKS;

/// Whether two column names are the same, apart from stray spaces, letter case and Unicode form.
pub fn same_name(a: &str, b: &str) -> bool {
    folded(a) == folded(b)
}

/// A test of whether a name is among `names`, as [`same_name`] compares them.
pub fn is_among(names: &[String]) -> impl Fn(&str) -> bool + use<> {
    let names: HashSet<String> = names.iter().map(|name| folded(name)).collect();
    move |name| names.contains(&folded(name))
}

/// The form in which names, categories and classes are compared.
pub fn folded(text: &str) -> String {
    let words: Vec<&str> = trimmed(text).split_whitespace().collect();
    normalised(&words.join(" ").to_lowercase())
}

/// Trimmed, and in Unicode's composed form.
pub(crate) fn normalised(text: &str) -> String {
    let text = trimmed(text);
    if text.is_ascii() { text.to_owned() } else { text.nfc().collect() }
}

pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(is_space)
}

/// Includes the invisible characters that pasting leaves behind.
pub(crate) fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
}

/// The lower-case words of a name such as `customer_id` or `customerID`.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for c in name.chars() {
        if after_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        after_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Shortened, and with nothing that a terminal would act on.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => escaped(&text[..end]) + "…",
        None => escaped(text),
    }
}

/// With nothing that a terminal would act on.
pub(crate) fn escaped(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let turns_text = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || turns_text || MARKS.contains(&c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", printable(text))
}

/// The first `most` items, quoted, and how many more there are.
pub(crate) fn listed(items: impl IntoIterator<Item: AsRef<str>>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(most).map(|item| quoted(item.as_ref())).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `1 cell`, `2 cells`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
