//! The joint data matrix: disguised once, then multiplied by any number of disguised vectors.
//!
//! An owner and the CS expand a mask U, and the owner sends E = X + U. For w = m − λ and a block
//! of Alice's, she computes X·(m − λ_a), Bob computes −E·λ_b, and the CS deals U·λ_b.

use std::ops::Range;

use bytes::Bytes;
use futures::future::try_join;
use zeroize::Zeroizing;

use crate::error::Result;
use crate::job::layout::{Batch, Block, Layout, Side};
use crate::net::peer::{PeerLink, STAMP_BYTES, yield_now};
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, dot, pairwise};
use crate::private::arithmetic::kernels::{
    self, Factor, Long, MOST_TERMS, Masked, Short, add_to_mask,
};
use crate::private::sharing::session::Session;
use crate::private::sharing::supply::{Mask, PerParty};
use crate::private::sharing::values::{Disguised, Shared};
use crate::random::Cipher;
use crate::role::{Party, Role};

/// Cells in one message, or panel, of a disguised matrix.
const PANEL_CELLS: usize = 1 << 16;
/// The CS keeps the masks of this many panels, which saves expanding them twice in a step.
const KEPT_PANELS: usize = 16;
const MASKED_BYTES: usize = size_of::<Masked>();

pub struct Matrix<'l> {
    pub layout: &'l Layout,
    /// What this node has of Alice's and of Bob's part.
    parts: [Part; 2],
    /// For each batch and side, the row κᵀX or the column Xκ under a mask. Empty at the CS.
    tag_vectors: Vec<Fp>,
    /// Where each of them starts.
    tag_starts: Vec<usize>,
    tag_masks: PerParty<Cipher>,
    sides: &'static [Side],
}

enum Part {
    Own(Zeroizing<Box<[i64]>>),
    /// E, in the panels that it came in.
    Disguised(Vec<Bytes>),
    /// U, with the last few pieces that were expanded and their rows.
    Mask {
        cipher: Box<Cipher>,
        expanded: Vec<(Range<usize>, Vec<u8>)>,
    },
}

impl Session<'_, '_> {
    /// Two flights: takes in this party's `cells`, ready for products on the given `sides`.
    pub async fn load<'l>(
        &mut self,
        layout: &'l Layout,
        cells: Vec<i64>,
        sides: &'static [Side],
    ) -> Result<Matrix<'l>> {
        let mut ciphers = self.supply.ciphers().into_iter().flatten();
        let mut cipher =
            || Box::new(ciphers.next().expect("a node has a key for each of its parts"));
        let parts = match &self.supply.net.seat {
            Seat::Cs(_) => [(); 2].map(|()| Part::Mask {
                cipher: cipher(),
                expanded: vec![Default::default(); KEPT_PANELS],
            }),
            Seat::Party { party, peer, .. } => {
                let others = swap_disguised(layout, *party, &cells, &cipher(), peer).await?;
                party.ordered(Part::Own(cells.into_boxed_slice().into()), Part::Disguised(others))
            }
        };
        let tag_masks = self.supply.ciphers();
        let mut matrix =
            Matrix { layout, parts, tag_vectors: vec![], tag_starts: vec![], tag_masks, sides };
        self.open_tag_vectors(&mut matrix).await?;
        Ok(matrix)
    }

    /// A product's tag ⟨κ, X·w⟩ is (κᵀX)·w, so κᵀX is worked out once and serves every epoch.
    async fn open_tag_vectors(&mut self, matrix: &mut Matrix<'_>) -> Result<()> {
        let _stage = self.supply.net.verifying();
        let mut masked_shares = Vec::new();
        for batch in matrix.layout.batches() {
            for &side in matrix.sides {
                // Each party takes its share of κ to both parts. The CS cancels what that does to U.
                let challenges = Party::BOTH.map(|owner| {
                    let holder =
                        if let Role::Party(party) = self.role { party } else { owner.other() };
                    Vector::Challenge(
                        self.challenge.shares[holder.index()].as_deref().unwrap_or(&[]),
                    )
                });
                let partial = matrix.multiply(&batch, side.flipped(), challenges);
                let masks_part = self.supply.deal(partial.len(), |_| partial.clone()).await?;
                if self.role != Role::Cs {
                    let mask = matrix.tag_mask(&batch, side, partial.len());
                    let share = pairwise(&partial, &masks_part.share, |all, masks| all - masks);
                    matrix.tag_starts.push(masked_shares.len());
                    masked_shares.extend(pairwise(&share, &mask.share, |share, mask| share + mask));
                }
            }
        }
        drop(_stage);
        let no_further_mask = Mask { share: vec![Fp::ZERO; masked_shares.len()], bobs: None };
        matrix.tag_vectors = self.open(&masked_shares, no_further_mask).await?.public;
        Ok(())
    }

    /// Shares of X·v or Xᵀ·v for one batch, with no message between the parties.
    pub async fn multiply(
        &mut self,
        matrix: &mut Matrix<'_>,
        batch: &Batch,
        side: Side,
        vector: &Disguised,
    ) -> Result<Shared> {
        let Disguised { public, mask } = vector;
        let factors = match (self.role, &mask.bobs) {
            (Role::Party(party), _) => party.ordered(
                pairwise(public, &mask.share, |public, mask| public - mask),
                mask.share.iter().map(|&mask| -mask).collect(),
            ),
            (Role::Cs, bobs) => {
                let bobs = bobs.clone().unwrap_or_default();
                let alices = pairwise(&mask.share, &bobs, |whole, bobs| whole - bobs);
                [bobs, alices]
            }
        };
        let partial = matrix.multiply(batch, side, factors.each_ref().map(|f| Vector::Field(f)));
        let masks_part = self.supply.deal(partial.len(), |_| partial.clone()).await?;
        let values = pairwise(&partial, &masks_part.share, |partial, masks| partial + masks);

        // With κᵀX = M − μ, the tag is M·v − μ·m + μ·λ.
        let _stage = self.supply.net.verifying();
        let tag_mask = matrix.tag_mask(batch, side, vector.len());
        let mut tag = self.supply.deal_one(|| dot(&tag_mask.share, &mask.share)).await?;
        if self.role != Role::Cs {
            let start = matrix.tag_starts[matrix.tag_number(batch, side)];
            tag += dot(&matrix.tag_vectors[start..], &vector.share(self.role));
            tag -= dot(&tag_mask.share, public);
        }
        Ok(self.computed(Shared { values, tag }))
    }
}

/// One flight, a panel at a time: sends X + U and returns the other party's.
async fn swap_disguised(
    layout: &Layout,
    party: Party,
    cells: &[i64],
    mask: &Cipher,
    peer: &PeerLink<'_>,
) -> Result<Vec<Bytes>> {
    let last_batch = layout.batch(layout.batch_count() - 1);
    let panel_cells = |block: &Block| (panel_rows(block) * block.columns.len()).max(1);
    let flight = peer.next_flight();
    let sending = async {
        let size = panel_cells(last_batch.block(party));
        for (index, panel) in cells.chunks(size).enumerate() {
            peer.send(flight, disguise_panel(panel, mask, index)).await?;
            yield_now().await;
        }
        Ok(())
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
    Ok(try_join(sending, receiving).await?.1)
}

/// X + U modulo 2^104, which hides X perfectly. A wrap-around would fail the check, and for a
/// cell x has probability |x|/2^104.
fn disguise_panel(cells: &[i64], mask: &Cipher, panel: usize) -> Vec<u8> {
    let mut message = Vec::new();
    expand_mask(mask, panel, 0..cells.len(), &mut message);
    #[cfg(test)]
    if crate::tests::faults::is_removed(crate::tests::faults::Removed::Data) {
        message.fill(0);
    }
    message
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(cells)
        .for_each(|(mask, &cell)| add_to_mask(mask, cell));
    message
}

/// Sets `out` to U for some `cells` of a panel. Each panel has a key stream of its own.
fn expand_mask(mask: &Cipher, panel: usize, cells: Range<usize>, out: &mut Vec<u8>) {
    let (start, length) = (cells.start * MASKED_BYTES, cells.len() * MASKED_BYTES);
    let skipped = start % 16;
    out.resize((skipped + length + STAMP_BYTES).next_multiple_of(16), 0);
    mask.expand(panel as u64, (start / 16) as u64, out.as_chunks_mut().0);
    out.drain(..skipped);
    out.truncate(length);
}

fn panel_rows(block: &Block) -> usize {
    // A power of two, so that the usual batch sizes do not straddle panels.
    1 << (PANEL_CELLS / block.columns.len().max(1)).clamp(1, MOST_TERMS).ilog2()
}

enum Vector<'v> {
    Field(&'v [Fp]),
    Challenge(&'v [Short]),
}

impl Matrix<'_> {
    fn tag_number(&self, batch: &Batch, side: Side) -> usize {
        batch.index * self.sides.len() + usize::from(side != self.sides[0])
    }

    fn tag_mask(&self, batch: &Batch, side: Side, length: usize) -> Mask {
        let expand = |cipher: &Cipher| {
            let mut words = vec![[0; 16]; length];
            cipher.expand(self.tag_number(batch, side) as u64, 0, &mut words);
            words
        };
        Mask::from_words(self.tag_masks.each_ref().map(|cipher| cipher.as_ref().map(expand)))
    }

    /// The sum of each part's product with its own vector.
    fn multiply(&mut self, batch: &Batch, side: Side, vectors: [Vector<'_>; 2]) -> Vec<Fp> {
        let ready = |vector: &[Fp]| Vec::from_iter(vector.iter().copied().map(Long::from));
        let mut sum = vec![Fp::ZERO; side.pick(batch.rows, self.layout.width).0];
        for ((owner, part), vector) in Party::BOTH.into_iter().zip(&mut self.parts).zip(vectors) {
            let block = batch.block(owner);
            let (outer, inner) = side.pick(block.rows.clone(), block.columns.clone());
            if outer.is_empty() || inner.is_empty() {
                continue;
            }
            let mut product = BlockProduct { block, side, out: &mut sum[outer] };
            match (part, vector) {
                (Part::Own(cells), Vector::Field(v)) => product.own(cells, &ready(&v[inner])),
                (Part::Own(cells), Vector::Challenge(v)) => product.own(cells, &v[inner]),
                (part, Vector::Field(v)) => product.masked(part, &ready(&v[inner])),
                (part, Vector::Challenge(v)) => product.masked(part, &v[inner]),
            }
        }
        sum
    }
}

/// One block times a vector, taken a panel at a time.
struct BlockProduct<'p> {
    block: &'p Block,
    side: Side,
    out: &'p mut [Fp],
}

impl BlockProduct<'_> {
    fn own<F: Factor<i64>>(&mut self, cells: &[i64], vector: &[F]) {
        for rows in self.pieces() {
            self.add(&rows, 0, cells, vector);
        }
    }

    fn masked<F: Factor<Masked>>(&mut self, part: &mut Part, vector: &[F]) {
        let (width, panel_rows) = (self.block.columns.len(), panel_rows(self.block));
        for (place, piece) in self.pieces().enumerate() {
            let panel = piece.start / panel_rows;
            match part {
                Part::Own(_) => unreachable!("an owner's cells are not masked"),
                Part::Disguised(panels) => {
                    self.add(&piece, panel * panel_rows, panels[panel].as_chunks().0, vector);
                }
                Part::Mask { cipher, expanded } => {
                    let (rows, bytes) = &mut expanded[place % KEPT_PANELS];
                    if *rows != piece {
                        let first = (piece.start - panel * panel_rows) * width;
                        expand_mask(cipher, panel, first..first + piece.len() * width, bytes);
                        *rows = piece.clone();
                    }
                    self.add(&piece, piece.start, bytes.as_chunks().0, vector);
                }
            }
        }
    }

    /// The block's rows in the owner's matrix, cut where panels end.
    fn pieces(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (Range { start, end }, size) = (self.block.own_rows.clone(), panel_rows(self.block));
        (start / size..end.div_ceil(size))
            .map(move |i| start.max(i * size)..end.min((i + 1) * size))
    }

    /// Adds the product of the owner's `rows`, from `cells` that begin at its row `first_row`.
    fn add<C: Copy, F: Factor<C>>(
        &mut self,
        rows: &Range<usize>,
        first_row: usize,
        cells: &[C],
        vector: &[F],
    ) {
        let width = self.block.columns.len();
        let cells = &cells[(rows.start - first_row) * width..][..rows.len() * width];
        let in_block = rows.start - self.block.own_rows.start..rows.end - self.block.own_rows.start;
        let (outer, inner) = self.side.pick(in_block, 0..width);
        kernels::multiply(self.side, cells, &vector[inner], &mut self.out[outer]);
    }
}
