//! One pass over the rows: the sums that make the loss, the gradient and the Hessian.

use super::plan::{Pass, Plan, SAMPLING, SIGMOID_SCALE};
use crate::error::Result;
use crate::job::bounds::bound_exponent;
use crate::job::layout::{Batch, Side};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::matrix::data::Matrix;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::scale::Scale;

/// Of a product of two values that are at most 1, at the sigmoid's scale.
const PRODUCT_BITS: i32 = 2 * SIGMOID_SCALE.0 + 1;

/// The joint table, taken in.
pub struct Rows<'l> {
    pub plan: &'l Plan,
    pub matrix: Matrix<'l>,
    pub labels: Disguised,
    pub weights: Option<Disguised>,
}

/// Weighted means over the rows. With log(1 + e^z) = ℓ + b·z, the mean loss is that of ℓ, plus
/// the coefficients times that of (b − y)·x.
pub struct Means {
    /// Of σ′·x·xᵀ.
    pub hessian: Pending,
    /// At zero on a tall table: the same as a sample would give it.
    pub sampled_hessian: Option<Pending>,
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

impl Rows<'_> {
    /// At the given coefficients, or at zero, where no row needs a key.
    pub async fn sweep(
        &mut self,
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        at: Option<&Fixed>,
    ) -> Result<Means> {
        let (plan, layout) = (self.plan, self.matrix.layout);
        let sigmoid = (pass.sigmoid)();
        let zeros = || Shared::zeros(Axis::Columns, plan.width);
        let (mut gradient, mut linear_loss) = (zeros(), zeros());
        let [mut hessian, mut sampled] =
            [(); 2].map(|()| Vec::from_iter((0..plan.width).map(|_| zeros())));
        let mut curved_loss = Shared::zeros(Axis::Rows, 1);
        let (also_sampled, mut hessian_scale) = (at.is_none() && plan.is_tall(), Scale::WHOLE);
        for batch in layout.batches() {
            // The head of every batch, so that a sorted table is sampled from end to end.
            let rows = &batch.head(batch.rows.div_ceil(pass.sampling));
            let at = at.map(|at| (at, pass.logits, &sigmoid));
            let terms = self.terms(session, (&batch, rows.rows), at).await?;
            curved_loss.add(&terms.loss);
            let matrix = &mut self.matrix;
            gradient.add(&session.multiply(matrix, &batch, Side::Transposed, &terms.errors));
            linear_loss.add(&session.multiply(matrix, &batch, Side::Transposed, &terms.signs));

            let (scaled, scale) = match (at, &self.weights) {
                (None, None) => (matrix.disguised(rows), plan.data_scale.finer(2)),
                _ => self.scaled_rows(session, rows, &terms.slopes).await?,
            };
            hessian_scale = plan.data_scale + scale;
            session.add_transposed_products(&self.matrix, rows, &scaled, &mut hessian);
            if also_sampled {
                let sample = batch.head(batch.rows.div_ceil(SAMPLING));
                let scaled = scaled.slice(0..sample.rows * plan.width);
                session.add_transposed_products(&self.matrix, &sample, &scaled, &mut sampled);
            }
        }
        let weight_scale =
            if self.weights.is_some() { plan.row_weight_scale() } else { Scale::WHOLE };
        let mut signs = zeros();
        signs.add_multiple(Fp::one_at(SIGMOID_SCALE - weight_scale), &linear_loss);
        let mean = |sum: Pending| sum.times((plan.rows as f64).recip());
        Ok(Means {
            hessian: mean(Pending::rows(hessian, hessian_scale)).times(pass.sampling as f64),
            sampled_hessian: also_sampled
                .then(|| mean(Pending::rows(sampled, hessian_scale)).times(SAMPLING as f64)),
            gradient: mean(Pending::column(gradient, plan.data_scale + SIGMOID_SCALE)),
            curved_loss: mean(Pending::column(curved_loss, SIGMOID_SCALE + weight_scale)),
            linear_loss: mean(Pending::column(signs, plan.data_scale + SIGMOID_SCALE)),
        })
    }

    /// One flight: σ′·x for each of the `rows`, and its scale.
    async fn scaled_rows(
        &mut self,
        session: &mut Session<'_, '_>,
        rows: &Batch,
        slopes: &Disguised,
    ) -> Result<(Disguised, Scale)> {
        let plan = self.plan;
        let scaled = session.open_scaled_rows(&mut self.matrix, rows, slopes).await?;
        let scale = plan.data_scale + slope_scale(plan);
        let bits = scale.0 + bound_exponent(plan.cell_bound() * plan.heaviest() / 2.0);
        // Rounding errors average out over the rows, so more rows need fewer bits.
        let kept = Scale(46 - bound_exponent(plan.rows as f64) / 2);
        Ok((session.truncate(&scaled, bits, scale - kept).await?, kept))
    }

    /// Three flights, and one more with weights.
    async fn terms(
        &mut self,
        session: &mut Session<'_, '_>,
        (batch, sampled): (&Batch, usize),
        at: Option<(&Fixed, Domain, &Table)>,
    ) -> Result<Terms> {
        let (role, rows) = (session.role, batch.first_row..batch.first_row + batch.rows);
        let constant = |value: f64| {
            Disguised::constant(role, vec![Fp::encode(value, SIGMOID_SCALE); batch.rows])
        };
        let (sigmoid, slopes, loss, is_positive) = match at {
            None => (
                constant(0.5),
                constant(0.25).slice(0..sampled),
                constant(std::f64::consts::LN_2).opened.clone(),
                constant(0.0),
            ),
            Some((coefficients, domain, table)) => {
                let z =
                    session.multiply(&mut self.matrix, batch, Side::Forward, &coefficients.cells);
                let z = session.open(&z).await?;
                let found = session.look_up_with_loss(&z, domain, table).await?;
                let mut found = session.open_vectors(&found.each_ref()).await?;
                let is_positive = session.disguise(found.remove(2)).await?;
                let sigmoid = session.truncate(&found[0], PRODUCT_BITS, SIGMOID_SCALE).await?;
                let loss = session.scale(&found[1], PRODUCT_BITS, SIGMOID_SCALE.unit());
                let head = sigmoid.slice(0..sampled);
                let rest = constant(1.0).slice(0..sampled).minus(&head);
                let slopes = session.products(&head, &rest, 1).await?;
                let slopes = session.open(&slopes).await?;
                let slopes = session.truncate(&slopes, PRODUCT_BITS, SIGMOID_SCALE).await?;
                (sigmoid, slopes, loss, is_positive)
            }
        };
        let labels = self.labels.slice(rows.clone());
        let errors = sigmoid.plus_multiple(-Fp::one_at(SIGMOID_SCALE), &labels);
        let signs = is_positive.minus(&labels);
        let Some(weights) = self.weights.as_ref().map(|all| all.slice(rows)) else {
            let loss = Opened(vec![loss.0.iter().copied().sum()]);
            return Ok(Terms { slopes, errors, signs, loss: session.share(Axis::Rows, &loss) });
        };

        let loss = session.disguise(loss).await?;
        let loss = session.products(&weights, &loss, batch.rows).await?;
        let mut weighted = Vec::new();
        for term in [slopes, errors, signs] {
            weighted.push(session.products(&weights.slice(0..term.len()), &term, 1).await?);
        }
        let mut weighted = session.open_vectors(&Vec::from_iter(&weighted)).await?;
        let (plan, scale) = (self.plan, self.plan.row_weight_scale());
        let bits = (scale + SIGMOID_SCALE).0 + bound_exponent(plan.heaviest()) + 1;
        let dropped = scale + SIGMOID_SCALE - slope_scale(plan);
        Ok(Terms {
            signs: session.disguise(weighted.remove(2)).await?,
            errors: session.truncate(&weighted[1], bits, scale).await?,
            slopes: session.truncate(&weighted[0], bits, dropped).await?,
            loss,
        })
    }
}

/// Heavy weights take the place of fraction bits, which keeps giving up on σ′·x rare.
fn slope_scale(plan: &Plan) -> Scale {
    SIGMOID_SCALE.coarser((plan.weight_range.unwrap_or(0) - 4).max(0))
}
