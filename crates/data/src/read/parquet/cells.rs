//! An unpacked column. Numbers stay numbers, and become text only where that is asked for.

use std::{fmt::Write, sync::OnceLock};

use crate::Decimal;

const BLOCK_ROWS: usize = 1024;
/// A double holds any number of this many digits so that it is written back the same.
const EXACT_DIGITS: usize = 15;
const LEAST_INEXACT: u128 = 10_u128.pow(EXACT_DIGITS as u32);

pub(crate) struct Cells {
    /// One for each row, with NaN for a gap. A column of text has none.
    numbers: Vec<f64>,
    /// How many decimals a number is written with, if that is fixed.
    scale: Option<usize>,
    decimal: Decimal,
    blocks: Vec<OnceLock<Block>>,
}

/// The text of neighbouring cells.
#[derive(Default)]
struct Block {
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    /// Nothing for text, and NaN for a gap.
    #[inline]
    pub fn number(&self, row: usize) -> Option<f64> {
        self.numbers.get(row).copied()
    }

    #[inline]
    pub fn text(&self, row: usize) -> &str {
        let (index, place) = (row / BLOCK_ROWS, row % BLOCK_ROWS);
        let Block { text, ends } = self.blocks[index].get_or_init(|| self.written(index));
        &text[place.checked_sub(1).map_or(0, |before| ends[before])..ends[place]]
    }

    #[cold]
    fn written(&self, index: usize) -> Block {
        let mut block = Block::default();
        for &number in self.numbers.iter().skip(index * BLOCK_ROWS).take(BLOCK_ROWS) {
            let out = &mut block.text;
            let _ = match self.scale {
                _ if number.is_nan() => Ok(()),
                Some(scale @ 1..) => write!(out, "{number:.scale$}"),
                // That is how an ID shows that it may have been rounded.
                _ if number.abs() >= LEAST_INEXACT as f64 => write!(out, "{number:.1}"),
                _ if number == number as i64 as f64 => {
                    out.write_str(itoa::Buffer::new().format(number as i64))
                }
                _ => write!(out, "{number}"),
            };
            block.ends.push(block.text.len());
        }
        if self.decimal == Decimal::Comma {
            block.text = block.text.replace('.', ",");
        }
        block
    }
}

/// Takes a column's cells from the top. They are numbers until one has to be text.
pub(super) struct Builder {
    cells: Cells,
    /// Present once the column is text.
    blocks: Option<Vec<Block>>,
    /// 10 to the power of the scale.
    divisor: f64,
}

impl Builder {
    pub fn of_numbers(rows: usize, scale: Option<usize>, decimal: Decimal) -> Builder {
        let cells = Cells { numbers: Vec::with_capacity(rows), scale, decimal, blocks: Vec::new() };
        let divisor = (0..scale.unwrap_or(0)).fold(1.0, |power, _| power * 10.0);
        Builder { cells, blocks: None, divisor }
    }

    pub fn of_text() -> Builder {
        Builder { blocks: Some(Vec::new()), ..Builder::of_numbers(0, None, Decimal::Point) }
    }

    #[inline]
    pub fn gap(&mut self) {
        match self.blocks {
            None => self.float(f64::NAN),
            Some(_) => self.text(|_| ()),
        }
    }

    #[inline]
    pub fn float(&mut self, number: f64) {
        self.cells.numbers.push(number);
    }

    /// A number without its decimal mark. A long one keeps every digit, as an ID needs.
    #[inline]
    pub fn digits(&mut self, digits: i128) {
        let scale = self.cells.scale.unwrap_or(0);
        if self.blocks.is_none() && digits.unsigned_abs() < LEAST_INEXACT && scale <= EXACT_DIGITS {
            self.float(digits as i64 as f64 / self.divisor);
        } else {
            self.long_digits(digits, scale);
        }
    }

    fn long_digits(&mut self, digits: i128, scale: usize) {
        let mark = if self.cells.decimal == Decimal::Comma { ',' } else { '.' };
        self.text(|out| {
            let (sign, width) = (if digits < 0 { "-" } else { "" }, scale + 1);
            let _ = write!(out, "{sign}{:0width$}", digits.unsigned_abs());
            if scale > 0 {
                out.insert(out.len() - scale, mark);
            }
        });
    }

    /// `write` appends the cell.
    #[inline]
    pub fn text(&mut self, write: impl FnOnce(&mut String)) {
        let cells = &mut self.cells;
        let blocks = self.blocks.get_or_insert_with(|| {
            let blocks = (0..cells.numbers.len().div_ceil(BLOCK_ROWS)).map(|at| cells.written(at));
            let blocks = blocks.collect();
            cells.numbers = Vec::new();
            blocks
        });
        if blocks.last().is_none_or(|block| block.ends.len() == BLOCK_ROWS) {
            let text = String::with_capacity(blocks.last().map_or(0, |block| block.text.len()));
            blocks.push(Block { text, ends: Vec::with_capacity(BLOCK_ROWS) });
        }
        if let Some(Block { text, ends }) = blocks.last_mut() {
            write(text);
            ends.push(text.len());
        }
    }

    pub fn finish(self) -> Cells {
        let unwritten = 0..self.cells.numbers.len().div_ceil(BLOCK_ROWS);
        let blocks = match self.blocks {
            Some(blocks) => blocks.into_iter().map(OnceLock::from).collect(),
            None => unwritten.map(|_| OnceLock::new()).collect(),
        };
        Cells { blocks, ..self.cells }
    }
}
