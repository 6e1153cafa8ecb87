//! An unpacked column. Numbers stay numbers, and become text only where that is asked for.

use std::{
    collections::HashMap,
    fmt::Write,
    sync::{Arc, OnceLock},
};

use rayon::prelude::*;

use crate::Decimal;

const BLOCK_ROWS: usize = 1024;
/// A double holds any number of this many digits so that it is written back the same.
const EXACT_DIGITS: usize = 15;
const LEAST_INEXACT: u128 = 10_u128.pow(EXACT_DIGITS as u32);

pub(crate) struct Cells {
    /// Rows of `width` numbers, of which this column's is at `place`. NaN is a gap. A column of text
    /// has none, unless it is coded.
    numbers: Arc<Vec<f64>>,
    width: usize,
    place: usize,
    style: Style,
    blocks: Vec<OnceLock<Block>>,
    /// Whether the column is text of few kinds. One block then holds each once, and a row's number
    /// is a place in that.
    is_coded: bool,
}

/// How numbers are written.
#[derive(Clone, Copy)]
struct Style {
    /// The number of decimals, if that is fixed.
    scale: Option<usize>,
    decimal: Decimal,
}

/// The text of neighbouring cells.
#[derive(Default)]
struct Block {
    text: String,
    ends: Vec<usize>,
}

impl Block {
    #[inline]
    fn cell(&self, place: usize) -> &str {
        &self.text[place.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[place]]
    }

    /// Each text of `blocks` once, and each cell's place among those, unless they are too many.
    fn distinct(blocks: &[Block]) -> Option<(Block, Vec<f64>)> {
        let (mut distinct, mut codes, mut known) =
            (Block::default(), Vec::new(), HashMap::with_hasher(ahash::RandomState::new()));
        for cell in blocks.iter().flat_map(|block| (0..block.ends.len()).map(|at| block.cell(at))) {
            codes.push(*known.entry(cell).or_insert_with(|| {
                distinct.text.push_str(cell);
                distinct.ends.push(distinct.text.len());
                (distinct.ends.len() - 1) as f64
            }));
            if known.len() > BLOCK_ROWS {
                return None;
            }
        }
        Some((distinct, codes))
    }
}

impl Cells {
    /// Nothing for text, and NaN for a gap.
    #[inline]
    pub fn number(&self, row: usize) -> Option<f64> {
        self.stored(row).filter(|_| !self.is_coded)
    }

    #[inline]
    fn stored(&self, row: usize) -> Option<f64> {
        self.numbers.get(row * self.width + self.place).copied()
    }

    #[inline]
    pub fn text(&self, row: usize) -> &str {
        let place = self.stored(row).filter(|_| self.is_coded).map_or(row, |code| code as usize);
        let index = place / BLOCK_ROWS;
        let numbers = (index * BLOCK_ROWS..).take(BLOCK_ROWS).map_while(|row| self.number(row));
        self.blocks[index].get_or_init(|| self.style.written(numbers)).cell(place % BLOCK_ROWS)
    }

    /// Puts the columns' numbers side by side. A pass in another order than the file's then waits
    /// for memory once a row, and not once a cell.
    pub(super) fn interleave(mut columns: Vec<&mut Cells>) {
        columns.retain(|cells| !cells.numbers.is_empty());
        let [first, _, ..] = &columns[..] else { return };
        let width = columns.len();
        let mut all = vec![0.0; first.numbers.len() * width];
        all.par_chunks_mut(BLOCK_ROWS * width).enumerate().for_each(|(index, block)| {
            for (place, cells) in columns.iter().enumerate() {
                let slots = block[place..].iter_mut().step_by(width);
                slots.zip(&cells.numbers[index * BLOCK_ROWS..]).for_each(|(slot, &x)| *slot = x);
            }
        });
        let all = Arc::new(all);
        for (place, cells) in columns.into_iter().enumerate() {
            (cells.numbers, cells.width, cells.place) = (Arc::clone(&all), width, place);
        }
    }
}

impl Style {
    #[cold]
    fn written(self, numbers: impl Iterator<Item = f64>) -> Block {
        let mut block = Block::default();
        for number in numbers {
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
    numbers: Vec<f64>,
    style: Style,
    /// Present once the column is text.
    blocks: Option<Vec<Block>>,
    /// 10 to the power of the scale.
    divisor: f64,
}

impl Builder {
    pub fn of_numbers(rows: usize, scale: Option<usize>, decimal: Decimal) -> Builder {
        let divisor = (0..scale.unwrap_or(0)).fold(1.0, |power, _| power * 10.0);
        Builder {
            numbers: Vec::with_capacity(rows),
            style: Style { scale, decimal },
            blocks: None,
            divisor,
        }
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
        self.numbers.push(number);
    }

    /// A number without its decimal mark. A long one keeps every digit, as an ID needs.
    #[inline]
    pub fn digits(&mut self, digits: i128) {
        let scale = self.style.scale.unwrap_or(0);
        if self.blocks.is_none() && digits.unsigned_abs() < LEAST_INEXACT && scale <= EXACT_DIGITS {
            self.float(digits as i64 as f64 / self.divisor);
        } else {
            self.long_digits(digits, scale);
        }
    }

    fn long_digits(&mut self, digits: i128, scale: usize) {
        let mark = if self.style.decimal == Decimal::Comma { ',' } else { '.' };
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
        let blocks = self.blocks.get_or_insert_with(|| {
            let numbers = std::mem::take(&mut self.numbers);
            numbers
                .chunks(BLOCK_ROWS)
                .map(|block| self.style.written(block.iter().copied()))
                .collect()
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
        let Builder { numbers, style, blocks, .. } = self;
        let coded = blocks.as_deref().and_then(Block::distinct);
        let is_coded = coded.is_some();
        let (blocks, numbers) = match (coded, blocks) {
            (Some((distinct, codes)), _) => (vec![distinct.into()], codes),
            (None, Some(blocks)) => (blocks.into_iter().map(OnceLock::from).collect(), numbers),
            (None, None) => {
                (numbers.chunks(BLOCK_ROWS).map(|_| OnceLock::new()).collect(), numbers)
            }
        };
        Cells { numbers: numbers.into(), width: 1, place: 0, style, blocks, is_coded }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_that_turn_to_text_late_keep_their_rows_however_many_differ() {
        const ROWS: i128 = 3000;
        for (different, longest) in
            [(5, 7), (5, 1 << 70), (1023, 1 << 70), (1024, 1 << 70), (ROWS, 1 << 70)]
        {
            let number = |row| if row == 2500 { longest } else { row % different };
            let mut builder = Builder::of_numbers(0, None, Decimal::Point);
            (0..ROWS).for_each(|row| builder.digits(number(row)));
            let cells = builder.finish();
            assert!((0..ROWS).all(|row| cells.text(row as usize) == number(row).to_string()));
        }
    }

    #[test]
    fn interleaved_columns_keep_their_cells() {
        let column = |factor: i128| {
            let mut builder = Builder::of_numbers(0, None, Decimal::Point);
            (0..2500).for_each(|row| builder.digits(row * factor));
            builder.finish()
        };
        let factors = [2, 1 << 70, -3, 5];
        let mut columns = factors.map(column);
        Cells::interleave(columns.iter_mut().collect());
        for (cells, factor) in columns.iter().zip(factors) {
            assert!((0..2500).all(|row| cells.text(row as usize) == (row * factor).to_string()));
        }
        assert_eq!(
            columns.map(|cells| cells.number(2499)),
            [Some(4998.0), None, Some(-7497.0), Some(12495.0)]
        );
    }
}
