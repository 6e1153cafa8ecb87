//! Categories in which all rows have one class.
//!
//! Their best coefficients are infinite, and Newton's method would creep towards that for twenty passes. Their
//! counts follow from the first pass's sums, so they are found at once, in secret. A *push* then takes their rows
//! so far out that they count for nothing. That leaves the Hessian singular, so a *pin* is added to it, which
//! has just the missing directions. It changes no estimate or variance that exists.

use super::basis::HESSIAN_SCALE;
use super::candidates::Candidates;
use super::plan::{LONGEST_PUSH, Plan};
use super::sums::Sums;
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::scale::{Scale, two_to};

/// Of the first Hessian and gradient, and of the Hessian times a direction.
const MEAN_SCALE: Scale = Scale(48);
const IMAGE_SCALE: Scale = Scale(44);
/// Of a count, in which the lightest row is 1.
const COUNT_SCALE: Scale = Scale(3);
const FACTOR_SCALE: Scale = Scale(16);
/// What a category's logits are moved by, unless the push would then be too long.
const FARTHEST: f64 = 1024.0;
/// The most of the first Hessian that the pin is. The basis leaves room for that, even if the rows do not fade.
const PIN_SHARE: f64 = 0.1;

pub struct OneClass {
    pub push: Fixed,
    pub pin: Fixed,
    /// 1 for each term that has no finite estimate for that reason.
    pub terms: Fixed,
}

struct Search<'s> {
    plan: &'s Plan,
    /// Without the terms that are not kept.
    directions: Fixed,
    /// Each of them times the first Hessian.
    images: Fixed,
}

impl OneClass {
    /// About twenty flights. Without `kept`, all terms are.
    pub async fn find(
        session: &mut Session<'_, '_>,
        plan: &Plan,
        (candidates, kept): (&Candidates, Option<&Fixed>),
        first: &Sums,
    ) -> Result<OneClass> {
        let directions = match kept {
            Some(kept) => {
                session
                    .open_whole(session.times(&candidates.directions, &kept.as_diagonal()))
                    .await?
            }
            None => candidates.directions.clone(),
        };
        let hessian = session.round(&first.hessian, plan.entry_bound(), MEAN_SCALE).await?;
        let gradient = session.round(&first.gradient, plan.mean_bound(), MEAN_SCALE).await?;
        let pending = [&hessian, &gradient].map(|own| session.times(&directions, own));
        let [images, slopes] = session.open_all(pending).await?;
        let quarters = images.pick(|all| all.iter().step_by(plan.width()).copied().collect());
        // Columns that are no group after all may add up to their number.
        let bound = plan.width() as f64 * plan.mean_bound();
        let search =
            Search { plan, images: session.round(&images, bound, IMAGE_SCALE).await?, directions };

        let signs = search.signs(session, &quarters, &slopes).await?;
        let pending =
            [session.row_squares(&signs).await?, search.sum(session, &signs).times(FARTHEST)];
        let [is_found, push] = session.open_all(pending).await?;
        let is_found = session.keep(is_found).await?;
        let (bound, never) = (
            FARTHEST * 4.0 * plan.width() as f64,
            Fixed::repeated(session.role, 0.0, 1, Scale::WHOLE),
        );
        Ok(OneClass {
            push: session.shrunk((&push, bound), LONGEST_PUSH, &never).await?,
            pin: search.pin(session, &is_found).await?,
            terms: search.terms(session, &is_found, candidates.columns).await?,
        })
    }
}

impl Search<'_> {
    /// The directions, each times its entry of `factors`.
    fn sum(&self, session: &Session<'_, '_>, factors: &Fixed) -> Pending {
        session.times(&self.directions.transposed(), factors)
    }

    /// The most bits of a count.
    fn count_bits(&self) -> i32 {
        let (bounds, width) = (&self.plan.bounds, self.plan.width() as f64);
        bound_exponent(width * width * bounds.mass * self.rows()) + COUNT_SCALE.0 + 1
    }

    /// What turns a mean into a count.
    fn rows(&self) -> f64 {
        self.plan.bounds.rows as f64 / self.plan.bounds.lightest
    }

    async fn count(&self, session: &mut Session<'_, '_>, means: Exact) -> Result<Fixed> {
        let bound = two_to(self.count_bits() - COUNT_SCALE.0);
        session.round(&means.times(self.rows()), bound, COUNT_SCALE).await
    }

    /// Three flights: 1 for each category with only events, −1 for each with none, and 0 for the others. With t for
    /// a direction's logits, the `quarters` are the means of t/4, and the `slopes` those of (½ − y)·t.
    async fn signs(
        &self,
        session: &mut Session<'_, '_>,
        quarters: &Exact,
        slopes: &Exact,
    ) -> Result<Fixed> {
        let squares = session.row_products(&self.images, &self.directions).await?;
        let [squares] = session.open_all([squares]).await?;
        let (halves, half) = (quarters.plus(quarters), 1 << (COUNT_SCALE.0 - 1));
        // For whole numbers, t² is above t unless that is 0 or 1.
        let impurities = squares.plus_fixed(&self.images.columns_in(0..1).negated()).times(4.0);
        let mut are_zero = Vec::new();
        for means in [halves.plus(slopes), halves.minus(slopes), impurities] {
            let (counts, jumps) =
                (self.count(session, means).await?, [(-half, Fp::ONE), (half, -Fp::ONE)]);
            are_zero
                .push(session.steps_within(&counts.cells.opened, &jumps, self.count_bits()).await?);
        }
        let (is_pure, has_no_event, mut signs) =
            (are_zero.remove(2), are_zero.remove(1), are_zero.remove(0));
        signs.subtract(&has_no_event);
        let [signs, is_pure] = session
            .open_all([signs, is_pure].map(|own| Pending::column(own, Scale::WHOLE)))
            .await?;
        let [signs, is_pure] = [session.keep(signs).await?, session.keep(is_pure).await?];
        session.exact_products(&signs, &is_pure).await
    }

    /// Six flights: the sum of u·uᵀ/r over the images u that are found, where r is u times the sum of their
    /// directions. However their rows overlap, that is no more than the first Hessian.
    async fn pin(&self, session: &mut Session<'_, '_>, is_found: &Fixed) -> Result<Fixed> {
        let total = session.open_whole(self.sum(session, is_found)).await?;
        let [overlaps] = session.open_all([session.times(&self.images, &total).times(4.0)]).await?;
        let (overlaps, bits) = (self.count(session, overlaps).await?, self.count_bits());
        let factor = |j: i32| match j < COUNT_SCALE.0 - 1 {
            true => Fp::ZERO,
            false => {
                let most = two_to(j + 1 - COUNT_SCALE.0) / (4.0 * self.rows());
                Fp::encode((PIN_SHARE / most).sqrt(), FACTOR_SCALE)
            }
        };
        let jumps =
            Vec::from_iter((COUNT_SCALE.0 - 1..bits).map(|j| (1 << j, factor(j) - factor(j - 1))));
        let factors = session.steps_within(&overlaps.cells.opened, &jumps, bits).await?;
        let factors = session.open_whole(Pending::column(factors, FACTOR_SCALE)).await?;
        let factors = session.exact_products(&factors, is_found).await?;

        let roots = session.open_rows_times(&self.images.cells, &factors.cells).await?;
        let (roots, bound) =
            (Exact::column(roots, IMAGE_SCALE + FACTOR_SCALE), self.plan.entry_bound().sqrt());
        let roots = session.round(&roots, bound, Scale(HESSIAN_SCALE.0 / 2)).await?;
        let roots = Fixed { columns: self.plan.width(), ..roots };
        session.open_whole(session.times_symmetric(&roots.transposed(), &roots)).await
    }

    /// Two flights. The first so many directions are those of `columns`. Each of the others has the intercept
    /// in it, and its group's columns with the other sign.
    async fn terms(
        &self,
        session: &mut Session<'_, '_>,
        is_found: &Fixed,
        columns: usize,
    ) -> Result<Fixed> {
        let references = is_found.rows_from(columns);
        let signed = is_found.rows_in(0..columns).above(&references.negated());
        let slopes = session.open_whole(self.sum(session, &signed)).await?.rows_from(1);
        let intercept = references.pick(|all| vec![all.iter().copied().sum()]);
        let bits = slopes.scale.0 + bound_exponent(self.plan.width() as f64) + 2;
        session.reach(&intercept.above(&slopes.raw()), 1, bits).await
    }
}
