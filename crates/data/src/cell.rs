//! What one cell holds: a number in the file's notation, a gap, or text.

use crate::{
    Decimal,
    limits::MAX_CELL_BYTES,
    settings::{DECIMAL, MISSING, NUMERIC},
    text::trimmed,
};

/// The category that the gaps of a text column form. Such a cell is itself a gap.
pub(crate) const GAP_CATEGORY: &str = "(missing)";
const GAPS: [&str; 8] = ["", "na", "n/a", "nan", "null", "?", "#n/a", GAP_CATEGORY];
/// Any whole number of this many digits is exactly an `f64`.
const EXACT_DIGITS: usize = 15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Number(f64),
    Gap,
    Text,
    /// Meant as a number, but unusable.
    Flawed(Flaw),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flaw {
    Infinite,
    /// Such as `1,234` in a file that does not show its decimal mark.
    Ambiguous,
    OtherDecimalMark,
    Decorated,
    /// Such as euros among dollars.
    OtherUnit,
    FormulaError,
    TooLong,
}

/// How a file writes numbers, and how sure that is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Notation {
    pub decimal: Decimal,
    /// Whether `1.234` could be either a fraction or a thousand.
    pub doubt_points: bool,
    /// Likewise for `1,234`.
    pub doubt_commas: bool,
}

impl Notation {
    pub fn certain(decimal: Decimal) -> Self {
        Self { decimal, doubt_points: false, doubt_commas: false }
    }

    /// Reads neighbouring cells into `out` while they are plain numbers, and leaves any other to
    /// [`Self::read`]. Returns how many cells it read, and their bytes with a separator each.
    #[inline(never)] // On its own, the loop keeps everything in registers.
    pub fn read_plain(self, text: &[u8], separator: u8, out: &mut [f64]) -> (usize, usize) {
        let (mut cells, mut start) = (0, 0);
        while cells < out.len() {
            if let Some(slots) = out[cells..].first_chunk_mut()
                && let Some(digits) = four_single_digits(text, start, separator)
            {
                (*slots, cells, start) = (digits, cells + 4, start + 8);
                continue;
            }
            let (whole, end) = append_digits(0, text, start);
            if text.get(end) == Some(&separator) && (1..=EXACT_DIGITS).contains(&(end - start)) {
                (out[cells], start) = (whole as f64, end + 1);
            } else if let Some((value, length)) = self.read_float(text, start, separator) {
                (out[cells], start) = (value, start + length + 1);
            } else {
                break;
            }
            cells += 1;
        }
        (cells, start)
    }

    #[inline(never)]
    fn read_float(self, text: &[u8], start: usize, separator: u8) -> Option<(f64, usize)> {
        const LONGEST: usize = 40;
        let rest = text.get(start..)?;
        let ends_at = |length| rest.get(length).is_none_or(|&next| next == separator);
        let mark = match self.decimal {
            Decimal::Point if !self.doubt_points => Some(b'.'),
            Decimal::Comma if !self.doubt_commas && separator != b',' => Some(b','),
            _ => None,
        };
        if let Some((value, length)) = mark.and_then(|mark| short_decimal(rest, mark))
            && ends_at(length)
        {
            return Some((value, length));
        }
        let (value, length) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
        let is_plain = ends_at(length) && (mark == Some(b'.') || !rest[..length].contains(&b'.'));
        (is_plain && length <= LONGEST && value.is_finite()).then_some((value, length))
    }

    pub fn read(self, cell: &str) -> Cell {
        let cell = trimmed(cell);
        if cell.len() > MAX_CELL_BYTES {
            return Cell::Flawed(Flaw::TooLong);
        }
        let other = match self.decimal {
            Decimal::Point => Decimal::Comma,
            Decimal::Comma => Decimal::Point,
        };
        if let Some(value) = number(cell, self.decimal) {
            let doubted = (self.doubt_points && cell.contains('.'))
                || (self.doubt_commas && cell.contains(','));
            if doubted && number(cell, other).is_some() {
                Cell::Flawed(Flaw::Ambiguous)
            } else if value.is_finite() {
                Cell::Number(value)
            } else {
                Cell::Flawed(Flaw::Infinite)
            }
        } else if is_gap(cell) {
            Cell::Gap
        } else if number(cell, other).is_some() {
            Cell::Flawed(Flaw::OtherDecimalMark)
        } else {
            flaw_in(cell).map_or(Cell::Text, Cell::Flawed)
        }
    }
}

impl Cell {
    /// Why this cell cannot stand where a number must, and what to do.
    pub fn complaint(self) -> String {
        let [point, comma] = ["point", "comma"].map(|mark| DECIMAL.set_to(mark));
        match self {
            Self::Number(_) => "the cell is a number among dates or text; correct it".into(),
            Self::Gap => "the cell is missing, and gaps cannot be filled here; fill it in".into(),
            Self::Text => "the cell is not a number; correct it".into(),
            Self::Flawed(Flaw::Infinite) => "the number is infinite; correct it".into(),
            Self::Flawed(Flaw::Ambiguous) => format!(
                "the number is ambiguous, as its mark could set off decimals or thousands; give \
                 {point} or {comma}"
            ),
            Self::Flawed(Flaw::OtherDecimalMark) => format!(
                "the number's decimal mark differs from the file's; correct it, or give {point} \
                 or {comma}"
            ),
            Self::Flawed(Flaw::Decorated) => format!(
                "the number has a currency sign, a percent sign or brackets; name the column in \
                 {NUMERIC} to read such numbers"
            ),
            Self::Flawed(Flaw::OtherUnit) => {
                "the number lacks the percent or currency sign that the column has; correct it"
                    .into()
            }
            Self::Flawed(Flaw::FormulaError) => {
                format!("the cell holds a spreadsheet error; correct it, or name it in {MISSING}")
            }
            Self::Flawed(Flaw::TooLong) => {
                format!("the cell is longer than the limit of {MAX_CELL_BYTES} bytes")
            }
        }
    }
}

/// Reads cells such as `0,0,1,0,` from `at` on in one step. Sparse and one-hot tables are mostly these.
#[inline(always)]
fn four_single_digits(text: &[u8], at: usize, separator: u8) -> Option<[f64; 4]> {
    const EACH_CELL: u64 = 0x0001_0001_0001_0001;
    let zeros = EACH_CELL * u64::from(u16::from_le_bytes([b'0', separator]));
    let digits = u64::from_le_bytes(*text.get(at..)?.first_chunk()?) ^ zeros;
    let excess = digits | digits.wrapping_add(EACH_CELL * 6);
    (excess & (EACH_CELL * 0xfff0) == 0)
        .then(|| [0, 16, 32, 48].map(|shift| f64::from((digits >> shift) as u8)))
}

/// The number such as `-12.5` that `text` starts with, and its length. The quotient of two exact
/// numbers is correctly rounded.
#[inline(always)]
fn short_decimal(text: &[u8], mark: u8) -> Option<(f64, usize)> {
    const POWERS: [f64; EXACT_DIGITS + 1] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let sign = usize::from(*text.first()? == b'-');
    let (whole, at_mark) = append_digits(0, text, sign);
    if text.get(at_mark) != Some(&mark) {
        return None;
    }
    let (digits, end) = append_digits(whole, text, at_mark + 1);
    let is_exact = (1..=EXACT_DIGITS).contains(&(end - sign - 1));
    is_exact.then(|| (digits as f64 / POWERS[end - at_mark - 1] * [1.0, -1.0][sign], end))
}

/// Extends `number` by the digits from `at` on, and says where they end.
#[inline(always)]
fn append_digits(mut number: i64, text: &[u8], mut at: usize) -> (i64, usize) {
    while let Some(digit @ 0..=9) = text.get(at).map(|byte| byte.wrapping_sub(b'0')) {
        number = number.wrapping_mul(10).wrapping_add(digit.into());
        at += 1;
    }
    (number, at)
}

pub(crate) fn is_gap(cell: &str) -> bool {
    let cell = trimmed(cell);
    GAPS.iter().any(|gap| cell.eq_ignore_ascii_case(gap))
}

/// Whether the cell is a number with either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| number(trimmed(cell), mark).is_some())
}

/// The correctly rounded value of a trimmed cell, whose thousands may be set off.
pub(crate) fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, thousands) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    let (sign, unsigned) = match cell.strip_prefix(['-', '−']) {
        Some(unsigned) => (-1.0, unsigned),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let separates =
        |c| c == thousands || matches!(c, ' ' | '\'' | '’' | '\u{a0}' | '\u{2009}' | '\u{202f}');
    let whole = unsigned.split([mark, 'e', 'E']).next()?;
    if let Some(separator) = whole.chars().find(|&c| separates(c))
        && !is_grouped(whole, separator)
    {
        return None;
    }
    let mut plain = Vec::with_capacity(unsigned.len());
    plain.extend(whole.chars().filter(|&c| !separates(c)).map(|c| c.min('\x7f') as u8));
    for c in unsigned[whole.len()..].chars() {
        plain.push(match c {
            _ if c == mark => b'.',
            '−' => b'-',
            '0'..='9' | 'e' | 'E' | '+' | '-' => c as u8,
            _ => return None,
        });
    }
    fast_float2::parse::<f64, _>(&plain).ok().map(|value| sign * value)
}

/// Whether the digits come in threes, or in the Indian manner as in `12,34,567`.
fn is_grouped(whole: &str, separator: char) -> bool {
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return false };
    let fits =
        |size| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && !first.starts_with('0')
        && last.len() == 3
        && (fits(3) || (separator == ',' && fits(2)))
}

/// Recognises text that stands for a number, which must not turn into a category unasked.
fn flaw_in(cell: &str) -> Option<Flaw> {
    const INFINITIES: [&str; 4] = ["inf", "infinity", "∞", "1.#inf"];
    let bare = cell.trim_matches(|c: char| c.is_whitespace() || is_decoration(c));
    if INFINITIES.iter().any(|word| bare.eq_ignore_ascii_case(word)) {
        Some(Flaw::Infinite)
    } else if is_spreadsheet_error(cell) {
        Some(Flaw::FormulaError)
    } else if cell.contains(|c| is_decoration(c) && c != '+') && is_number(bare) {
        Some(Flaw::Decorated)
    } else {
        None
    }
}

pub(crate) fn is_spreadsheet_error(cell: &str) -> bool {
    ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]
        .contains(&cell)
}

fn is_decoration(c: char) -> bool {
    matches!(c, '+' | '-' | '−' | '%' | '(' | ')' | '$' | '€' | '£' | '¥' | '₹')
}
