//! Statistics of the columns of X_a + X_b, which scaling needs and neither owner can work out.

use super::operators::encode_all;
use crate::error::Result;
use crate::job::input::Input;
use crate::job::task::Spread;
use crate::private::arithmetic::field::{Fp, pairwise};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Shared};
use crate::scale::Scale;

/// The squares of 2^25 sums of two such cells add up to less than 2^126.
const SQUARES_SCALE: Scale = Scale(49);
const RANGE_SCALE: Scale = Scale(100);

pub fn result_scale(spread: Spread) -> Scale {
    match spread {
        Spread::Squares => SQUARES_SCALE + SQUARES_SCALE,
        Spread::Range => RANGE_SCALE,
    }
}

impl Session<'_, '_> {
    /// The rows of the result, one after the other.
    pub async fn measure(
        &mut self,
        spread: Spread,
        (rows, columns): (usize, usize),
        input: &Input,
    ) -> Result<Shared> {
        let own = input.matrix(0);
        if spread == Spread::Squares {
            let x =
                self.input_sum(&encode_all(own.t().iter(), SQUARES_SCALE, rows * columns)).await?;
            return self.products(&x, &x, rows).await;
        }
        // The least of x is minus the greatest of −x, so one tournament finds both.
        let negate_first_half = |values: &[Fp]| -> Vec<Fp> {
            let signed = |(i, &x): (usize, &Fp)| if i % (2 * columns) < columns { -x } else { x };
            values.iter().enumerate().map(signed).collect()
        };
        let x = self.input_sum(&encode_all(own.iter(), RANGE_SCALE, rows * columns)).await?;
        let twice = x.map(|cells| cells.chunks(columns).flat_map(|row| row.repeat(2)).collect());
        let mut contenders = twice.map(negate_first_half);
        while contenders.len() > 2 * columns {
            contenders = self.greater_half(&contenders, 2 * columns).await?;
        }
        Ok(self.share(Axis::Rows, &contenders.opened.map(negate_first_half)))
    }

    /// Two flights: pairs the rows of the first half with those of the second, and keeps the
    /// greater of each two cells. An odd middle row is in both halves.
    async fn greater_half(&mut self, cells: &Disguised, width: usize) -> Result<Disguised> {
        let half = (cells.len() / width).div_ceil(2) * width;
        let second = cells.len() - half;
        let lead = cells.map(|all| pairwise(&all[..half], &all[second..], |a, b| a - b));
        let is_ahead = self.step_function(&lead.opened, &[(0, Fp::ONE)]).await?;
        let is_ahead = self.open(&is_ahead).await?;
        let is_ahead = self.disguise(is_ahead).await?;
        let mut greater = self.products(&lead, &is_ahead, 1).await?;
        greater.add(&self.share(Axis::Rows, &cells.opened.slice(second..cells.len())));
        let greater = self.open(&greater).await?;
        self.disguise(greater).await
    }
}
