//! One pass over the rows: the sums that make the loss, the gradient and the Hessian.

use super::curve::{AnchorCurve, Curve, slopes_of};
use super::pass::{Kind, Pass};
use super::plan::SAMPLING;
use super::precision::ERROR_SCALE;
use super::rows::Rows;
use super::table::Table;
use crate::error::Result;
use crate::job::layout::{Batch, Side};
use crate::private::arithmetic::field::{Fp, Wanted};
use crate::private::fixed::forms::{Exact, Fixed, Pending};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::scale::Scale;

/// An absent row has only zeros, which keeps it out of all but the loss. At this logit, ℓ is zero.
const ABSENT_LOGIT: f64 = -64.0;

/// Where a pass is.
#[derive(Clone, Copy)]
pub enum At<'a> {
    Zero,
    Coefficients(&'a Fixed),
    /// So far from an anchor.
    Shift(&'a Fixed, &'a AnchorCurve),
}

/// Weighted means over the rows. With log(1 + e^z) = ℓ + b·z, the mean loss is that of ℓ, plus
/// the coefficients times that of (b − y)·x. A pass on the sample takes y for zero.
pub struct Means {
    /// Of σ′·x·xᵀ, unless the pass does without.
    pub hessian: Pending,
    /// At zero on a tall table: the same as the sample gives it. Otherwise nothing.
    pub sampled_hessian: Pending,
    /// Of (σ − y)·x.
    pub gradient: Pending,
    /// Of ℓ, and of (b − y)·x. Both are zero near an anchor.
    pub curved_loss: Pending,
    pub linear_loss: Pending,
}

/// One entry for each row, times its weight.
struct Terms {
    /// σ′, for only the rows that the Hessian comes from.
    slopes: Disguised,
    /// σ − y
    errors: Disguised,
    /// The sum of ℓ, and b − y as whole numbers or at the weights' scale.
    loss: Option<(Shared, Disguised)>,
}

/// The columns of a Hessian.
struct HessianSums {
    columns: Vec<Shared>,
    /// Of their cells, once any row has been added.
    scale: Option<Scale>,
}

impl HessianSums {
    fn new(width: usize) -> HessianSums {
        let columns = (0..width).map(|_| Shared::zeros(Axis::Columns, width)).collect();
        HessianSums { columns, scale: None }
    }

    fn times(self, factor: f64) -> Pending {
        self.scale
            .map_or_else(Pending::nothing, |own| Pending::rows(self.columns, own).times(factor))
    }
}

impl Table<'_> {
    /// Gives every row's σ and σ′ too, if the pass may be an anchor.
    pub async fn sweep(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        at: At<'_>,
    ) -> Result<(Means, Option<AnchorCurve>)> {
        let (plan, sigmoid) = (pass.plan, pass.sigmoid());
        let (width, precision) = (plan.width(), &plan.precision);
        let [mut gradient, mut linear_loss] = [(); 2].map(|()| Shared::zeros(Axis::Columns, width));
        let mut hessians = [(); 2].map(|()| HessianSums::new(width));
        let mut curved_loss = Shared::zeros(Axis::Rows, 1);
        let room = || Opened(Vec::with_capacity(self.labels.len()));
        let mut kept =
            pass.may_be_anchor().then(|| AnchorCurve { sigmoid: room(), slopes: room() });
        for run in Rows::runs(plan, self.matrix.layout) {
            let rows = run.sample(pass.row_sampling());
            let mut curve = match at {
                At::Zero => {
                    Curve::at_zero(session.role, precision, &self.presence_in(session, &rows))
                }
                At::Coefficients(coefficients) => {
                    let logits = self.open_logits(session, &run, coefficients).await?;
                    let absent = self.presence_in(session, &rows).complement(session.role);
                    let absent = absent.widened(ABSENT_LOGIT, pass.logits().scale).cells;
                    let logits = logits.map(|all| rows.of(&run, all)).plus(&absent.opened);
                    Curve::by_keys(session, pass, &sigmoid, &logits).await?
                }
                At::Shift(shift, anchor) => {
                    let shifts = self.open_logits(session, &run, shift).await?;
                    let [sigmoid, slopes] = [&anchor.sigmoid, &anchor.slopes]
                        .map(|own| own.map(|all| rows.of_table(all)));
                    let shifts = Exact::column(shifts, pass.logits().scale);
                    Curve::near(session, precision, AnchorCurve { sigmoid, slopes }, &shifts)
                        .await?
                }
            };
            let sloped = if pass.kind == Kind::Chord {
                Rows(Vec::new())
            } else {
                run.sample(pass.sampling())
            };
            let slopes = match curve.slopes.take() {
                Some(slopes) => slopes,
                None => {
                    slopes_of(session, precision, curve.sigmoid.map(|all| sloped.of(&rows, all)))
                        .await?
                }
            };
            if let Some(kept) = &mut kept {
                kept.sigmoid.0.extend(&curve.sigmoid.opened.0);
                kept.slopes.0.extend(&slopes.opened.0);
            }

            let terms = self.terms(session, pass, (&rows, curve), (&sloped, slopes)).await?;
            self.add_products(session, &rows, &terms.errors, &mut gradient);
            if let Some((loss, signs)) = &terms.loss {
                curved_loss.add(loss);
                self.add_products(session, &rows, signs, &mut linear_loss);
            }
            self.add_hessians(session, pass, (&sloped, &terms.slopes), &mut hessians).await?;
        }
        let weight_scale = precision.weights.unwrap_or(Scale::WHOLE);
        let share = |sampling: usize| sampling as f64 / plan.bounds.rows as f64;
        let mean = |sum, scale| Pending::column(sum, scale).times(share(pass.row_sampling()));
        let [hessian, sampled_hessian] = hessians;
        let means = Means {
            hessian: hessian.times(share(pass.sampling())),
            sampled_hessian: sampled_hessian.times(share(SAMPLING)),
            gradient: mean(gradient, precision.data + ERROR_SCALE),
            curved_loss: mean(curved_loss, ERROR_SCALE + weight_scale),
            linear_loss: mean(linear_loss, precision.data + weight_scale),
        };
        Ok((means, kept))
    }

    /// One flight: X·`coefficients` for a `run` of whole batches.
    pub async fn open_logits(
        &mut self,
        session: &mut Session<'_, '_>,
        run: &Rows,
        coefficients: &Fixed,
    ) -> Result<Opened> {
        let product =
            |batch| session.multiply(&mut self.matrix, batch, Side::Forward, &coefficients.cells);
        let logits = Vec::from_iter(run.0.iter().map(product));
        let logits = session.open_vectors(&Vec::from_iter(&logits)).await?;
        Ok(Opened(Vec::from_iter(logits.iter().map(|own| &own.0[..])).concat()))
    }

    fn presence_in(&self, session: &Session<'_, '_>, rows: &Rows) -> Fixed {
        match &self.presence {
            Some(presence) => presence.pick(|all| rows.of_table(all)),
            None => Fixed::repeated(session.role, 1.0, rows.len(), Scale::WHOLE),
        }
    }

    /// Adds Xᵀ·`vector`.
    fn add_products(
        &mut self,
        session: &Session<'_, '_>,
        rows: &Rows,
        vector: &Disguised,
        sum: &mut Shared,
    ) {
        for (batch, places) in rows.each() {
            sum.add(&session.multiply(
                &mut self.matrix,
                batch,
                Side::Transposed,
                &vector.slice(places),
            ));
        }
    }

    /// One flight for each batch's worth of `rows`. The first pass on a tall table adds the sample to the
    /// second of the `sums` as well.
    async fn add_hessians(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        (rows, slopes): (&Rows, &Disguised),
        sums: &mut [HessianSums; 2],
    ) -> Result<()> {
        let (precision, is_first) = (&pass.plan.precision, pass.kind == Kind::First);
        let is_plain = is_first && self.weights.is_none();
        let (scale, wanted) = match precision.scaled_cells {
            _ if is_plain => (precision.data.finer(2), Wanted::Lower),
            Some(kept) => (kept, Wanted::All),
            None => (precision.data + precision.slopes, Wanted::Lower),
        };
        let mut end = 0;
        for batches in rows.0.chunks(pass.sampling()) {
            let start = end;
            end += batches.iter().map(|own| own.rows).sum::<usize>();
            let scaled = match is_plain {
                true => batches.iter().map(|own| self.matrix.disguised(own)).collect(),
                false => {
                    self.scaled_rows(session, pass, batches, &slopes.slice(start..end)).await?
                }
            };
            let add = |batch: &Batch, scaled: &Disguised, sums: &mut HessianSums| {
                session.add_transposed_products(
                    (&self.matrix, batch),
                    (scaled, wanted),
                    &mut sums.columns,
                );
                sums.scale = Some(precision.data + scale);
            };
            for (batch, scaled) in batches.iter().zip(&scaled) {
                add(batch, scaled, &mut sums[0]);
                if is_first && pass.plan.is_tall() {
                    let sample = batch.head(batch.rows.div_ceil(SAMPLING));
                    add(&sample, &scaled.slice(0..sample.rows * pass.plan.width()), &mut sums[1]);
                }
            }
        }
        Ok(())
    }

    /// One flight: σ′·x for each row of the `batches`.
    async fn scaled_rows(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        batches: &[Batch],
        slopes: &Disguised,
    ) -> Result<Vec<Disguised>> {
        let (precision, mut all) = (&pass.plan.precision, Vec::new());
        let reach = precision.scaled_cell_reach(&pass.plan.bounds);
        for scaled in session.open_scaled_rows(&mut self.matrix, batches, slopes).await? {
            all.push(match precision.scaled_cells {
                Some(kept) => {
                    session
                        .truncate(&scaled, reach, precision.data + precision.slopes - kept)
                        .await?
                }
                None => session.disguise(scaled).await?,
            });
        }
        Ok(all)
    }

    /// One flight if the rows have weights.
    async fn terms(
        &self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        (rows, Curve { sigmoid, loss, .. }): (&Rows, Curve),
        (sloped, slopes): (&Rows, Disguised),
    ) -> Result<Terms> {
        let precision = &pass.plan.precision;
        let labels = match pass.kind {
            Kind::Sample => Disguised::constant(session.role, vec![Fp::ZERO; rows.len()]),
            _ => self.labels.map(|all| rows.of_table(all)),
        };
        let errors = sigmoid.plus_multiple(-Fp::one_at(precision.sigmoid), &labels);
        let loss = loss.map(|(loss, is_positive)| (loss, is_positive.minus(&labels)));
        let Some((weights, weight_scale)) = self.weights.as_ref().zip(precision.weights) else {
            let sum = |loss: Opened| {
                session.share(Axis::Rows, &loss.map(|all| vec![all.iter().copied().sum()]))
            };
            return Ok(Terms {
                slopes,
                errors,
                loss: loss.map(|(loss, signs)| (sum(loss), signs)),
            });
        };

        let [of_sloped, weights] = [sloped, rows].map(|own| weights.map(|all| own.of_table(all)));
        let mut weighted = vec![
            session.products(&of_sloped, &slopes, 1).await?,
            session.products(&weights, &errors, 1).await?,
        ];
        let mut sum = None;
        if let Some((loss, signs)) = loss {
            let loss = session.disguise(loss).await?;
            sum = Some(session.products(&weights, &loss, rows.len()).await?);
            weighted.push(session.products(&weights, &signs, 1).await?);
        }
        let mut weighted = session.open_vectors(&Vec::from_iter(&weighted)).await?;
        let scale = weight_scale + precision.sigmoid;
        let reach = precision.weighted_reach(&pass.plan.bounds);
        Ok(Terms {
            loss: match sum {
                Some(sum) => Some((sum, session.disguise(weighted.remove(2)).await?)),
                None => None,
            },
            errors: session.truncate(&weighted[1], reach, scale - ERROR_SCALE).await?,
            slopes: session.truncate(&weighted[0], reach, scale - precision.slopes).await?,
        })
    }
}
