//! The variances of the estimates.
//!
//! With D for the damping, they come from A⁻¹ + A⁻¹·D·A⁻¹, which undoes D to first order. With G for
//! the estimates' combinations times W, and U = G·V, that is the diagonal of U·(G + U·WᵀDW)ᵀ.

use super::basis::{DAMPING, EPSILON};
use super::inverse::Curvature;
use super::plan::Plan;
use crate::error::Result;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Of D·W, of WᵀDW and of U.
const HALF_WAY_SCALE: Scale = Scale(56);
const GRAM_SCALE: Scale = Scale(24);
const SOLVED_SCALE: Scale = Scale(28);

pub struct Variances {
    /// The diagonal of the first Hessian's inverse.
    pub first: Exact,
    /// Of the estimates, and the part of each that undoes the damping.
    pub last: Exact,
    pub correction: Exact,
    /// Of the pairs that were asked for.
    pub covariances: Exact,
}

/// What the variances are worked out from.
pub struct Sources<'s> {
    /// The estimates' combinations of the coefficients.
    pub units: &'s Fixed,
    pub first: &'s Curvature,
    pub last: &'s Curvature,
    pub damping: &'s Fixed,
    /// Of terms whose covariances are wanted.
    pub pairs: &'s [[usize; 2]],
}

impl Session<'_, '_> {
    /// Four flights. `extra` is opened in the first.
    pub async fn variances<const N: usize>(
        &mut self,
        plan: &Plan,
        Sources { units, first, last, damping, pairs }: Sources<'_>,
        extra: [Pending; N],
    ) -> Result<(Variances, [Exact; N])> {
        let basis = &last.basis.fine;
        let pending = [
            self.times(units, basis),
            self.times(damping, basis),
            first.inverse.next_inverse(self),
            last.inverse.next_inverse(self),
        ];
        let ([combinations, half, first_v, last_v], extra) = self.open_with(pending, extra).await?;
        let combinations = self.round(&combinations, last.basis.bound, basis.scale).await?;
        let half_bound = (DAMPING * plan.hessian_bound() + EPSILON).sqrt();
        let half = self.round(&half, half_bound, HALF_WAY_SCALE).await?;
        let first_v = self.round_inverse(&first_v, &first.inverse).await?;
        let last_v = self.round_inverse(&last_v, &last.inverse).await?;

        let pending = [
            self.times(&first.basis.fine, &first_v),
            self.times(&combinations, &last_v),
            self.times(&basis.transposed(), &half),
        ];
        let [first_solved, solved, gram] = self.open_all(pending).await?;
        let [first_bound, bound] =
            [first, last].map(|own| 2.0 * own.basis.bound * own.inverse.bound.sqrt());
        let first_solved = self.round(&first_solved, first_bound, SOLVED_SCALE).await?;
        let solved = self.round(&solved, bound, SOLVED_SCALE).await?;
        let gram = self.round(&gram, 1.0, GRAM_SCALE).await?;

        let pending = [
            self.row_products(&first_solved, &first.basis.fine).await?,
            self.times(&solved, &gram),
        ];
        let [first, damped] = self.open_all(pending).await?;
        let damped = self.round(&damped, bound, combinations.scale).await?;
        let corrected = combinations.plus(&damped);
        let pending = [
            self.row_products(&solved, &corrected).await?,
            if pairs.is_empty() {
                Pending::nothing()
            } else {
                self.times(&solved, &corrected.transposed())
            },
            self.row_products(&solved, &damped).await?,
        ];
        let [last, all, correction] = self.open_all(pending).await?;
        let covariances =
            all.pick(|all| pairs.iter().map(|[i, j]| all[i * plan.width() + j]).collect());
        Ok((Variances { first, last, correction, covariances }, extra))
    }
}
