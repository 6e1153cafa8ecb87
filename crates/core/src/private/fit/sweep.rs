//! One pass over the rows: the sums that make the loss, the gradient and the Hessian.

use super::plan::{Pass, SAMPLING};
use super::precision::{ERROR_SCALE, LOOK_UP_SCALE, Precision};
use super::table::Table;
use crate::error::Result;
use crate::job::layout::{Batch, Side};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::lookup::taylor::Table as Sigmoid;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::scale::Scale;

/// An absent row has only zeros, which keeps it out of all but the loss. At this logit, ℓ is zero.
const ABSENT_LOGIT: f64 = -64.0;

/// Weighted means over the rows. With log(1 + e^z) = ℓ + b·z, the mean loss is that of ℓ, plus
/// the coefficients times that of (b − y)·x.
pub struct Means {
    /// Of σ′·x·xᵀ.
    pub hessian: Pending,
    /// At zero on a tall table: the same as a sample would give it. Otherwise nothing.
    pub sampled_hessian: Pending,
    /// Of (σ − y)·x.
    pub gradient: Pending,
    /// Of ℓ.
    pub curved_loss: Pending,
    /// Of (b − y)·x.
    pub linear_loss: Pending,
}

/// One entry for each row of a batch.
struct Terms {
    /// σ′, for only the rows that the Hessian comes from.
    slopes: Disguised,
    /// σ − y
    errors: Disguised,
    /// b − y, as whole numbers or at the weights' scale.
    signs: Disguised,
    /// The sum of ℓ.
    loss: Shared,
}

/// What the sigmoid gives for each row of a batch.
struct Curve {
    sigmoid: Disguised,
    /// σ′, for only the rows that the Hessian comes from.
    slopes: Disguised,
    /// ℓ
    loss: Opened,
    /// b
    is_positive: Disguised,
}

impl Table<'_> {
    /// At the given coefficients, or at zero, where no row needs a key.
    pub async fn sweep(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        at: Option<&Fixed>,
    ) -> Result<Means> {
        let (plan, layout, sigmoid) = (pass.plan, self.matrix.layout, (pass.sigmoid)());
        let (width, precision) = (plan.width(), &plan.precision);
        let zeros = || Shared::zeros(Axis::Columns, width);
        let (mut gradient, mut linear_loss) = (zeros(), zeros());
        let [mut hessian, mut sampled] =
            [(); 2].map(|()| Vec::from_iter((0..width).map(|_| zeros())));
        let mut curved_loss = Shared::zeros(Axis::Rows, 1);
        let (also_sampled, mut hessian_scale) = (at.is_none() && plan.is_tall(), Scale::WHOLE);
        for batch in layout.batches() {
            // The head of every batch, so that a sorted table is sampled from end to end.
            let rows = &batch.head(batch.rows.div_ceil(pass.sampling));
            let curve = match at {
                None => self.curve_at_zero(session, precision, &batch),
                Some(at) => {
                    let logits =
                        session.multiply(&mut self.matrix, &batch, Side::Forward, &at.cells);
                    let mut logits = session.open(&logits).await?;
                    if let Some(presence) = self.presence_in(&batch) {
                        let absent = presence.complement(session.role);
                        logits = logits
                            .plus(&absent.widened(ABSENT_LOGIT, pass.logits.scale).cells.opened);
                    }
                    curve(session, pass, &sigmoid, &logits).await?
                }
            };
            let terms = self.terms(session, pass, &batch, curve).await?;
            curved_loss.add(&terms.loss);
            let matrix = &mut self.matrix;
            gradient.add(&session.multiply(matrix, &batch, Side::Transposed, &terms.errors));
            linear_loss.add(&session.multiply(matrix, &batch, Side::Transposed, &terms.signs));

            let (scaled, scale) = match (at, &self.weights) {
                (None, None) => (matrix.disguised(rows), precision.data.finer(2)),
                _ => self.scaled_rows(session, pass, rows, &terms.slopes).await?,
            };
            hessian_scale = precision.data + scale;
            session.add_transposed_products(&self.matrix, rows, &scaled, &mut hessian);
            if also_sampled {
                let sample = batch.head(batch.rows.div_ceil(SAMPLING));
                let scaled = scaled.slice(0..sample.rows * width);
                session.add_transposed_products(&self.matrix, &sample, &scaled, &mut sampled);
            }
        }
        let weight_scale = precision.weights.unwrap_or(Scale::WHOLE);
        let mean = |sum: Pending| sum.times((plan.bounds.rows as f64).recip());
        Ok(Means {
            hessian: mean(Pending::rows(hessian, hessian_scale)).times(pass.sampling as f64),
            sampled_hessian: match also_sampled {
                true => mean(Pending::rows(sampled, hessian_scale)).times(SAMPLING as f64),
                false => Pending::nothing(),
            },
            gradient: mean(Pending::column(gradient, precision.data + ERROR_SCALE)),
            curved_loss: mean(Pending::column(curved_loss, ERROR_SCALE + weight_scale)),
            linear_loss: mean(Pending::column(linear_loss, precision.data + weight_scale)),
        })
    }

    /// One flight: σ′·x for each of the `rows`, and its scale.
    async fn scaled_rows(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        rows: &Batch,
        slopes: &Disguised,
    ) -> Result<(Disguised, Scale)> {
        let (precision, bounds) = (&pass.plan.precision, &pass.plan.bounds);
        let scaled = session.open_scaled_rows(&mut self.matrix, rows, slopes).await?;
        let (scale, reach) =
            (precision.data + precision.slopes, precision.scaled_cell_reach(bounds));
        Ok(match precision.scaled_cells {
            Some(kept) => (session.truncate(&scaled, reach, scale - kept).await?, kept),
            None => (session.disguise(scaled).await?, scale),
        })
    }

    fn presence_in(&self, batch: &Batch) -> Option<Fixed> {
        Some(self.presence.as_ref()?.rows_in(batch.first_row..batch.first_row + batch.rows))
    }

    fn curve_at_zero(
        &self,
        session: &Session<'_, '_>,
        precision: &Precision,
        batch: &Batch,
    ) -> Curve {
        let constant = |value, scale| Fixed::repeated(session.role, value, batch.rows, scale).cells;
        let presence = self
            .presence_in(batch)
            .unwrap_or_else(|| Fixed::column(constant(1.0, Scale::WHOLE), Scale::WHOLE));
        Curve {
            sigmoid: constant(0.5, precision.sigmoid),
            slopes: constant(0.25, slope_scale_before_weights(precision)),
            loss: presence.widened(std::f64::consts::LN_2, ERROR_SCALE).cells.opened.clone(),
            is_positive: constant(0.0, Scale::WHOLE),
        }
    }

    /// One flight if the rows have weights.
    async fn terms(
        &self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        batch: &Batch,
        Curve { sigmoid, slopes, loss, is_positive }: Curve,
    ) -> Result<Terms> {
        let (precision, rows) =
            (&pass.plan.precision, batch.first_row..batch.first_row + batch.rows);
        let labels = self.labels.slice(rows.clone());
        let errors = sigmoid.plus_multiple(-Fp::one_at(precision.sigmoid), &labels);
        let signs = is_positive.minus(&labels);
        let Some((weights, weight_scale)) = self.weights.as_ref().zip(precision.weights) else {
            let loss = Opened(vec![loss.0.iter().copied().sum()]);
            return Ok(Terms { slopes, errors, signs, loss: session.share(Axis::Rows, &loss) });
        };

        let (weights, loss) = (weights.slice(rows), session.disguise(loss).await?);
        let loss = session.products(&weights, &loss, batch.rows).await?;
        let mut weighted = Vec::new();
        for term in [slopes, errors, signs] {
            weighted.push(session.products(&weights.slice(0..term.len()), &term, 1).await?);
        }
        let mut weighted = session.open_vectors(&Vec::from_iter(&weighted)).await?;
        let scale = weight_scale + precision.sigmoid;
        let reach = precision.weighted_reach(&pass.plan.bounds);
        Ok(Terms {
            signs: session.disguise(weighted.remove(2)).await?,
            errors: session.truncate(&weighted[1], reach, scale - ERROR_SCALE).await?,
            slopes: session.truncate(&weighted[0], reach, scale - precision.slopes).await?,
            loss,
        })
    }
}

/// Two flights.
async fn curve(
    session: &mut Session<'_, '_>,
    pass: &Pass<'_>,
    table: &Sigmoid,
    logits: &Opened,
) -> Result<Curve> {
    let (precision, sampled) = (&pass.plan.precision, logits.len().div_ceil(pass.sampling));
    let found = session.look_up_with_loss(logits, pass.logits, table).await?;
    let mut found = session.open_vectors(&found.each_ref()).await?;
    let is_positive = session.disguise(found.remove(2)).await?;
    let dropped = LOOK_UP_SCALE - precision.sigmoid;
    let sigmoid = session.truncate(&found[0], Precision::sigmoid_reach(), dropped).await?;
    let loss =
        session.scale(&found[1], Precision::loss_reach(), (LOOK_UP_SCALE - ERROR_SCALE).unit());

    let head = Fixed::column(sigmoid.slice(0..sampled), precision.sigmoid);
    let slopes = session.products(&head.cells, &head.complement(session.role).cells, 1).await?;
    let slopes = session.open(&slopes).await?;
    let dropped = precision.sigmoid + precision.sigmoid - slope_scale_before_weights(precision);
    let slopes = session.truncate(&slopes, precision.slope_reach(), dropped).await?;
    Ok(Curve { sigmoid, slopes, loss, is_positive })
}

fn slope_scale_before_weights(precision: &Precision) -> Scale {
    if precision.weights.is_some() { precision.sigmoid } else { precision.slopes }
}
