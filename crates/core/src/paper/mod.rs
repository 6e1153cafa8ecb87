//! The protocols as published, on doubles. They reproduce the paper and hide nothing from the
//! other party: see `docs/security.md`.

mod floats;
mod operators;
mod regression;
mod s2pm;
pub(crate) mod session;

use ndarray::Array2;

use crate::error::{Error, Result};
use crate::job::input::{Input, into_cells};
use crate::job::layout::Layout;
use crate::job::operator::{Operand, Operator};
use crate::job::suite::PaperSettings;
use crate::job::task::Task;
use crate::net::bundles::LONGEST_BUNDLE;
use crate::net::seat::{Net, Seat};
use crate::random::Seed;
use crate::regression::s2plort;
use crate::role::Party;
use regression::Model;
use s2pm::Product;
use session::Session;

/// Returns this node's share, row by row. Every product in it has passed its check.
pub(crate) async fn run(
    task: &Task,
    settings: PaperSettings,
    mut input: Input,
    net: &mut Net<'_>,
    seed: &Seed,
) -> Result<Vec<f64>> {
    let mut session = Session { role: net.role(), net, settings, random: seed.stream("paper") };
    match task {
        Task::Train { partition, schedule, .. } => {
            let (layout, observer) =
                (Layout::for_training(partition, schedule), session.net.observer);
            s2plort(&mut Model::new(session, &layout, &mut input), &layout, schedule, observer)
                .await
        }
        Task::Predict { partition, .. } => {
            let layout = Layout::for_prediction(partition);
            let mut weights: Vec<_> =
                input.coefficients.iter().map(|&word| f64::from_bits(word as u64)).collect();
            weights.resize(layout.width, 0.0);
            Model::new(session, &layout, &mut input).s2plorp(&layout, &weights).await
        }
        Task::Operate { operator, operands } => session.operate(*operator, operands, input).await,
        Task::Measure { .. }
        | Task::MeasureForOwners { .. }
        | Task::Compose { .. }
        | Task::Fit(_)
        | Task::HiddenFit { .. }
        | Task::HiddenPredict { .. }
        | Task::Assess(_)
        | Task::Study(_) => Err(Error::Refused("this task needs the private suite".into())),
    }
}

impl Session<'_, '_> {
    async fn operate(
        &mut self,
        operator: Operator,
        [alice, bob]: &[Vec<Operand>; 2],
        mut input: Input,
    ) -> Result<Vec<f64>> {
        if let Seat::Cs(outbox) = &mut self.net.seat {
            // As in the paper's experiments, one bundle each serves the whole operator.
            outbox.bundle_bytes = LONGEST_BUNDLE;
        }
        let (first, second) = (input.take_matrix(), input.take_matrix());
        let shape = (alice[0].rows, alice[0].columns, bob[bob.len() - 1].columns);
        let vector = |matrix: Array2<f64>| {
            let mut values = into_cells(matrix);
            values.resize(alice[0].rows, 0.0);
            values
        };
        match operator {
            Operator::S2pm => {
                let product = Product::relative(Party::Alice, shape, first.view(), self.settings);
                let shares = self.s2pm(vec![product]).await?;
                Ok(shares.into_iter().flat_map(|share| into_cells(share.rescaled())).collect())
            }
            Operator::S2phm => self.s2phm(shape, first.view(), second.view()).await.map(into_cells),
            Operator::S2php => self.s2php(&vector(first)).await,
            Operator::S2patp => self.s2patp(&vector(first)).await,
            Operator::S2pr => self.s2pr(&vector(first)).await,
            Operator::S2ps => self.s2ps(&vector(first)).await,
        }
    }
}
