//! Dates in any usual spelling, as `YYYYMMDD`. Which of day and month comes first is never guessed.

use super::forms::without_decimals;
use crate::dates::{days_in_month, month_named};

/// Of a date such as `03/04/1980`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

/// A date as it was written.
#[derive(Clone, Copy)]
pub(super) struct Written {
    year: u32,
    numbers: [u32; 2],
    /// Absent unless the spelling itself shows it.
    order: Option<Order>,
}

impl Written {
    /// A year must have four digits. A time of day is passed over.
    pub fn read(cell: &str) -> Option<Written> {
        let cell = without_decimals(without_time(cell)).to_lowercase();
        let fields = fields(&cell);
        let number = |field: &str| field.parse().ok().filter(|_| field.len() <= 2);
        let date = |year: &str, numbers: [Option<u32>; 2], order| {
            let year = year.parse().ok().filter(|_| year.len() == 4)?;
            Some(Written { year, numbers: [numbers[0]?, numbers[1]?], order })
        };
        let month = |field| number(field).or_else(|| month_named(field));
        match fields[..] {
            // No month is 18, 19 or 20, so the year's place is plain.
            [all] if all.len() == 8 && all.is_ascii() => match &all[4..6] {
                "18" | "19" | "20" => date(&all[4..], [&all[..2], &all[2..4]].map(number), None),
                mm => date(&all[..4], [mm, &all[6..]].map(number), Some(Order::MonthFirst)),
            },
            [year, mm, dd] if year.len() == 4 && year.parse::<u32>().is_ok() => {
                date(year, [month(mm), number(dd)], Some(Order::MonthFirst))
            }
            [first, second, year] => match [first, second].map(month_named) {
                [Some(mm), _] => date(year, [Some(mm), number(second)], Some(Order::MonthFirst)),
                [_, Some(mm)] => date(year, [number(first), Some(mm)], Some(Order::DayFirst)),
                _ => date(year, [first, second].map(number), None),
            },
            _ => None,
        }
    }

    /// `YYYYMMDD`, if there is such a day.
    pub fn digits(self, columns_order: Order) -> Option<String> {
        let Written { year, numbers: [first, second], order } = self;
        let [month, day] = match order.unwrap_or(columns_order) {
            Order::DayFirst => [second, first],
            Order::MonthFirst => [first, second],
        };
        let exists = year > 0
            && (1..=12).contains(&month)
            && (1..=days_in_month(year, month)).contains(&day);
        exists.then(|| format!("{year:04}{month:02}{day:02}"))
    }
}

/// The order that a column's dates show. None if some could be read either way, and the others
/// show neither order or both.
pub(super) fn shown_order(dates: impl Iterator<Item = Written>) -> Option<Order> {
    let [mut day_first, mut month_first, mut doubtful] = [false; 3];
    for date in dates.filter(|date| date.order.is_none()) {
        match date.numbers {
            [13..=31, 1..=12] => day_first = true,
            [1..=12, 13..=31] => month_first = true,
            [first @ 1..=12, second @ 1..=12] => doubtful |= first != second,
            _ => {}
        }
    }
    match (day_first, month_first) {
        (true, false) => Some(Order::DayFirst),
        (false, true) => Some(Order::MonthFirst),
        (false, false) if !doubtful => Some(Order::DayFirst),
        _ => None,
    }
}

fn without_time(cell: &str) -> &str {
    let before_colon = cell.split_once(':').map(|(before, _)| before);
    before_colon.and_then(|before| before.rsplit_once([' ', 'T'])).map_or(cell, |(date, _)| date)
}

/// The runs of digits and of letters, as in `3rd March 1980` and `03mar1980`.
fn fields(cell: &str) -> Vec<&str> {
    let (mut fields, mut rest) = (Vec::new(), cell);
    while let Some(first) = rest.chars().next() {
        let kind = |c: char| (c.is_ascii_digit(), c.is_alphabetic());
        let field;
        (field, rest) = rest.split_at(rest.find(|c| kind(c) != kind(first)).unwrap_or(rest.len()));
        if kind(first) != (false, false) && !["st", "nd", "rd", "th", "of"].contains(&field) {
            fields.push(field);
        }
    }
    fields
}
