//! Recognising dates and times, and counting days in those that are unambiguous.

use crate::text::{trimmed, words};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Whether the cell looks like a date or a time of day, in any common order.
pub(crate) fn is_date(cell: &str) -> bool {
    let cell = trimmed(cell);
    (4..=40).contains(&cell.len())
        && cell.bytes().filter(u8::is_ascii_digit).count() >= 2
        && (is_numeric_date(cell) || is_time(cell) || names_a_month(cell))
}

fn is_numeric_date(cell: &str) -> bool {
    let date = cell.split([' ', 'T', ',']).next().unwrap_or(cell);
    ['-', '/', '.'].into_iter().any(|separator| match fields(date, separator).as_deref() {
        Some([1000..=2999, 1..=12, 1..=31]) => true,
        Some(&[a @ 1..=31, b @ 1..=31, 1000..=2999]) => a.min(b) <= 12,
        Some(&[a @ 1..=31, b @ 1..=31, 0..=99]) => a.min(b) <= 12 && date.len() >= 6,
        Some([1900..=2199, 1..=12] | [1..=12, 1900..=2199]) => separator != '.',
        _ => false,
    })
}

fn is_time(cell: &str) -> bool {
    let time = cell.split([' ', '.']).next().unwrap_or(cell);
    let two_digit_end = time.rsplit(':').next().is_some_and(|last| last.len() == 2);
    two_digit_end
        && matches!(fields(time, ':').as_deref(), Some([0..=24, 0..=59] | [_, 0..=59, 0..=59]))
}

fn names_a_month(cell: &str) -> bool {
    let words = words(cell);
    let is_month = |word: &String| month_named(word).is_some();
    let numbers = words.iter().filter(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    words.iter().any(is_month) && 2 * numbers.count() >= words.len()
}

/// The days since 1970-01-01 of `YYYY-MM-DD`, which `HH:MM` or `HH:MM:SS` may follow.
pub(crate) fn days(cell: &str) -> Option<f64> {
    let cell = trimmed(cell);
    let (date, time) = cell.split_once([' ', 'T']).unwrap_or((cell, "0:0"));
    let [year @ 1000..=9999, month @ 1..=12, day] = fields(date, '-')?[..] else { return None };
    let seconds = match fields(time, ':')?[..] {
        [hour @ 0..24, minute @ 0..60] => (hour * 60 + minute) * 60,
        [hour @ 0..24, minute @ 0..60, second @ 0..60] => (hour * 60 + minute) * 60 + second,
        _ => return None,
    };
    let (first, length) = (first_of_month(year, month), days_in_month(year, month));
    let days = f64::from(first) - f64::from(first_of_month(1970, 1)) + f64::from(day) - 1.0;
    (1..=length).contains(&day).then_some(days + f64::from(seconds) / 86_400.0)
}

/// Of a month from 1 to 12, in a year from 1 on.
pub(crate) fn days_in_month(year: u32, month: u32) -> u32 {
    first_of_month(year, month + 1) - first_of_month(year, month)
}

/// From 1, for a month's English name in lower case, or three letters of it or more.
pub(crate) fn month_named(word: &str) -> Option<u32> {
    let named = MONTHS.iter().zip(1..).find(|(name, _)| word.len() >= 3 && name.starts_with(word));
    named.map(|(_, month)| month)
}

/// Counts years from March, which puts each leap day at a year's end.
fn first_of_month(year: u32, month: u32) -> u32 {
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5
}

fn fields(text: &str, separator: char) -> Option<Vec<u32>> {
    text.split(separator).map(|field| field.parse().ok()).collect()
}
