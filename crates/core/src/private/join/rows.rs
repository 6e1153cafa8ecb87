//! An owner's rows as they enter the join.

use std::ops::Range;

use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::job::rows::OwnRows;
use crate::private::arithmetic::field::Fp;
use crate::role::Party;
use crate::scale::Scale;

/// Of a payload, in one element.
pub const PAYLOAD_BYTES: usize = 15;

/// What each row has. It is public.
pub struct Shape<'j> {
    pub join: &'j HiddenJoin,
    /// Of the features. Categories and markers of gaps are whole numbers.
    pub data_scale: Scale,
    /// The scales of the columns that at most one owner holds, first the labels. The CS is not
    /// told which, so both send them.
    pub held: Vec<Scale>,
    pub batch_rows: usize,
    /// Of a product across owners.
    pub product_bound: f64,
}

/// Where each kind of cell lies in an owner's row.
pub struct Parts {
    pub features: Range<usize>,
    pub held: Range<usize>,
    pub payload: Range<usize>,
    pub folds: Range<usize>,
    pub reasons: Range<usize>,
}

impl Parts {
    /// What goes into the table as it is, beside the features and the held columns.
    pub fn carried(&self) -> Range<usize> {
        self.payload.start..self.folds.end
    }
}

impl Shape<'_> {
    /// Rows that are sent together, at the most.
    pub const PANEL_ROWS: usize = 1 << 10;

    pub fn parts(&self, owner: Party) -> Parts {
        let (side, mut end) = (self.join.side(owner), 0);
        let (payload, folds) = (side.payload.div_ceil(PAYLOAD_BYTES), self.join.folds_of(owner));
        let lengths = [side.features(), self.held.len(), payload, folds, side.reasons];
        let [features, held, payload, folds, reasons] = lengths.map(|length| {
            end += length;
            end - length..end
        });
        Parts { features, held, payload, folds, reasons }
    }

    pub fn row_length(&self, owner: Party) -> usize {
        self.parts(owner).reasons.end
    }

    /// The longest vector and the widest matrix of a job on this table.
    pub fn sides(&self) -> (usize, usize) {
        let sent = 1 + Party::BOTH.map(|owner| self.row_length(owner)).iter().sum::<usize>();
        let width = sent.max(self.join.width());
        let panel = Shape::PANEL_ROWS.min(self.join.largest_file());
        // The last is room for the breaches and the counts.
        let longest = self.join.size.max(panel).max(3 * width + 48);
        // Counts by class are a product along a batch's rows.
        (longest, if self.join.withholds { width.max(self.batch_rows) } else { width })
    }
}

/// This owner's file.
pub struct File<'f> {
    pub rows: &'f OwnRows,
    /// Row by row. Alice's begin with the intercept's, which is not sent.
    pub cells: &'f [i64],
    /// Of [`Shape::held`].
    pub held: Vec<Option<&'f [f64]>>,
}

/// Some columns of a joined table, with rows that count by rules of their own. A study has many.
#[derive(Clone, Copy)]
pub struct Section<'s> {
    pub shape: &'s Shape<'s>,
    /// The first section's has the keys. The CS has none.
    pub file: Option<&'s File<'s>>,
}

impl<'f> File<'f> {
    /// An owner's, with its labels and weights as the held columns.
    pub fn of(input: &'f mut Input, shape: &Shape<'_>) -> Option<File<'f>> {
        input.cells(shape.data_scale);
        let (input, held) = (&*input, shape.held.len());
        let rows = input.rows.as_ref()?;
        let labels = input.labels.as_deref().or(rows.labels.as_deref());
        let held = [labels, input.row_weights.as_deref()][..held].to_vec();
        Some(File { rows, cells: input.fixed_cells(), held })
    }

    /// For each of this owner's features, 1 unless it is zero in all the rows that it keeps.
    pub fn features_in_use(&self, shape: &Shape<'_>, owner: Party) -> Vec<Fp> {
        let width = shape.join.sent().columns_of(owner).len();
        let mut in_use = vec![false; shape.join.side(owner).features()];
        for (row, cells) in self.cells.chunks(width.max(1)).enumerate() {
            if self.rows.left_out.get(row).is_none_or(Option::is_none) {
                let features = &cells[width - in_use.len()..];
                in_use.iter_mut().zip(features).for_each(|(any, &cell)| *any |= cell != 0);
            }
        }
        in_use.into_iter().map(|own| Fp::from(u128::from(own))).collect()
    }

    /// Bit i says that this owner holds column i of [`Shape::held`].
    pub fn claim(&self) -> u8 {
        self.held.iter().enumerate().map(|(i, own)| u8::from(own.is_some()) << i).sum()
    }

    /// The given `rows`, one after the other.
    pub fn encode(&self, shape: &Shape<'_>, owner: Party, rows: &[u32]) -> Vec<Fp> {
        let (side, columns) = (shape.join.side(owner), shape.join.sent().columns_of(owner));
        let mut shifts = vec![0; columns.end];
        for column in shape.join.columns_of(owner) {
            shifts[column.indicators()].fill(shape.data_scale.0);
        }
        let (features, width) = (side.features(), columns.len());
        let shifts = &shifts[columns.end - features..];
        let mut cells = Vec::with_capacity(rows.len() * shape.row_length(owner));
        for row in rows.iter().map(|&row| row as usize) {
            let own = &self.cells[(row + 1) * width - features..][..features];
            cells.extend(
                own.iter().zip(shifts).map(|(cell, shift)| Fp::from_signed((cell >> shift).into())),
            );
            let held = self.held.iter().zip(&shape.held);
            cells.extend(
                held.map(|(own, &scale)| own.map_or(Fp::ZERO, |own| Fp::encode(own[row], scale))),
            );
            cells.extend(
                self.rows.payload[row * side.payload..][..side.payload].chunks(PAYLOAD_BYTES).map(
                    |bytes| {
                        let mut word = [0; 16];
                        word[..bytes.len()].copy_from_slice(bytes);
                        Fp::from_word(word)
                    },
                ),
            );
            let is_in = |fold| Fp::from(u128::from(usize::from(self.rows.folds[row]) == fold));
            cells.extend((0..shape.join.folds_of(owner)).map(is_in));
            let reason = self.rows.left_out.get(row).copied().flatten().map(usize::from);
            cells.extend((0..side.reasons).map(|own| Fp::from(u128::from(reason == Some(own)))));
        }
        cells
    }
}
