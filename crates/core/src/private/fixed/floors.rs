//! Rounding that does not depend on the masks.
//!
//! The usual kind goes up or down by chance, without bias. So a client that may run a job again and
//! again could average it away. This kind gives the same each time.

use super::forms::Fixed;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::opening::Reach;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::scale::{Scale, two_to};

/// Of the bits that are dropped. A value within 2^−this of the next whole number may get that.
const COMPARED_BITS: i32 = 24;
/// What [`Session::leading_bits`] takes, and the most that it keeps after the first bit.
const WIDEST: i32 = 97;
pub const LEADING_SCALE: Scale = Scale(16);

impl Session<'_, '_> {
    /// ⌊v/2^`dropped`⌋ for each v of less than 2^`bits` in size.
    pub async fn floor(&mut self, values: &Opened, bits: i32, dropped: i32) -> Result<Shared> {
        let (values, compared) = (self.blinded(values), dropped.min(COMPARED_BITS));
        let without_borrow = self.scale(&values, Reach::bits(bits), two_to(-dropped));
        let fraction = |own: &Fp| Fp::from((own.value() >> (dropped - compared)) % (1 << compared));
        let fractions = values.map(|all| all.iter().map(fraction).collect());
        let borrow = [(-1 << compared, -Fp::ONE), (0, Fp::ONE)];
        let mut floors = self.steps_within(&fractions, &borrow, compared + 1).await?;
        floors.add(&self.share(Axis::Rows, &without_borrow));
        Ok(floors)
    }

    /// The nearest at `scale` to each cell of a column, none of which is above 2^`bits` in size.
    pub async fn nearest(&mut self, column: &Fixed, bits: i32, scale: Scale) -> Result<Shared> {
        let half = Fixed::repeated(self.role, scale.unit() / 2.0, column.rows(), column.scale);
        let (bits, dropped) = (column.scale.0 + bits + 1, (column.scale - scale).0);
        self.floor(&column.plus(&half).cells.opened, bits, dropped).await
    }

    /// Two flights: the first bit of each whole number and those `kept` after it, for [`read_leading_bits`].
    pub async fn leading_bits(&mut self, numbers: &Fixed, kept: Scale) -> Result<[Shared; 2]> {
        let normalisers = self.normalisers(numbers, 0..WIDEST).await?;
        let normalisers = self.open_whole(normalisers).await?;
        let normalised = self.row_products(numbers, &normalisers).await?;
        let normalised = self.open_whole(normalised).await?;
        let mut leading = Shared::zeros(Axis::Rows, numbers.rows());
        leading.add_multiple(
            Fp::one_at(LEADING_SCALE - kept),
            &self.nearest(&normalised, 1, kept).await?,
        );
        Ok([leading, self.share(Axis::Rows, &normalisers.cells.opened)])
    }
}

/// At the client. A number that was not above zero is zero.
pub fn read_leading_bits(leading: &[Fp], normalisers: &[Fp]) -> Vec<f64> {
    let read = |(leading, &normaliser): (&Fp, &Fp)| match normaliser {
        Fp::ZERO => 0.0,
        _ => leading.decode(LEADING_SCALE) / normaliser.decode(Scale(WIDEST - 1)),
    };
    leading.iter().zip(normalisers).map(read).collect()
}
