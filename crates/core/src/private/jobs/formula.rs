//! Operators composed into one job, with every value between them kept in shares.

use super::operators::encode_all;
use crate::error::{Error, Result};
use crate::job::input::Input;
use crate::job::step::Step;
use crate::private::arithmetic::field::Fp;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{DISGUISE_BITS, Disguised, Shared};
use crate::role::Role;

/// Every value has this many bits below its bound, so it can always be disguised.
const BITS: i32 = DISGUISE_BITS - 1;
const BOUNDS: std::ops::RangeInclusive<i32> = -28..=28;
const MOST_STEPS: usize = 256;

/// Fraction bits of the formula's value, if it has exactly one and every bound is in range.
pub fn result_scale(steps: &[Step]) -> Result<i32> {
    let push = |mut stack: Vec<i32>, step: &Step| {
        let operands = stack.split_off(stack.len().checked_sub(step.operand_count())?);
        stack.push(Some(step.bound(&operands)).filter(|bound| BOUNDS.contains(bound))?);
        Some(stack)
    };
    match steps.iter().try_fold(Vec::new(), push).as_deref() {
        Some(&[bound]) if steps.len() <= MOST_STEPS => Ok(BITS - bound),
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
        mut input: Input,
    ) -> Result<Vec<Shared>> {
        let (mut values, mut bounds) = (Vec::<Shared>::new(), Vec::new());
        for &step in steps {
            let first_operand = values.len() - step.operand_count();
            let (x, x_bounds) = (values.split_off(first_operand), bounds.split_off(first_operand));
            let bound = step.bound(&x_bounds);
            values.push(match step {
                Step::Input { owner, .. } => {
                    let own = (self.role == Role::Party(owner)).then(|| input.take_matrix());
                    let own = encode_all(own.iter().flatten(), BITS - bound, length);
                    let opened = self.input(&own).await?;
                    self.share(&opened).await?
                }
                Step::Add => {
                    let mut sum = Shared::zeros(length);
                    for (term, term_bound) in x.iter().zip(x_bounds) {
                        let aligned = self.shorten(term, bound - term_bound).await?;
                        sum.add_multiple(Fp::ONE, &self.share(&aligned).await?);
                    }
                    sum
                }
                Step::S2php => {
                    let left = self.shorten(&x[0], BITS / 2).await?;
                    let right = self.shorten(&x[1], BITS / 2).await?;
                    self.products(&left, &right, 1).await?
                }
                Step::S2ps => {
                    let (z, table) = (self.disguise(&x[0]).await?, Table::sigmoid_for_training());
                    let domain = Domain { scale: BITS - x_bounds[0], bound: x_bounds[0] + 1 };
                    self.look_up(&z, domain, &table, table.gain(1.0)).await?
                }
            });
            bounds.push(bound);
        }
        Ok(values)
    }

    async fn shorten(&mut self, vector: &Shared, bits: i32) -> Result<Disguised> {
        let disguised = self.disguise(vector).await?;
        self.truncate(&disguised, bits).await
    }
}
