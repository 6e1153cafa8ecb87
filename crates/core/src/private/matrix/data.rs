//! The joint data matrix: disguised once, then multiplied by any number of disguised vectors.
//!
//! For w = m − λ and a block of Alice's, she computes X·(m − λ_a), Bob computes −E·λ_b, and the CS
//! U·λ_b. A product's tag ⟨κ, X·w⟩ is (κᵀX)·w, so each batch's *checksums* κᵀX and X·κ′ are worked
//! out once and serve every epoch.

use bytes::Bytes;

use super::cells::{self, Part, Piece, swap_disguised};
use super::disguised::{Factors, TILE_ROWS, scale_rows, transposed_product};
use crate::error::Result;
use crate::job::layout::{Batch, Layout, Side};
use crate::net::channel::share_out;
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, Wanted, column_dots, pairwise};
use crate::private::arithmetic::kernels::add_transposed_product;
use crate::private::arithmetic::operands::Room;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::opening::split;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::role::{Party, Role};

pub struct Matrix<'l> {
    pub layout: &'l Layout,
    cells: Store<'l>,
    /// Batch after batch, κᵀX and then X·κ′, as [`Disguised::factors`].
    checksums: Opened,
}

enum Store<'l> {
    /// What this node has of Alice's and of Bob's cells.
    Held([Part<'l>; 2]),
    Secret(Factors),
}

impl Matrix<'_> {
    /// The batch's own cells, row by row, for [`Session::add_transposed_products`]. X = E − U is a
    /// disguised value as it stands.
    pub fn disguised(&self, batch: &Batch) -> Disguised {
        let width = self.layout.width;
        let parts = match &self.cells {
            Store::Held(parts) => parts,
            // It has the same factors, and those are all that a product with secret cells reads.
            Store::Secret(factors) => {
                let opened = Opened(factors.of(batch).to_vec());
                return Disguised { mask_share: vec![Fp::ZERO; opened.len()], opened };
            }
        };
        let [mut opened, mut mask_share] = [(); 2].map(|()| vec![Fp::ZERO; batch.rows * width]);
        for piece in cells::pieces(batch) {
            let add = |to: &mut [Fp], cells: &[Fp]| {
                let columns = &piece.block.columns;
                let to = to[piece.rows.start * width + columns.start..].chunks_mut(width);
                for (to, row) in to.zip(cells.chunks(columns.len())) {
                    to.iter_mut().zip(row).for_each(|(to, &cell)| *to += cell);
                }
            };
            let (own_opened, own_share) = parts[piece.owner.index()].disguised(&piece);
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
        Ok(self.open_checksums(layout, Store::Held(parts), Vec::new()).await?.0)
    }

    /// One flight: the same for `batches` of cells that are disguised already.
    pub async fn take_in_secret<'l>(
        &mut self,
        layout: &'l Layout,
        batches: impl Iterator<Item = Disguised>,
    ) -> Result<Matrix<'l>> {
        let cells = Store::Secret(Factors::new(batches, layout.width));
        Ok(self.open_checksums(layout, cells, Vec::new()).await?.0)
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
        let (matrix, opened) = self.open_checksums(layout, Store::Held(parts), values).await?;
        let _stage = self.supply.net.verifying();
        let tag = self.dot_part(matrix.checksum(&batch, Side::Forward), &vector.factors());
        self.expect_zeros(vec![tag - self.tag_of(Axis::Rows, &opened.0)]).await?;
        Ok(opened)
    }

    /// One flight, in which the parts of a `extra` are opened too. The caller must check that.
    async fn open_checksums<'l>(
        &mut self,
        layout: &'l Layout,
        mut cells: Store<'l>,
        extra: Vec<Fp>,
    ) -> Result<(Matrix<'l>, Opened)> {
        let mut sums = Vec::with_capacity(layout.batch_count() * layout.width + layout.rows());
        for batch in layout.batches() {
            let _stage = self.supply.net.verifying();
            for side in [Side::Forward, Side::Transposed] {
                sums.extend(self.checksum_part(&mut cells, (&batch, layout.width), side));
            }
            crate::net::peer::yield_now().await;
        }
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
        Ok((Matrix { layout, cells, checksums }, extra))
    }

    /// This node's part of the checksum for products on this `side`.
    fn checksum_part(
        &self,
        cells: &mut Store<'_>,
        (batch, width): (&Batch, usize),
        side: Side,
    ) -> Vec<Fp> {
        let (challenge, (outer, inner)) =
            (self.challenge(axis_of(side)), side.pick(batch.rows, width));
        match cells {
            Store::Held(parts) => {
                // Each owner takes its share of κ to both blocks. The CS cancels what that does to U.
                let shares = Party::BOTH.map(|owner| {
                    let holder =
                        if let Role::Party(party) = self.role { party } else { owner.other() };
                    challenge.shares[holder.index()].as_deref().unwrap_or(&[])
                });
                let mut sums = vec![Fp::ZERO; inner];
                cells::multiply(parts, (batch, side.flipped()), shares, &mut sums);
                sums.into_iter().map(|sum| self.signed(sum)).collect()
            }
            Store::Secret(factors) => factors.multiply(
                batch,
                side.flipped(),
                &self.part_factors(challenge.factors(outer)).0,
            ),
        }
    }

    /// Factors whose products with others are this node's parts as they stand.
    fn part_factors(&self, mut factors: Vec<Fp>) -> Opened {
        factors.iter_mut().for_each(|factor| *factor = self.product_part(*factor));
        Opened(factors)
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
        let values = match &mut matrix.cells {
            Store::Held(parts) => {
                let mut values = vec![Fp::ZERO; side.pick(batch.rows, matrix.layout.width).0];
                let [alices, bobs] = self.block_factors(vector);
                cells::multiply(parts, (batch, side), [&alices[..], &bobs], &mut values);
                values
            }
            Store::Secret(factors) => {
                factors.multiply(batch, side, &self.part_factors(vector.factors()).0)
            }
        };
        let _stage = self.supply.net.verifying();
        let tag = self.dot_part(matrix.checksum(batch, side), &vector.factors());
        self.computed(Shared { values, tag, axis: axis_of(side) })
    }

    /// One flight, checked: the `batches` with each row times its entry of `vector`, row by row. A
    /// row's tag against κ′ is that entry times the row's checksum.
    pub async fn open_scaled_rows(
        &mut self,
        matrix: &mut Matrix<'_>,
        batches: &[Batch],
        vector: &Disguised,
    ) -> Result<Vec<Opened>> {
        let (width, mut parts, mut checksums) = (matrix.layout.width, Vec::new(), Vec::new());
        for batch in batches {
            let vector = vector.slice(checksums.len()..checksums.len() + batch.rows);
            let own = match &mut matrix.cells {
                Store::Held(parts) => {
                    let [alices, bobs] = self.block_factors(&vector);
                    cells::scale_rows(parts, (batch, width), [&alices[..], &bobs])
                }
                Store::Secret(factors) => {
                    scale_rows(factors.of(batch), &self.part_factors(vector.factors()).0)
                }
            };
            if parts.is_empty() {
                parts = own
            } else {
                parts.extend(&Opened(own).0)
            }
            checksums.extend(matrix.checksum(batch, Side::Transposed));
        }
        let opened = self.open_unchecked(parts).await?;
        let _stage = self.supply.net.verifying();
        let tags =
            pairwise(&Opened(checksums).0, &vector.factors(), |a, b| self.product_part(a * b));
        let residual = |(row, tag): (&[Fp], Fp)| tag - self.tag_of(Axis::Columns, row);
        self.expect_zeros(opened.0.chunks(width).zip(tags).map(residual).collect()).await?;
        Ok(split(opened, batches.iter().map(|own| own.rows * width)))
    }

    /// Adds Xᵀ times each column of `right`, which lies row by row, to that column's sum. If only the
    /// lower half is `wanted`, the product must be symmetric to the last bit, or its tags will not match.
    pub fn add_transposed_products(
        &self,
        (matrix, batch): (&Matrix<'_>, &Batch),
        (right, wanted): (&Disguised, Wanted),
        sums: &mut [Shared],
    ) {
        let width = matrix.layout.width;
        let products = match &matrix.cells {
            Store::Held(parts) => self.held_products(parts, batch, (right, wanted)),
            Store::Secret(factors) => {
                self.secret_products(factors.of(batch), (right, wanted), width)
            }
        };
        for values in products {
            for (j, sum) in sums.iter_mut().enumerate() {
                for (i, sum) in sum.values.iter_mut().enumerate() {
                    let is_mirrored = wanted == Wanted::Lower && i > j;
                    *sum += values[if is_mirrored { i * width + j } else { j * width + i }];
                }
            }
        }
        let _stage = self.supply.net.verifying();
        let factor = |at: usize| right.opened.0[at].less_twice(right.mask_share[at]);
        let tags = column_dots(matrix.checksum(batch, Side::Transposed), width, factor);
        sums.iter_mut().zip(tags).for_each(|(sum, tag)| sum.tag += self.product_part(tag));
    }

    /// Matrices that add up to this node's part of Rᵀ·X.
    fn secret_products(
        &self,
        cells: &[Fp],
        (right, wanted): (&Disguised, Wanted),
        width: usize,
    ) -> Vec<Vec<Fp>> {
        let right = self.part_factors(right.factors());
        let tiles =
            Vec::from_iter(cells.chunks(TILE_ROWS * width).zip(right.0.chunks(TILE_ROWS * width)));
        let work = |tiles: &[(&[Fp], &[Fp])]| {
            let products =
                tiles.iter().map(|(cells, right)| transposed_product(cells, right, width, wanted));
            products
                .reduce(|sum, own| pairwise(&sum, &own, |sum, own| sum + own))
                .unwrap_or_default()
        };
        let per_task = TASK_PRODUCTS.div_ceil(TILE_ROWS * width * width);
        share_out(self.supply.net.observer, (&tiles, per_task), work)
    }

    /// Likewise.
    fn held_products(
        &self,
        parts: &[Part<'_>; 2],
        batch: &Batch,
        (right, wanted): (&Disguised, Wanted),
    ) -> Vec<Vec<Fp>> {
        let (width, role) = (right.len() / batch.rows, self.role);
        // A panel at a time, so that its cells stay in the cache for all the columns.
        let work = |pieces: &[Piece<'_>]| {
            let (mut sums, mut room) = (vec![Fp::ZERO; width * width], Vec::new());
            let mut layout = Room::default();
            for piece in pieces {
                let columns = &piece.block.columns;
                let cells = (parts[piece.owner.index()].cells(piece, &mut room), columns.len());
                let [opened, shares] = [&right.opened.0, &right.mask_share]
                    .map(|all| &all[piece.rows.start * width..piece.rows.end * width]);
                let right = |at: usize| block_factor(role, piece.owner, opened[at], shares[at]);
                let wanted = |j: usize| match wanted {
                    Wanted::All => columns.len(),
                    Wanted::Lower => (j + 1).saturating_sub(columns.start).min(columns.len()),
                };
                add_transposed_product(
                    cells,
                    (piece.rows.len(), width),
                    (right, wanted),
                    &mut layout,
                    |i, j, sum| sums[j * width + columns.start + i] += sum,
                );
            }
            sums
        };
        let pieces = Vec::from_iter(cells::pieces(batch));
        let per_task = TASK_PRODUCTS.div_ceil(batch.rows * width * width / pieces.len().max(1));
        share_out(self.supply.net.observer, (&pieces, per_task), work)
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
