//! The protocols as published, on doubles. They reproduce the paper and hide nothing from the
//! other party: see `docs/security.md`.

mod floats;
mod operators;
mod regression;
mod s2pm;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::bundles::LONGEST_BUNDLE;
use crate::error::{Error, Result, require};
use crate::layout::Layout;
use crate::net::{Net, Seat};
use crate::random::{Seed, Stream};
use crate::regression::{s2plorp, s2plort};
use crate::role::Role;
use crate::run::into_cells;
use crate::{Input, Operand, Operator, Party, Task};
use regression::Model;
use s2pm::Product;

pub(crate) const TOO_LARGE: &str = "a result is too large for a double: scale the inputs down";

/// The paper's parameters.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PaperSettings {
    /// ρ: how many parts S2PHP splits a number into.
    pub rho: usize,
    /// θ: how large masks are beside the data.
    pub theta: f64,
    /// l: rounds of the check.
    pub verify_rounds: usize,
}

impl Default for PaperSettings {
    fn default() -> Self {
        PaperSettings { rho: 2, theta: 1.0, verify_rounds: 20 }
    }
}

impl PaperSettings {
    pub(crate) fn check(&self) -> Result<()> {
        require((2..=8).contains(&self.rho), || "--rho must be from 2 to 8".into())?;
        require((1e-6..=1e6).contains(&self.theta), || "--theta must be from 1e-6 to 1e6".into())?;
        require((1..=1000).contains(&self.verify_rounds), || {
            "--verify-rounds must be from 1 to 1000".into()
        })
    }

    /// Bytes that an element-wise operator holds at once for a vector of `length`.
    pub(crate) fn vector_memory(&self, length: usize) -> usize {
        96 * length * (operators::block_length(length) + self.rho * self.rho)
    }
}

/// One node's run of the paper's protocols. The CS runs it on zeros, and deals as it goes.
struct Session<'a, 'n> {
    net: &'n mut Net<'a>,
    role: Role,
    settings: PaperSettings,
    random: Stream,
}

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
                input.weights.iter().map(|&word| f64::from_bits(word as u64)).collect();
            weights.resize(layout.width, 0.0);
            s2plorp(&mut Model::new(session, &layout, &mut input), &layout, &weights).await
        }
        Task::Operate { operator, operands } => session.operate(*operator, operands, input).await,
        Task::Measure { .. } | Task::Compose { .. } => {
            Err(Error::Refused("this task needs the private suite".into()))
        }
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
