//! An owner's rows as they enter the join.

use std::ops::Range;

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
    pub reasons: Range<usize>,
}

impl Shape<'_> {
    /// Rows that are sent together, at the most.
    pub const PANEL_ROWS: usize = 1 << 10;

    pub fn parts(&self, owner: Party) -> Parts {
        let (side, mut end) = (self.join.side(owner), 0);
        let lengths =
            [side.features(), self.held.len(), side.payload.div_ceil(PAYLOAD_BYTES), side.reasons];
        let [features, held, payload, reasons] = lengths.map(|length| {
            end += length;
            end - length..end
        });
        Parts { features, held, payload, reasons }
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
        (self.join.size.max(panel).max(3 * width + 48), width)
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

impl File<'_> {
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
            let reason = self.rows.left_out.get(row).copied().flatten().map(usize::from);
            cells.extend((0..side.reasons).map(|own| Fp::from(u128::from(reason == Some(own)))));
        }
        cells
    }
}
