//! What each node has of the joint table's cells, and its local products with them.
//!
//! An owner and the CS expand a mask U, and the owner sends E = X + U.

use std::ops::Range;

use bytes::Bytes;
use futures::future::try_join;

use crate::error::Result;
use crate::job::layout::{Batch, Block, Layout, Side};
use crate::net::peer::{PeerLink, STAMP_BYTES, yield_now};
use crate::private::arithmetic::field::Fp;
use crate::private::arithmetic::kernels::{self, Entry, MOST_TERMS};
use crate::private::arithmetic::operands::{Cells, Masked, add_to_mask, element_of};
use crate::random::Cipher;
use crate::role::Party;

/// Cells in one message, or panel, of a disguised matrix.
const PANEL_CELLS: usize = 1 << 16;
/// The CS keeps the masks of this many panels, which saves expanding them twice in a step.
const KEPT_PANELS: usize = 16;
const MASKED_BYTES: usize = size_of::<Masked>();

/// What a node has of one owner's cells.
pub enum Part<'l> {
    /// X, and the key to U.
    Own(&'l [i64], Box<Cipher>),
    /// E, in the panels that it came in.
    Disguised(Vec<Bytes>),
    /// The key to U, with the last few pieces that were expanded and their rows.
    Mask(Box<Cipher>, Vec<(Range<usize>, Vec<u8>)>),
}

/// The rows of a block that lie in one panel.
pub struct Piece<'b> {
    pub owner: Party,
    pub block: &'b Block,
    /// Where they lie in the batch, in the owner's matrix, and as cells in the panel.
    pub rows: Range<usize>,
    own_rows: Range<usize>,
    panel: usize,
    in_panel: Range<usize>,
}

/// One flight, a panel at a time: sends X + U and returns the other party's, and whether a cell
/// may have wrapped. A `extra` and the other's, of the length that is given, go first.
pub async fn swap_disguised(
    layout: &Layout,
    party: Party,
    cells: &[i64],
    mask: &Cipher,
    peer: &PeerLink<'_>,
    (extra, expected): (Vec<u8>, usize),
) -> Result<(bool, (Bytes, Vec<Bytes>))> {
    let last_batch = layout.batch(layout.batch_count() - 1);
    let panel_cells = |block: &Block| (panel_rows(block) * block.columns.len()).max(1);
    let flight = peer.next_flight();
    let sending = async {
        peer.send(flight, extra).await?;
        let size = panel_cells(last_batch.block(party));
        let mut may_have_wrapped = false;
        for (index, panel) in cells.chunks(size).enumerate() {
            let (message, is_near_the_ends) = disguise_panel(panel, mask, index);
            may_have_wrapped |= is_near_the_ends;
            peer.send(flight, message).await?;
            yield_now().await;
        }
        Ok(may_have_wrapped)
    };
    let receiving = async {
        let extra = peer.recv(expected).await?;
        let block = last_batch.block(party.other());
        let (size, total) = (panel_cells(block), block.own_rows.end * block.columns.len());
        let mut panels = Vec::new();
        for start in (0..total).step_by(size) {
            panels.push(peer.recv(MASKED_BYTES * size.min(total - start)).await?);
        }
        Ok((extra, panels))
    };
    try_join(sending, receiving).await
}

/// X + U modulo 2^104, which hides X perfectly.
fn disguise_panel(cells: &[i64], mask: &Cipher, panel: usize) -> (Vec<u8>, bool) {
    let mut message = Vec::new();
    expand_mask(mask, panel, 0..cells.len(), &mut message);
    let sums = message.as_chunks_mut().0.iter_mut().zip(cells);
    let is_near_the_ends = sums.fold(false, |any, (mask, &cell)| any | add_to_mask(mask, cell));
    (message, is_near_the_ends)
}

/// Sets `out` to U for some `cells` of a panel. Each panel has a key stream of its own.
fn expand_mask(mask: &Cipher, panel: usize, cells: Range<usize>, out: &mut Vec<u8>) {
    let (start, length) = (cells.start * MASKED_BYTES, cells.len() * MASKED_BYTES);
    let skipped = start % 16;
    out.resize((skipped + length + STAMP_BYTES).next_multiple_of(16), 0);
    mask.expand(panel as u64, (start / 16) as u64, out.as_chunks_mut().0);
    out.drain(..skipped);
    out.truncate(length);
    #[cfg(test)]
    if crate::hooks::is_removed(crate::hooks::Removed::DataMask) {
        out.fill(0);
    }
}

fn panel_rows(block: &Block) -> usize {
    // A power of two, so that the usual batch sizes do not straddle panels.
    1 << (PANEL_CELLS / block.columns.len().max(1)).clamp(1, MOST_TERMS).ilog2()
}

/// Both blocks of `batch`, cut where panels end.
pub fn pieces(batch: &Batch) -> impl Iterator<Item = Piece<'_>> {
    Party::BOTH.into_iter().flat_map(|owner| {
        let block = batch.block(owner);
        let (Range { start, end }, size) = (block.own_rows.clone(), panel_rows(block));
        let width = block.columns.len();
        let panels = (start / size..end.div_ceil(size)).filter(move |_| start < end && width > 0);
        panels.map(move |panel| {
            let own_rows = start.max(panel * size)..end.min((panel + 1) * size);
            let [from, to] = [own_rows.start, own_rows.end].map(|row| (row - panel * size) * width);
            let first_row = block.rows.start + own_rows.start - start;
            let rows = first_row..first_row + own_rows.len();
            Piece { owner, block, rows, own_rows, panel, in_panel: from..to }
        })
    })
}

/// Adds each owner's block of `batch`, times its own vector, to `sum`.
pub fn multiply<E: Entry>(
    parts: &mut [Part<'_>; 2],
    (batch, side): (&Batch, Side),
    vectors: [&[E]; 2],
    sum: &mut [Fp],
) {
    for piece in pieces(batch) {
        let (outer, inner) = side.pick(piece.rows.clone(), piece.block.columns.clone());
        let cells = parts[piece.owner.index()].kept_cells(&piece);
        E::multiply(side, cells, &vectors[piece.owner.index()][inner], &mut sum[outer]);
    }
}

/// Each owner's block of `batch` with every row times its factor, added up, row by row.
pub fn scale_rows(
    parts: &mut [Part<'_>; 2],
    (batch, width): (&Batch, usize),
    factors: [&[Fp]; 2],
) -> Vec<Fp> {
    let mut sum = vec![Fp::ZERO; batch.rows * width];
    for piece in pieces(batch) {
        let out = &mut sum[piece.rows.start * width + piece.block.columns.start..];
        let factors = &factors[piece.owner.index()][piece.rows.clone()];
        kernels::scale_rows(parts[piece.owner.index()].kept_cells(&piece), factors, out, width);
    }
    sum
}

impl Part<'_> {
    pub fn mask(cipher: Cipher) -> Self {
        Part::Mask(Box::new(cipher), vec![Default::default(); KEPT_PANELS])
    }

    /// X, E or U. The last is expanded into `room`.
    pub fn cells<'c>(&'c self, piece: &Piece<'_>, room: &'c mut Vec<u8>) -> Cells<'c> {
        if let Part::Mask(cipher, _) = self {
            expand_mask(cipher, piece.panel, piece.in_panel.clone(), room);
        }
        self.cells_given(piece, room)
    }

    fn kept_cells(&mut self, piece: &Piece<'_>) -> Cells<'_> {
        let place = piece.panel % KEPT_PANELS;
        if let Part::Mask(cipher, kept) = self
            && kept[place].0 != piece.own_rows
        {
            expand_mask(cipher, piece.panel, piece.in_panel.clone(), &mut kept[place].1);
            kept[place].0 = piece.own_rows.clone();
        }
        self.cells_given(piece, if let Part::Mask(_, kept) = &*self { &kept[place].1 } else { &[] })
    }

    fn cells_given<'c>(&'c self, piece: &Piece<'_>, mask: &'c [u8]) -> Cells<'c> {
        let (rows, width) = (&piece.own_rows, piece.block.columns.len());
        match self {
            Part::Own(cells, _) => Cells::Own(&cells[rows.start * width..rows.end * width]),
            Part::Disguised(panels) => {
                Cells::Masked(&panels[piece.panel].as_chunks().0[piece.in_panel.clone()])
            }
            Part::Mask(..) => Cells::Masked(mask.as_chunks().0),
        }
    }

    /// The piece as a disguised vector whose owner holds the whole mask: E and U, or what this node
    /// knows of them.
    pub fn disguised(&self, piece: &Piece<'_>) -> (Vec<Fp>, Option<Vec<Fp>>) {
        let (mut room, elements) =
            (Vec::new(), |cells: &[Masked]| Vec::from_iter(cells.iter().map(element_of)));
        match (self.cells(piece, &mut room), self) {
            (Cells::Own(cells), Part::Own(_, cipher)) => {
                let mut mask = Vec::new();
                expand_mask(cipher, piece.panel, piece.in_panel.clone(), &mut mask);
                let mask = elements(mask.as_chunks().0);
                let sums = mask
                    .iter()
                    .zip(cells)
                    .map(|(&mask, &cell)| mask + Fp::from_signed(cell.into()));
                (sums.collect(), Some(mask))
            }
            (Cells::Masked(cells), Part::Mask(..)) => {
                (elements(cells), (piece.owner == Party::Bob).then(|| elements(cells)))
            }
            (Cells::Masked(cells), _) => (elements(cells), None),
            (Cells::Own(_), _) => unreachable!("only an owner has its own cells"),
        }
    }
}
