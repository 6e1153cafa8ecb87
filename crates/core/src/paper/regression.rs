//! The paper suite's steps of logistic regression.

use ndarray::{Array2, ArrayView1, Axis, s};

use super::s2pm::{Product, multiply};
use super::session::Session;
use crate::error::Result;
use crate::job::input::Input;
use crate::job::layout::{Batch, Layout, Side};
use crate::regression::Regression;
use crate::role::{Party, Role};

pub struct Model<'a, 'n> {
    session: Session<'a, 'n>,
    width: usize,
    features: Array2<f64>,
    labels: Option<Vec<f64>>,
}

impl<'a, 'n> Model<'a, 'n> {
    pub(super) fn new(session: Session<'a, 'n>, layout: &Layout, input: &mut Input) -> Self {
        let (features, labels) = (input.take_matrix(), input.labels.take());
        Model { session, width: layout.width, features, labels }
    }

    /// S2PLoRP: all rows as one batch, so the number of flights does not depend on them.
    pub(super) async fn s2plorp(&mut self, layout: &Layout, weights: &[f64]) -> Result<Vec<f64>> {
        let logits = self.s2phm(&layout.batch(0), Side::Forward, weights).await?;
        self.session.s2ps(&logits).await
    }

    /// S2PHM of the batch and a shared vector, leaving out the cells that are known to be zero
    /// because the other party holds them.
    async fn s2phm(&mut self, batch: &Batch, side: Side, vector: &[f64]) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; side.pick(batch.rows, self.width).0];
        let mut add = |start: usize, part: Array2<f64>| {
            sum[start..].iter_mut().zip(&part).for_each(|(sum, part)| *sum += part);
        };
        let (mut products, mut starts) = (Vec::new(), Vec::new());
        for owner in Party::BOTH {
            let block = batch.block(owner);
            let (outer, inner) = side.pick(block.rows.clone(), block.columns.clone());
            if outer.is_empty() || inner.is_empty() {
                continue;
            }
            let shape = (outer.len(), inner.len(), 1);
            let mut operand = ArrayView1::from(&vector[inner]).insert_axis(Axis(1));
            if self.session.role == Role::Party(owner) {
                let cells = self.features.slice(s![block.own_rows.clone(), ..]);
                let cells = if side == Side::Forward { cells } else { cells.reversed_axes() };
                add(outer.start, multiply(cells, operand));
                operand = cells;
            }
            products.push(Product::relative(owner, shape, operand, self.session.settings));
            starts.push(outer.start);
        }
        for (share, start) in self.session.s2pm(products).await?.into_iter().zip(starts) {
            add(start, share.rescaled());
        }
        Ok(sum)
    }
}

impl Regression for Model<'_, '_> {
    type Shared = Vec<f64>;
    type Prepared = Vec<f64>;
    type Errors = Vec<f64>;

    fn zeros(&self, length: usize) -> Vec<f64> {
        vec![0.0; length]
    }

    async fn prepare(&mut self, weights: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(weights.clone())
    }

    async fn logits(&mut self, batch: &Batch, weights: &Vec<f64>) -> Result<Vec<f64>> {
        self.s2phm(batch, Side::Forward, weights).await
    }

    async fn errors(&mut self, batch: &Batch, logits: Vec<f64>, step: f64) -> Result<Vec<f64>> {
        let mut errors = self.session.s2ps(&logits).await?;
        if let (Role::Party(party), Some(labels)) = (self.session.role, &self.labels) {
            let block = batch.block(party);
            let labelled =
                errors[block.rows.clone()].iter_mut().zip(&labels[block.own_rows.clone()]);
            labelled.for_each(|(error, label)| *error -= label);
        }
        Ok(errors.iter().map(|error| step * error).collect())
    }

    async fn gradient(&mut self, batch: &Batch, errors: Vec<f64>) -> Result<Vec<f64>> {
        self.s2phm(batch, Side::Transposed, &errors).await
    }

    async fn penalty(&mut self, weights: &Vec<f64>, decay: f64) -> Result<Vec<f64>> {
        let mut penalty: Vec<f64> = weights.iter().map(|weight| decay * weight).collect();
        penalty[0] = 0.0;
        Ok(penalty)
    }

    fn subtract(&self, from: &mut Vec<f64>, amount: &Vec<f64>) {
        from.iter_mut().zip(amount).for_each(|(from, amount)| *from -= amount);
    }
}
