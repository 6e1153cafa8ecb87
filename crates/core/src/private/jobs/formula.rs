//! Operators composed into one job, with every value between them kept in shares.

use super::operators::encode_all;
use super::plan::{ROUNDED, ROUNDED_BITS};
use crate::error::{Error, Result};
use crate::job::input::Input;
use crate::job::step::Step;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Shared};
use crate::role::{Party, Role};
use crate::scale::Scale;

/// Every value has this many bits below its bound, so it can always be rounded.
const BITS: i32 = ROUNDED_BITS - 1;
const BOUNDS: std::ops::RangeInclusive<i32> = -28..=28;
const MOST_STEPS: usize = 256;

/// The scale of the formula's value, if it has exactly one and every bound is in range.
pub fn result_scale(steps: &[Step]) -> Result<Scale> {
    let push = |mut stack: Vec<i32>, step: &Step| {
        let operands = stack.split_off(stack.len().checked_sub(step.operand_count())?);
        stack.push(Some(step.bound(&operands)).filter(|bound| BOUNDS.contains(bound))?);
        Some(stack)
    };
    match steps.iter().try_fold(Vec::new(), push).as_deref() {
        Some(&[bound]) if steps.len() <= MOST_STEPS => Ok(Scale(BITS - bound)),
        _ => Err(Error::Refused(format!(
            "a formula must leave one value, in at most {MOST_STEPS} steps, with bounds in {BOUNDS:?}"
        ))),
    }
}

impl Session<'_, '_> {
    pub async fn evaluate(
        &mut self,
        steps: &[Step],
        length: usize,
        input: &Input,
    ) -> Result<Shared> {
        let mut own_operands = 0..;
        let (mut values, mut bounds) = (Vec::<Shared>::new(), Vec::new());
        for &step in steps {
            let first_operand = values.len() - step.operand_count();
            let (x, x_bounds) = (values.split_off(first_operand), bounds.split_off(first_operand));
            let bound = step.bound(&x_bounds);
            values.push(match step {
                Step::Input { owner, .. } => {
                    let is_own = self.role == Role::Party(owner);
                    let own =
                        is_own.then(|| own_operands.next()).flatten().map(|i| input.matrix(i));
                    let own = encode_all(
                        own.iter().flatten(),
                        Scale(BITS - bound),
                        usize::from(is_own) * length,
                    );
                    let lengths = Party::BOTH.map(|party| usize::from(party == owner) * length);
                    let both = self.input(&own, lengths).await?;
                    self.share(Axis::Rows, &both[owner.index()].opened)
                }
                Step::Add => {
                    let mut sum = Shared::zeros(Axis::Rows, length);
                    for (term, term_bound) in x.iter().zip(x_bounds) {
                        let aligned = self.shorten(term, bound - term_bound).await?;
                        sum.add(&self.share(Axis::Rows, &aligned.opened));
                    }
                    sum
                }
                Step::S2php => {
                    let left = self.shorten(&x[0], BITS / 2).await?;
                    let right = self.shorten(&x[1], BITS / 2).await?;
                    self.products(&left, &right, 1).await?
                }
                Step::S2ps => {
                    let (z, table) = (self.open(&x[0]).await?, Table::sigmoid_for_training());
                    let domain =
                        Domain { scale: Scale(BITS - x_bounds[0]), bound: x_bounds[0] + 1 };
                    self.look_up(&z, domain, &table, table.gain(1.0)).await?
                }
            });
            bounds.push(bound);
        }
        Ok(values.remove(0))
    }

    async fn shorten(&mut self, vector: &Shared, bits: i32) -> Result<Disguised> {
        let opened = self.open(vector).await?;
        self.truncate(&opened, ROUNDED, Scale(bits)).await
    }
}
