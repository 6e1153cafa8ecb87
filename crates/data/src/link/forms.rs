//! A cell without what two organisations write differently: case, accents, punctuation and titles.

use unicode_normalization::UnicodeNormalization;

const TITLES: [&str; 27] = [
    "mr",
    "mrs",
    "ms",
    "miss",
    "mx",
    "mstr",
    "master",
    "dr",
    "doctor",
    "prof",
    "professor",
    "sir",
    "dame",
    "lord",
    "lady",
    "rev",
    "revd",
    "hon",
    "herr",
    "frau",
    "mme",
    "mlle",
    "sra",
    "srta",
    "dott",
    "dhr",
    "mevr",
];
const SUFFIXES: [&str; 10] = ["jr", "jnr", "sr", "snr", "ii", "iii", "iv", "phd", "md", "esq"];

/// Letters and digits alone, in lower case and without accents.
pub(super) fn plain(cell: &str) -> String {
    words(without_decimals(cell)).concat()
}

/// The same without the titles around it. A lone `Lord` or `Dr` may be the name itself.
pub(super) fn name(cell: &str) -> String {
    let words = words(cell);
    let mut name = &words[..];
    while let [title, rest @ ..] = name
        && !rest.is_empty()
        && TITLES.contains(&title.as_str())
    {
        name = rest;
    }
    while let [rest @ .., suffix] = name
        && !rest.is_empty()
        && SUFFIXES.contains(&suffix.as_str())
    {
        name = rest;
    }
    name.concat()
}

pub(super) fn digits(cell: &str) -> String {
    without_decimals(cell).nfkd().filter(char::is_ascii_digit).collect()
}

/// The American Soundex of a [`name`]. One in another script has none, and stays as it is.
pub(super) fn soundex(name: String) -> String {
    const GROUPS: [&str; 6] = ["bfpv", "cgjkqsxz", "dt", "l", "mn", "r"];
    if !name.is_ascii() || name.is_empty() {
        return name;
    }
    let group = |letter: char| GROUPS.iter().zip('1'..).find(|(all, _)| all.contains(letter));
    let mut code = name[..1].to_owned();
    let mut last = name.chars().next().and_then(group);
    // A vowel parts two letters of one group, and `h` and `w` do not.
    for next in name.chars().skip(1).filter(|letter| !"hw".contains(*letter)).map(group) {
        code.extend(next.filter(|_| next != last).map(|(_, digit)| digit));
        last = next;
    }
    format!("{code:0<4.4}")
}

/// A column of whole numbers with a gap comes out of pandas as `2600.0`.
pub(super) fn without_decimals(cell: &str) -> &str {
    let whole = cell.strip_suffix(".0").or(cell.strip_suffix(",0"));
    whole.filter(|whole| whole.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(cell)
}

/// Hyphens and apostrophes do not end a word, or `Hon-Wai` would start with a title.
fn words(cell: &str) -> Vec<String> {
    let mut text = String::with_capacity(cell.len());
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    // Composing again keeps the marks that other scripts spell with.
    for letter in cell.nfkd().filter(|c| !is_accent(c)).nfc().flat_map(char::to_lowercase) {
        match letter {
            'ß' => text += "ss",
            'æ' => text += "ae",
            'œ' => text += "oe",
            'þ' => text += "th",
            'ø' => text.push('o'),
            'ł' => text.push('l'),
            'đ' | 'ð' => text.push('d'),
            'ħ' => text.push('h'),
            'ı' => text.push('i'),
            'ς' => text.push('σ'),
            // Apostrophes that Unicode counts as letters.
            '\u{2b9}'..='\u{2bf}' => {}
            _ if letter.is_alphanumeric() => text.push(letter),
            _ if letter.is_whitespace() || matches!(letter, '.' | ',') => text.push(' '),
            _ => {}
        }
    }
    text.split_whitespace().map(String::from).collect()
}
