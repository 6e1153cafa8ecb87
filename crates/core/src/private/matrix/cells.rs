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
use crate::private::arithmetic::kernels::{self, Factor, MOST_TERMS, Masked, add_to_mask};
use crate::random::Cipher;
use crate::role::Party;

/// Cells in one message, or panel, of a disguised matrix.
const PANEL_CELLS: usize = 1 << 16;
/// The CS keeps the masks of this many panels, which saves expanding them twice in a step.
const KEPT_PANELS: usize = 16;
const MASKED_BYTES: usize = size_of::<Masked>();

/// What a node has of one owner's cells.
pub enum Part<'l> {
    Own(&'l [i64]),
    /// E, in the panels that it came in.
    Disguised(Vec<Bytes>),
    /// U, with the last few pieces that were expanded and their rows.
    Mask {
        cipher: Box<Cipher>,
        expanded: Vec<(Range<usize>, Vec<u8>)>,
    },
}

/// Some of a block's rows.
enum Cells<'c> {
    Own(&'c [i64]),
    Masked(&'c [Masked]),
}

/// Either kind of cell can be multiplied by this.
pub trait AnyFactor: Factor<i64> + Factor<Masked> {}

impl<F: Factor<i64> + Factor<Masked>> AnyFactor for F {}

/// One flight, a panel at a time: sends X + U and returns the other party's, and whether a cell
/// may have wrapped.
pub async fn swap_disguised(
    layout: &Layout,
    party: Party,
    cells: &[i64],
    mask: &Cipher,
    peer: &PeerLink<'_>,
) -> Result<(bool, Vec<Bytes>)> {
    let last_batch = layout.batch(layout.batch_count() - 1);
    let panel_cells = |block: &Block| (panel_rows(block) * block.columns.len()).max(1);
    let flight = peer.next_flight();
    let sending = async {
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
        let block = last_batch.block(party.other());
        let (size, total) = (panel_cells(block), block.own_rows.end * block.columns.len());
        let mut panels = Vec::new();
        for start in (0..total).step_by(size) {
            panels.push(peer.recv(MASKED_BYTES * size.min(total - start)).await?);
        }
        Ok(panels)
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

/// Adds each owner's block of `batch`, times its own vector, to `sum`.
pub fn multiply<F: AnyFactor>(
    parts: &mut [Part<'_>; 2],
    (batch, side): (&Batch, Side),
    vectors: [&[F]; 2],
    sum: &mut [Fp],
) {
    for ((owner, part), vector) in Party::BOTH.into_iter().zip(parts).zip(vectors) {
        let block = batch.block(owner);
        part.each_piece(block, |rows, cells| {
            let (outer, inner) = side.pick(rows, block.columns.clone());
            let (vector, out) = (&vector[inner], &mut sum[outer]);
            match cells {
                Cells::Own(cells) => kernels::multiply(side, cells, vector, out),
                Cells::Masked(cells) => kernels::multiply(side, cells, vector, out),
            }
        });
    }
}

/// Each owner's block of `batch` with every row times its factor, added up, row by row.
pub fn scale_rows<F: AnyFactor>(
    parts: &mut [Part<'_>; 2],
    (batch, width): (&Batch, usize),
    factors: [&[F]; 2],
) -> Vec<Fp> {
    let mut sum = vec![Fp::ZERO; batch.rows * width];
    for ((owner, part), factors) in Party::BOTH.into_iter().zip(parts).zip(factors) {
        let block = batch.block(owner);
        part.each_piece(block, |rows, cells| {
            let out = &mut sum[rows.start * width + block.columns.start..];
            match cells {
                Cells::Own(cells) => kernels::scale_rows(cells, &factors[rows], out, width),
                Cells::Masked(cells) => kernels::scale_rows(cells, &factors[rows], out, width),
            }
        });
    }
    sum
}

impl Part<'_> {
    pub fn mask(cipher: Cipher) -> Self {
        Part::Mask { cipher: Box::new(cipher), expanded: vec![Default::default(); KEPT_PANELS] }
    }

    /// Visits the block, cut where panels end, with each piece's rows in the batch.
    fn each_piece(&mut self, block: &Block, mut visit: impl FnMut(Range<usize>, Cells<'_>)) {
        let (Range { start, end }, size) = (block.own_rows.clone(), panel_rows(block));
        let width = block.columns.len();
        if start == end || width == 0 {
            return;
        }
        for (place, panel) in (start / size..end.div_ceil(size)).enumerate() {
            let piece = start.max(panel * size)..end.min((panel + 1) * size);
            let in_panel = (piece.start - panel * size) * width..(piece.end - panel * size) * width;
            let first_row = block.rows.start + piece.start - start;
            let rows = first_row..first_row + piece.len();
            let cells = match self {
                Part::Own(cells) => Cells::Own(&cells[piece.start * width..piece.end * width]),
                Part::Disguised(panels) => Cells::Masked(&panels[panel].as_chunks().0[in_panel]),
                Part::Mask { cipher, expanded } => {
                    let (kept, bytes) = &mut expanded[place % KEPT_PANELS];
                    if *kept != piece {
                        expand_mask(cipher, panel, in_panel, bytes);
                        *kept = piece;
                    }
                    Cells::Masked(bytes.as_chunks().0)
                }
            };
            visit(rows, cells);
        }
    }
}
