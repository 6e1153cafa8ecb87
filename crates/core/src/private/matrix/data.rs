//! The joint data matrix: disguised once, then multiplied by any number of disguised vectors.
//!
//! For w = m − λ and a block of Alice's, she computes X·(m − λ_a), Bob computes −E·λ_b, and the CS
//! U·λ_b. A product's tag ⟨κ, X·w⟩ is (κᵀX)·w, so each batch's *checksums* κᵀX and X·κ′ are worked
//! out once and serve every epoch.

use bytes::Bytes;

use super::cells::{self, Part, Piece, swap_disguised};
use crate::error::Result;
use crate::job::layout::{Batch, Layout, Side};
use crate::net::channel::share_out;
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, column_dots, pairwise};
use crate::private::arithmetic::kernels::add_transposed_product;
use crate::private::arithmetic::operands::Room;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::role::{Party, Role};

pub struct Matrix<'l> {
    pub layout: &'l Layout,
    /// What this node has of Alice's and of Bob's cells.
    parts: [Part<'l>; 2],
    /// Batch after batch, κᵀX and then X·κ′, as [`Disguised::factors`].
    checksums: Opened,
}

impl Matrix<'_> {
    /// The batch's own cells, row by row. X = E − U is a disguised value as it stands.
    pub fn disguised(&self, batch: &Batch) -> Disguised {
        let width = self.layout.width;
        let [mut opened, mut mask_share] = [(); 2].map(|()| vec![Fp::ZERO; batch.rows * width]);
        for piece in cells::pieces(batch) {
            let add = |to: &mut [Fp], cells: &[Fp]| {
                let columns = &piece.block.columns;
                let to = to[piece.rows.start * width + columns.start..].chunks_mut(width);
                for (to, row) in to.zip(cells.chunks(columns.len())) {
                    to.iter_mut().zip(row).for_each(|(to, &cell)| *to += cell);
                }
            };
            let (own_opened, own_share) = self.parts[piece.owner.index()].disguised(&piece);
            add(&mut opened, &own_opened);
            add(&mut mask_share, &own_share.unwrap_or_default());
        }
        Disguised { opened: Opened(opened), mask_share }
    }

    /// What a vector is multiplied by for the tag of its product on this `side`.
    fn checksum(&self, batch: &Batch, side: Side) -> &[Fp] {
        let width = self.layout.width;
        let both = &self.checksums.0[batch.index * width + batch.first_row..];
        side.pick(&both[..width], &both[width..][..batch.rows]).0
    }
}

/// Products in one task, when they are shared out.
const TASK_PRODUCTS: usize = 1 << 20;

/// Of the result of a product on this side.
fn axis_of(side: Side) -> Axis {
    side.pick(Axis::Rows, Axis::Columns).0
}

impl Session<'_, '_> {
    /// Two flights: takes in this owner's `cells`, ready for products.
    pub async fn take_in<'l>(
        &mut self,
        layout: &'l Layout,
        cells: &'l [i64],
    ) -> Result<Matrix<'l>> {
        let (parts, _) = self.swap_cells(layout, cells, Default::default()).await?;
        Ok(self.open_checksums(layout, parts, Vec::new()).await?.0)
    }

    /// One flight: what this node has of both owners' cells, and the other owner's `extra`.
    pub async fn swap_cells<'l>(
        &mut self,
        layout: &Layout,
        cells: &'l [i64],
        extra: (Vec<u8>, usize),
    ) -> Result<([Part<'l>; 2], Bytes)> {
        let mut ciphers = self.supply.ciphers().into_iter().flatten();
        let mut cipher = || ciphers.next().expect("a node has a key for each of its parts");
        let Seat::Party { party, peer, .. } = &self.supply.net.seat else {
            return Ok(([(); 2].map(|()| Part::mask(cipher())), Bytes::new()));
        };
        let cipher = Box::new(cipher());
        let (may_have_wrapped, (extra, others)) =
            swap_disguised(layout, *party, cells, &cipher, peer, extra).await?;
        #[cfg(test)]
        let may_have_wrapped =
            may_have_wrapped && !crate::hooks::is_removed(crate::hooks::Removed::Guard);
        self.data_may_have_wrapped = Some(may_have_wrapped);
        Ok((party.ordered(Part::Own(cells, cipher), Part::Disguised(others)), extra))
    }

    /// One flight, checked: X·v, for a matrix of one batch that has no other use. Its checksums
    /// travel with the product, which is checked afterwards.
    pub async fn open_only_product(
        &mut self,
        layout: &Layout,
        mut parts: [Part<'_>; 2],
        vector: &Disguised,
    ) -> Result<Opened> {
        let (batch, mut values) = (layout.batch(0), vec![Fp::ZERO; layout.rows()]);
        let [alices, bobs] = self.block_factors(vector);
        cells::multiply(&mut parts, (&batch, Side::Forward), [&alices[..], &bobs], &mut values);
        let (matrix, opened) = self.open_checksums(layout, parts, values).await?;
        let _stage = self.supply.net.verifying();
        let tag = self.dot_part(matrix.checksum(&batch, Side::Forward), &vector.factors());
        self.expect_zeros(vec![tag - self.tag_of(Axis::Rows, &opened.0)]).await?;
        Ok(opened)
    }

    /// One flight, in which the parts of a `extra` are opened too. The caller must check that.
    async fn open_checksums<'l>(
        &mut self,
        layout: &'l Layout,
        mut parts: [Part<'l>; 2],
        extra: Vec<Fp>,
    ) -> Result<(Matrix<'l>, Opened)> {
        let mut sums = Vec::with_capacity(layout.batch_count() * layout.width + layout.rows());
        for batch in layout.batches() {
            let _stage = self.supply.net.verifying();
            for side in [Side::Forward, Side::Transposed] {
                // Each owner takes its share of κ to both blocks. The CS cancels what that does to U.
                let challenges = Party::BOTH.map(|owner| {
                    let holder =
                        if let Role::Party(party) = self.role { party } else { owner.other() };
                    self.challenge(axis_of(side)).shares[holder.index()].as_deref().unwrap_or(&[])
                });
                let first = sums.len();
                sums.resize(first + side.pick(layout.width, batch.rows).0, Fp::ZERO);
                cells::multiply(
                    &mut parts,
                    (&batch, side.flipped()),
                    challenges,
                    &mut sums[first..],
                );
            }
            crate::net::peer::yield_now().await;
        }
        sums.iter_mut().for_each(|sum| *sum = self.signed(*sum));
        let length = sums.len();
        sums.extend(extra);
        let mut opened = self.open_unchecked(sums).await?;
        let extra = Opened(opened.0.split_off(length));
        let residuals = layout.batches().map(|batch| {
            let both = &opened.0[batch.index * layout.width + batch.first_row..];
            self.cross_check(&both[..layout.width], &both[layout.width..][..batch.rows])
        });
        self.expect_zeros(residuals.collect()).await?;
        let checksums = Opened(self.disguise(opened).await?.factors());
        Ok((Matrix { layout, parts, checksums }, extra))
    }

    /// The residual of (κᵀX)·κ′ = κᵀ(X·κ′), which is all that checks the opening of the two.
    pub fn cross_check(&self, of_columns: &[Fp], of_rows: &[Fp]) -> Fp {
        #[cfg(test)]
        if crate::hooks::is_removed(crate::hooks::Removed::CrossCheck) {
            return Fp::ZERO;
        }
        let _stage = self.supply.net.verifying();
        self.tag_of(Axis::Columns, of_columns) - self.tag_of(Axis::Rows, of_rows)
    }

    /// X·v or Xᵀ·v for one batch, with no message.
    pub fn multiply(
        &self,
        matrix: &mut Matrix<'_>,
        batch: &Batch,
        side: Side,
        vector: &Disguised,
    ) -> Shared {
        let mut values = vec![Fp::ZERO; side.pick(batch.rows, matrix.layout.width).0];
        let [alices, bobs] = self.block_factors(vector);
        cells::multiply(&mut matrix.parts, (batch, side), [&alices[..], &bobs], &mut values);
        let _stage = self.supply.net.verifying();
        let tag = self.dot_part(matrix.checksum(batch, side), &vector.factors());
        self.computed(Shared { values, tag, axis: axis_of(side) })
    }

    /// One flight, checked: the batch with each row times its entry of `vector`, row by row. A
    /// row's tag against κ′ is that entry times the row's checksum.
    pub async fn open_scaled_rows(
        &mut self,
        matrix: &mut Matrix<'_>,
        batch: &Batch,
        vector: &Disguised,
    ) -> Result<Opened> {
        let ([alices, bobs], width) = (self.block_factors(vector), matrix.layout.width);
        let parts = cells::scale_rows(&mut matrix.parts, (batch, width), [&alices[..], &bobs]);
        let opened = self.open_unchecked(parts).await?;
        let _stage = self.supply.net.verifying();
        let tags = pairwise(matrix.checksum(batch, Side::Transposed), &vector.factors(), |a, b| {
            self.product_part(a * b)
        });
        let residual = |(row, tag): (&[Fp], Fp)| tag - self.tag_of(Axis::Columns, row);
        self.expect_zeros(opened.0.chunks(width).zip(tags).map(residual).collect()).await?;
        Ok(opened)
    }

    /// Adds Xᵀ times each column of `right`, which lies row by row, to that column's sum.
    pub fn add_transposed_products(
        &self,
        matrix: &Matrix<'_>,
        batch: &Batch,
        right: &Disguised,
        sums: &mut [Shared],
    ) {
        let (width, role, parts) = (matrix.layout.width, self.role, &matrix.parts);
        // A panel at a time, so that its cells stay in the cache for all the columns.
        let work = |pieces: &[Piece<'_>]| {
            let (mut sums, mut room) = (vec![Fp::ZERO; width * width], Vec::new());
            let mut layout = Room::default();
            for piece in pieces {
                let columns = &piece.block.columns;
                let cells = (parts[piece.owner.index()].cells(piece, &mut room), columns.len());
                let [opened, shares] = [&right.opened.0, &right.mask_share]
                    .map(|all| &all[piece.rows.start * width..piece.rows.end * width]);
                add_transposed_product(
                    cells,
                    (piece.rows.len(), width),
                    |at| block_factor(role, piece.owner, opened[at], shares[at]),
                    &mut layout,
                    |i, j, sum| sums[j * width + columns.start + i] += sum,
                );
            }
            sums
        };
        let pieces = Vec::from_iter(cells::pieces(batch));
        let per_task = TASK_PRODUCTS.div_ceil(batch.rows * width * width / pieces.len().max(1));
        for values in share_out(self.supply.net.observer, (&pieces, per_task), work) {
            for (sum, values) in sums.iter_mut().zip(values.chunks(width)) {
                sum.values.iter_mut().zip(values).for_each(|(sum, &value)| *sum += value);
            }
        }
        let _stage = self.supply.net.verifying();
        let factor = |at: usize| right.opened.0[at].less_twice(right.mask_share[at]);
        let tags = column_dots(matrix.checksum(batch, Side::Transposed), width, factor);
        sums.iter_mut().zip(tags).for_each(|(sum, tag)| sum.tag += self.product_part(tag));
    }

    /// What this node multiplies Alice's block by, and Bob's.
    fn block_factors(&self, Disguised { opened, mask_share }: &Disguised) -> [Vec<Fp>; 2] {
        Party::BOTH.map(|owner| {
            pairwise(&opened.0, mask_share, |all, share| block_factor(self.role, owner, all, share))
        })
    }
}

/// What `role` multiplies `owner`'s block by, for one entry of a disguised vector.
#[inline]
fn block_factor(role: Role, owner: Party, opened: Fp, mask_share: Fp) -> Fp {
    match role {
        Role::Party(party) if party != owner => -mask_share,
        Role::Cs if owner == Party::Alice => mask_share,
        _ => opened - mask_share,
    }
}
