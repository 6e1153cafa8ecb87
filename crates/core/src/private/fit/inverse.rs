//! Inverting a secret Hessian with products alone, on a schedule that says nothing about it.

use super::basis::Basis;
use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Opened;
use crate::role::Role;
use crate::scale::Scale;

const NEAR_ONE_SCALE: Scale = Scale(42);
const INVERSE_SCALE: Scale = Scale(34);
/// Of B⁻¹ as it is used. Its eigenvalues are at least 1.
const RESULT_SCALE: Scale = Scale(24);
/// Of a vector in the basis, whose rounding the inverse magnifies.
const VECTOR_SCALE: Scale = Scale(42);
/// Of a step in the basis.
pub const DIRECTION_SCALE: Scale = Scale(36);

/// Scaled Newton–Schulz: with M = V·B in [l, 1], both are multiplied by c·(2·I − c·M), where
/// c = 2/(1 + l). That leaves M in [4l/(1 + l)², 1], and takes one flight.
#[derive(Clone)]
pub struct Inverse {
    v: Fixed,
    m: Fixed,
    least: f64,
    /// Of V, whatever B is.
    pub bound: f64,
}

/// A gradient in a basis, and the inverse times that.
pub struct Solved {
    pub basis: Basis,
    pub gradient: Fixed,
    pub direction: Fixed,
    /// Of the direction.
    pub bound: f64,
}

/// What an inversion is planned for.
pub struct Goal {
    /// The least eigenvalue.
    pub least: f64,
    pub accuracy: f64,
    /// Whether V itself is wanted, which is two thirds of the work.
    pub keeps_inverse: bool,
}

/// A Hessian's inverse, as W·V·Wᵀ.
#[derive(Clone)]
pub struct Curvature {
    pub basis: Basis,
    pub inverse: Inverse,
    /// V, ready for use.
    pub v: Fixed,
}

impl Inverse {
    /// V after one more step.
    pub fn next_inverse(&self, session: &Session<'_, '_>) -> Pending {
        let c = 2.0 / (1.0 + self.least);
        session.times(&self.m.taken_from(session.role, 2.0 / c), &self.v).times(c * c)
    }

    /// The trace of I − M. No eigenvalue of M is above 1, so this bounds how far each is below.
    pub fn shortfall(&self, role: Role) -> (Opened, Scale) {
        let rest = self.m.taken_from(role, 1.0);
        let trace = |cells: &[Fp]| vec![cells.iter().step_by(rest.columns + 1).copied().sum()];
        (rest.cells.opened.map(trace), rest.scale)
    }
}

impl Session<'_, '_> {
    /// One flight a step: the inverse of `b`, and that times a `gradient` of at most `bound`. Both are in
    /// the `basis`. It is good to `accuracy` if no eigenvalue is below `least`, and too small in the
    /// directions of those that are. `extra` is opened in the first flight.
    pub async fn solve<const N: usize>(
        &mut self,
        basis: Basis,
        ([b, gradient], bound): ([Exact; 2], f64),
        Goal { mut least, accuracy, keeps_inverse }: Goal,
        extra: [Pending; N],
    ) -> Result<(Solved, Option<Curvature>, [Exact; N])> {
        let mut m = self.round_symmetric(&b, 1.0, NEAR_ONE_SCALE).await?;
        let gradient = self.round(&gradient, bound, VECTOR_SCALE).await?;
        let (mut vector, mut v, mut v_bound) = (gradient.clone(), None, 1.0);
        let (mut extra, mut opened) = (Vec::from(extra), Vec::new());
        loop {
            let c = 2.0 / (1.0 + least);
            let factor = m.taken_from(self.role, 2.0 / c);
            let of_v = v.as_ref().map_or_else(Pending::nothing, |v| self.times(&factor, v));
            let pending = [self.times_symmetric(&factor, &m), self.times(&factor, &vector), of_v];
            let pending = pending.into_iter().map(|own| own.times(c * c)).chain(extra.drain(..));
            let mut next = self.open_list(pending.collect()).await?;
            opened.extend(next.split_off(3));
            if v.is_none() {
                // V starts as the identity, so its first step needs no product.
                next[2] = b.negated().with_ridge(2.0 / c).times(c * c);
            }
            (v_bound, least) = (2.0 * c * v_bound, c * c * least);
            m = self.round_symmetric(&next[0], 1.0, NEAR_ONE_SCALE).await?;
            if keeps_inverse {
                v = Some(self.round(&next[2], v_bound, INVERSE_SCALE).await?);
            }
            if 1.0 - least > accuracy {
                vector = self.round(&next[1], v_bound * bound, VECTOR_SCALE).await?;
                continue;
            }
            let direction = self.round(&next[1], v_bound * bound, DIRECTION_SCALE).await?;
            let mut curvature = None;
            if let Some(v) = v {
                let inverse = Inverse { v, m, least, bound: v_bound };
                let v = self.round_inverse(&next[2], &inverse).await?;
                curvature = Some(Curvature { basis: basis.clone(), inverse, v });
            }
            let opened = opened.try_into().ok().expect("one result each");
            return Ok((
                Solved { basis, gradient, direction, bound: v_bound * bound },
                curvature,
                opened,
            ));
        }
    }

    /// One flight: the same for another `gradient`, which is in the `curvature`'s basis.
    pub async fn solve_again(
        &mut self,
        curvature: &Curvature,
        (gradient, bound): (&Exact, f64),
    ) -> Result<Solved> {
        let gradient = self.round(gradient, bound, VECTOR_SCALE).await?;
        let (direction, bound) =
            (self.times(&curvature.v, &gradient), curvature.inverse.bound * bound);
        let direction = self.open_rounded(direction, bound, DIRECTION_SCALE).await?;
        Ok(Solved { basis: curvature.basis.clone(), gradient, direction, bound })
    }

    /// The V of `inverse`, or of one step more, ready for use.
    pub async fn round_inverse(&mut self, v: &Exact, inverse: &Inverse) -> Result<Fixed> {
        self.round(v, 2.0 * inverse.bound, RESULT_SCALE).await
    }
}
