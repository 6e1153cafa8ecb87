//! The joint data matrix: disguised once, then multiplied by any number of disguised vectors.
//!
//! For w = m − λ and a block of Alice's, she computes X·(m − λ_a), Bob computes −E·λ_b, and the CS
//! U·λ_b. A product's tag ⟨κ, X·w⟩ is (κᵀX)·w, so each batch's *checksums* κᵀX and X·κ′ are worked
//! out once and serve every epoch.

use super::cells::{self, Part, swap_disguised};
use crate::error::Result;
use crate::job::layout::{Batch, Layout, Side};
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, pairwise};
use crate::private::arithmetic::kernels::Long;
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
    /// What a vector is multiplied by for the tag of its product on this `side`.
    fn checksum(&self, batch: &Batch, side: Side) -> &[Fp] {
        let width = self.layout.width;
        let both = &self.checksums.0[batch.index * width + batch.first_row..];
        side.pick(&both[..width], &both[width..][..batch.rows]).0
    }
}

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
        let mut ciphers = self.supply.ciphers().into_iter().flatten();
        let mut cipher = || ciphers.next().expect("a node has a key for each of its parts");
        let mut parts = match &self.supply.net.seat {
            Seat::Cs(_) => [(); 2].map(|()| Part::mask(cipher())),
            Seat::Party { party, peer, .. } => {
                let (may_have_wrapped, others) =
                    swap_disguised(layout, *party, cells, &cipher(), peer).await?;
                #[cfg(test)]
                let may_have_wrapped =
                    may_have_wrapped && !crate::hooks::is_removed(crate::hooks::Removed::Guard);
                self.data_may_have_wrapped = Some(may_have_wrapped);
                party.ordered(Part::Own(cells), Part::Disguised(others))
            }
        };
        let checksums = self.open_checksums(layout, &mut parts).await?;
        Ok(Matrix { layout, parts, checksums })
    }

    async fn open_checksums(
        &mut self,
        layout: &Layout,
        parts: &mut [Part<'_>; 2],
    ) -> Result<Opened> {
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
                cells::multiply(parts, (&batch, side.flipped()), challenges, &mut sums[first..]);
            }
            crate::net::peer::yield_now().await;
        }
        sums.iter_mut().for_each(|sum| *sum = self.signed(*sum));
        let opened = self.open_unchecked(sums).await?;
        let residuals = layout.batches().map(|batch| {
            let both = &opened.0[batch.index * layout.width + batch.first_row..];
            self.cross_check(&both[..layout.width], &both[layout.width..][..batch.rows])
        });
        self.expect_zeros(residuals.collect()).await?;
        Ok(Opened(self.disguise(opened).await?.factors()))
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

    /// What this node multiplies Alice's block by, and Bob's.
    fn block_factors(&self, Disguised { opened, mask_share }: &Disguised) -> [Vec<Long>; 2] {
        let rest = opened.0.iter().zip(mask_share).map(|(&all, &share)| Long::from(all - share));
        match self.role {
            Role::Party(party) => {
                party.ordered(rest.collect(), mask_share.iter().map(|&own| (-own).into()).collect())
            }
            Role::Cs => [mask_share.iter().map(|&bobs| bobs.into()).collect(), rest.collect()],
        }
    }
}
