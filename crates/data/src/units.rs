//! Numbers as accountants write them: `12.5%`, `$1,200`, `(300)`, `45 EUR`.

use crate::{
    cell::{Cell, Flaw, Notation, is_number},
    text::trimmed,
};

pub(crate) const PERCENT: &str = "%";
/// Stands for the unit of `36:30:00`, which is read in days as a spreadsheet does.
const CLOCK: &str = "h:mm";
/// Longer signs come before those that they end in.
const SIGNS: [&str; 24] = [
    PERCENT, "US$", "CA$", "AU$", "NZ$", "HK$", "R$", "C$", "A$", "$", "€", "£", "¥", "￥", "₹",
    "₩", "₽", "₺", "₪", "zł", "Kč", "kr.", "kr", "Ft",
];

/// A number without what stands around it.
pub(crate) struct Amount<'a> {
    pub digits: &'a str,
    /// Empty if there are only brackets or a closing minus.
    pub unit: &'a str,
    is_negative: bool,
}

impl Amount<'_> {
    pub fn of(cell: &str) -> Option<Amount<'_>> {
        let mut amount = Amount { digits: trimmed(cell), unit: "", is_negative: false };
        if days_on_clock(amount.digits).is_some() {
            return Some(Amount { unit: CLOCK, ..amount });
        }
        // The minus may stand outside the unit or inside it.
        amount.take_minus();
        amount.take_unit();
        if amount.digits == "-" && !amount.unit.is_empty() {
            return Some(Amount { digits: "0", ..amount });
        }
        amount.take_minus();
        let is_decorated = amount.is_negative || !amount.unit.is_empty();
        let is_unsigned = !amount.digits.starts_with(['-', '−']);
        (is_decorated && is_unsigned && is_number(amount.digits)).then_some(amount)
    }

    fn take_minus(&mut self) {
        let text = self.digits;
        let rest = (text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')))
            .or(text.strip_prefix(['-', '−']))
            .or(text.strip_suffix('-').filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit())));
        if let Some(rest) = rest.filter(|_| !self.is_negative) {
            (self.digits, self.is_negative) = (trimmed(rest), true);
        }
    }

    fn take_unit(&mut self) {
        let text = self.digits.strip_prefix('+').unwrap_or(self.digits);
        // A currency's code needs a space, or `ABC123` would be an amount.
        let is_code = |word: &&str| word.len() == 3 && word.bytes().all(|b| b.is_ascii_uppercase());
        let mut words = text.split_whitespace();
        let codes = [words.next(), words.next_back()].into_iter().flatten().filter(is_code);
        for unit in SIGNS.into_iter().chain(codes) {
            if let Some(rest) = text.strip_prefix(unit).or(text.strip_suffix(unit)) {
                (self.digits, self.unit) = (trimmed(rest), unit);
                return;
            }
        }
    }
}

/// The cell's value, if it is a decorated number. A percentage is a fraction, as in a workbook.
pub(crate) fn read(notation: Notation, cell: &str, unit: &str) -> Option<Cell> {
    let amount = Amount::of(cell)?;
    if amount.unit != unit && (!amount.unit.is_empty() || unit == PERCENT) {
        return Some(Cell::Flawed(Flaw::OtherUnit));
    }
    if unit == CLOCK {
        return days_on_clock(amount.digits).map(Cell::Number);
    }
    Some(match notation.read(amount.digits) {
        Cell::Number(value) => {
            // Dividing by 100 would round twice, and give another number than 0.832 for 83.2%.
            let value = if unit == PERCENT { format!("{value}e-2").parse().ok()? } else { value };
            Cell::Number(if amount.is_negative { -value } else { value })
        }
        flawed => flawed,
    })
}

/// `H:MM` or `H:MM:SS`, with any number of hours.
fn days_on_clock(cell: &str) -> Option<f64> {
    let (sign, cell) = cell.strip_prefix('-').map_or((1.0, cell), |rest| (-1.0, rest));
    let (hours, rest) = cell.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let hours: u32 = hours.parse().ok()?;
    let minutes: u8 = minutes.parse().ok().filter(|&m| m < 60 && minutes.len() == 2)?;
    let seconds: f64 = seconds.parse().ok().filter(|s| (0.0..60.0).contains(s))?;
    Some(sign * (f64::from(hours) * 3600.0 + f64::from(minutes) * 60.0 + seconds) / 86_400.0)
}
