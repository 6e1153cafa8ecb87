//! What clerks and programs enter when they do not know. Two such cells are not one person.

const WORDS: [&str; 19] = [
    "na",
    "nk",
    "nil",
    "none",
    "null",
    "missing",
    "unk",
    "unknown",
    "notknown",
    "notgiven",
    "notstated",
    "notavailable",
    "notapplicable",
    "refused",
    "redacted",
    "tbc",
    "tbd",
    "test",
    "unbekannt",
];
const NAMES: [&str; 17] = [
    "anon",
    "anonymous",
    "baby",
    "babyboy",
    "babygirl",
    "infant",
    "newborn",
    "noname",
    "nofirstname",
    "nolastname",
    "fnu",
    "lnu",
    "johndoe",
    "janedoe",
    "patient",
    "testpatient",
    "dummy",
];
/// The first and last days of calendars in spreadsheets and databases.
const DATES: [&str; 10] = [
    "00010101", "17530101", "18000101", "18991230", "18991231", "19000101", "19010101", "19700101",
    "99990101", "99991231",
];

/// Of a cell's letters and digits.
pub(super) fn is_placeholder(text: &str) -> bool {
    let is_all = |sign: char, least| text.len() >= least && text.chars().all(|c| c == sign);
    WORDS.contains(&text)
        || is_all('x', 3)
        || is_all('0', 4)
        || is_all('9', 5)
        || ('1'..='8').any(|digit| is_all(digit, 7))
        || (text.len() >= 8 && ["01234567890", "9876543210"].iter().any(|run| run.contains(text)))
        || is_default_date(text)
        // The British postcodes for "no fixed abode" and "not known".
        || text.starts_with("zz99")
}

pub(super) fn is_placeholder_name(name: &str) -> bool {
    NAMES.contains(&name) || name == "xx"
}

/// In any order of year, month and day.
fn is_default_date(digits: &str) -> bool {
    let is_it = |date: &&str| {
        let (year, month, day) = (&date[..4], &date[4..6], &date[6..]);
        let rest = digits.strip_suffix(year).map(|rest| rest.split_at(2));
        digits == *date || rest == Some((day, month)) || rest == Some((month, day))
    };
    digits.len() == 8 && digits.is_ascii() && DATES.iter().any(is_it)
}
