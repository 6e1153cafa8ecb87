//! Dividing by a secret: a power of two brings it into [1, 2], and a look-up inverts that.

use std::ops::Range;

use super::forms::{Fixed, Pending};
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Opened;
use crate::scale::Scale;

impl Session<'_, '_> {
    /// For each cell of `values` in [2^j, 2^(j+1)), with j among the `exponents`: 2^−j. Any other
    /// cell gets zero.
    pub async fn normalisers(&mut self, values: &Fixed, exponents: Range<i32>) -> Result<Pending> {
        let level = |j: i32| match exponents.contains(&j) {
            true => Fp::from(1 << (exponents.end - 1 - j)),
            false => Fp::ZERO,
        };
        let jump = |j: i32| (1i128 << (values.scale.0 + j), level(j) - level(j - 1));
        let jumps = Vec::from_iter((exponents.start..=exponents.end).map(jump));
        let levels = self.step_function(&values.cells.opened, &jumps).await?;
        Ok(Pending::column(levels, Scale(exponents.end - 1)))
    }

    /// One flight: 1/y to about 3e-11, for each y in [1, 2] at `scale`. Zero gives zero.
    pub async fn invert_normalised(
        &mut self,
        values: &Opened,
        scale: Scale,
        result_scale: Scale,
    ) -> Result<Fixed> {
        // The table takes 8y, which is y with three fraction bits fewer.
        let (domain, table) = (Domain { scale: scale.coarser(3), bound: 5 }, Table::reciprocal());
        let gain = table.gain(1.0);
        let inverses = self.look_up(values, domain, &table, gain).await?;
        self.open_rounded(Pending::column(inverses, gain.scale), 1.0, result_scale).await
    }
}
