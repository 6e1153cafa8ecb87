//! The private suite's steps of logistic regression. A training step is three flights: one to
//! disguise the weights, one for the logits and one for the errors.

use super::plan::Plan;
use crate::error::Result;
use crate::job::input::{Input, into_cells};
use crate::job::layout::{Batch, Layout, Side};
use crate::private::arithmetic::field::Fp;
use crate::private::lookup::taylor::{Table, round_small};
use crate::private::matrix::Matrix;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Shared, Unwrapped};
use crate::regression::Regression;
use crate::role::Role;

pub struct Model<'s, 'a, 'n> {
    session: &'s mut Session<'a, 'n>,
    plan: Plan,
    matrix: Matrix<'s>,
    sigmoid: Table,
    /// In the order of the batches. Empty for prediction.
    labels: Disguised,
}

pub struct Weights {
    full: Unwrapped,
    truncated: Disguised,
}

impl<'s, 'a, 'n> Model<'s, 'a, 'n> {
    pub async fn for_training(
        session: &'s mut Session<'a, 'n>,
        layout: &'s Layout,
        plan: Plan,
        mut input: Input,
    ) -> Result<Self> {
        // A party without labels puts in zeros, so the CS need not know who has them.
        let mut labels = vec![Fp::ZERO; layout.rows()];
        if let (Role::Party(party), Some(own)) = (session.role, input.labels.take()) {
            for batch in layout.batches() {
                let block = batch.block(party);
                let places = labels[batch.first_row + block.rows.start..].iter_mut();
                places
                    .zip(&own[block.own_rows.clone()])
                    .for_each(|(to, &y)| *to = Fp::encode(y, 0));
            }
        }
        let cells = encode(&mut input, plan);
        let matrix = session.load(layout, cells, &[Side::Forward, Side::Transposed]).await?;
        let labels = session.input(&labels).await?;
        Ok(Model { session, plan, matrix, sigmoid: Table::sigmoid_for_training(), labels })
    }

    pub async fn for_prediction(
        session: &'s mut Session<'a, 'n>,
        layout: &'s Layout,
        plan: Plan,
        mut input: Input,
    ) -> Result<Self> {
        let matrix = session.load(layout, encode(&mut input, plan), &[Side::Forward]).await?;
        let labels = session.input(&[]).await?;
        Ok(Model { session, plan, matrix, sigmoid: Table::sigmoid_for_results(), labels })
    }
}

/// The features in fixed point, in the memory that held them as doubles.
fn encode(input: &mut Input, plan: Plan) -> Vec<i64> {
    let factor = libm::scalbn(1.0, plan.data_scale);
    into_cells(input.take_matrix()).into_iter().map(|cell| round_small(cell * factor)).collect()
}

impl Regression for Model<'_, '_, '_> {
    type Shared = Shared;
    type Prepared = Weights;
    type Errors = Disguised;

    fn zeros(&self, length: usize) -> Shared {
        Shared::zeros(length)
    }

    async fn prepare(&mut self, weights: &Shared) -> Result<Weights> {
        let full = self.session.disguise(weights).await?;
        let surplus = self.plan.stored.scale() - self.plan.weight_scale;
        Ok(Weights { truncated: self.session.truncate(&full, surplus).await?, full })
    }

    async fn logits(&mut self, batch: &Batch, weights: &Weights) -> Result<Shared> {
        self.session.multiply(&mut self.matrix, batch, Side::Forward, &weights.truncated).await
    }

    async fn probabilities(&mut self, logits: Shared) -> Result<Shared> {
        let logits = self.session.disguise(&logits).await?;
        self.session.look_up(&logits, self.plan.logits, &self.sigmoid, self.sigmoid.gain(1.0)).await
    }

    async fn errors(&mut self, batch: &Batch, logits: Shared, step: f64) -> Result<Disguised> {
        let (session, gain) = (&mut *self.session, self.sigmoid.gain(step));
        let logits = session.disguise(&logits).await?;
        let mut errors = session.look_up(&logits, self.plan.logits, &self.sigmoid, gain).await?;
        let labels = self.labels.slice(batch.first_row..batch.first_row + batch.rows);
        let labels = session.share(&labels).await?;
        errors.add_multiple(-Fp::from_signed(gain.unit(&self.sigmoid)), &labels);
        let errors = session.disguise(&errors).await?;
        session.truncate(&errors, gain.scale - self.plan.error_scale()).await
    }

    async fn gradient(&mut self, batch: &Batch, errors: Disguised) -> Result<Shared> {
        self.session.multiply(&mut self.matrix, batch, Side::Transposed, &errors).await
    }

    async fn penalty(&mut self, weights: &Weights, decay: f64) -> Result<Shared> {
        let penalty = self.session.scale(&weights.full, decay).await?;
        self.session.share(&penalty.map(|all| [&[Fp::ZERO], &all[1..]].concat())).await
    }

    fn subtract(&self, from: &mut Shared, amount: &Shared) {
        from.subtract(amount);
    }
}
