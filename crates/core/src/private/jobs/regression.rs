//! The private suite's steps of gradient descent. A training step is three flights: one to
//! open the coefficients, one for the logits and one for the errors.

use super::plan::{Plan, ROUNDED};
use crate::error::Result;
use crate::job::input::Input;
use crate::job::layout::{Batch, Layout, Side};
use crate::private::arithmetic::field::Fp;
use crate::private::lookup::taylor::Table;
use crate::private::matrix::data::Matrix;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened, Shared};
use crate::regression::Regression;
use crate::scale::Scale;

pub struct Model<'s, 'a, 'n> {
    session: &'s mut Session<'a, 'n>,
    plan: Plan,
    matrix: Matrix<'s>,
    sigmoid: Table,
    /// In the order of the batches.
    labels: Opened,
}

pub struct Coefficients {
    full: Opened,
    truncated: Disguised,
}

impl<'s, 'a, 'n> Model<'s, 'a, 'n> {
    pub async fn for_training(
        session: &'s mut Session<'a, 'n>,
        layout: &'s Layout,
        plan: Plan,
        input: &'s mut Input,
    ) -> Result<Self> {
        let labels = [(input.labels.as_deref(), Scale::WHOLE)];
        let labels =
            session.input_columns(layout, &labels, (&[], [0; 2])).await?.0[0].opened.clone();
        let matrix = session.take_in(layout, input.cells(plan.data_scale)).await?;
        Ok(Model { session, plan, matrix, sigmoid: Table::sigmoid_for_training(), labels })
    }
}

impl Regression for Model<'_, '_, '_> {
    type Shared = Shared;
    type Prepared = Coefficients;
    type Errors = Disguised;

    fn zeros(&self, length: usize) -> Shared {
        Shared::zeros(Axis::Columns, length)
    }

    async fn prepare(&mut self, coefficients: &Shared) -> Result<Coefficients> {
        let full = self.session.open(coefficients).await?;
        let truncated = self.session.truncate(&full, ROUNDED, self.plan.surplus()).await?;
        Ok(Coefficients { full, truncated })
    }

    async fn logits(&mut self, batch: &Batch, coefficients: &Coefficients) -> Result<Shared> {
        Ok(self.session.multiply(&mut self.matrix, batch, Side::Forward, &coefficients.truncated))
    }

    async fn errors(&mut self, batch: &Batch, logits: Shared, step: f64) -> Result<Disguised> {
        let (session, gain) = (&mut *self.session, self.sigmoid.gain(step));
        let logits = session.open(&logits).await?;
        let mut errors = session.look_up(&logits, self.plan.logits, &self.sigmoid, gain).await?;
        let labels = self.labels.slice(batch.first_row..batch.first_row + batch.rows);
        let labels = session.share(Axis::Rows, &labels);
        errors.add_multiple(-Fp::from_signed(gain.unit(&self.sigmoid)), &labels);
        let errors = session.open(&errors).await?;
        session.truncate(&errors, ROUNDED, gain.scale - self.plan.error_scale()).await
    }

    async fn gradient(&mut self, batch: &Batch, errors: Disguised) -> Result<Shared> {
        Ok(self.session.multiply(&mut self.matrix, batch, Side::Transposed, &errors))
    }

    async fn penalty(&mut self, coefficients: &Coefficients, decay: f64) -> Result<Shared> {
        let mut penalty = self.session.scale(&coefficients.full, ROUNDED, decay);
        penalty.0[0] = Fp::ZERO;
        Ok(self.session.share(Axis::Columns, &penalty))
    }

    fn subtract(&self, from: &mut Shared, amount: &Shared) {
        from.subtract(amount);
    }
}
