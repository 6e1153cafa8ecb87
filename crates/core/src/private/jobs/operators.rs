//! The paper's six operators in the field.

use crate::error::Result;
use crate::job::input::Input;
use crate::job::layout::{Layout, Side};
use crate::job::operator::{Operand, Operator, S2PS_BOUND};
use crate::private::arithmetic::field::{Fp, from_bytes, pairwise, to_bytes};
use crate::private::arithmetic::operands::CELL_BITS;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::{Column, Join, Released};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Shared;
use crate::role::{Party, Role};
use crate::rounding::round;
use crate::scale::Scale;

/// Significant bits of an input to S2PHP, and to S2PATP.
const S2PHP_BITS: i32 = 62;
const S2PATP_BITS: i32 = 124;

const S2PS_SCALE: Scale = Scale(Domain::BITS - (S2PS_BOUND + 2));

const S2PR_SCALE: Scale = Scale(54);
/// |a + b| may be from 2^start to 2^end.
pub const S2PR_RANGE: std::ops::Range<i32> = -20..28;
/// Of 1/y, for the y in [1, 2] that a + b is brought to.
const S2PR_MANTISSA_SCALE: Scale = Scale(60);
/// Of the ±2^−j that brings it there.
const S2PR_SHIFT_SCALE: Scale = Scale(S2PR_RANGE.end - 1);

/// Of the two factors, or of the input twice, and of the result.
pub struct Scales {
    inputs: [Scale; 2],
    pub result: Scale,
}

impl Scales {
    pub fn of(operator: Operator, [alice, bob]: &[Vec<Operand>; 2]) -> Scales {
        let product = |bits: i32, bounds: [i32; 2]| {
            let inputs = bounds.map(|bound| Scale(bits - bound));
            Scales { inputs, result: inputs[0] + inputs[1] }
        };
        let single = |input: Scale, result: Scale| Scales { inputs: [input; 2], result };
        let larger = |index: usize| alice[index].bound.max(bob[index].bound);
        // A sum of that many products of two sums stays below 2^126.
        let matrix_bits =
            CELL_BITS.min((123 - alice[0].columns.next_power_of_two().ilog2() as i32) / 2);
        match operator {
            Operator::S2pm => product(matrix_bits, [alice[0].bound, bob[0].bound]),
            Operator::S2phm => product(matrix_bits, [larger(0), larger(1)]),
            Operator::S2php => product(S2PHP_BITS, [alice[0].bound, bob[0].bound]),
            Operator::S2patp => {
                single(Scale(S2PATP_BITS - larger(0)), Scale(S2PATP_BITS - larger(0)))
            }
            Operator::S2pr => single(S2PR_SCALE, S2PR_MANTISSA_SCALE + S2PR_SHIFT_SCALE),
            Operator::S2ps => single(S2PS_SCALE, Table::sigmoid_for_results().gain(1.0).scale),
        }
    }
}

impl Session<'_, '_> {
    pub async fn operate(
        mut self,
        operator: Operator,
        operands: &[Vec<Operand>; 2],
        input: &Input,
    ) -> Result<Released> {
        let scales = Scales::of(operator, operands).inputs;
        if operator.is_for_matrices() {
            let columns = self.s2phm(operator, operands, scales, input).await?;
            return self.release(columns, Join::Sum).await;
        }
        let scale = if self.role == Role::BOB { scales[1] } else { scales[0] };
        let own = encode_all(input.matrix(0).iter(), scale, operands[0][0].rows);
        let result = match operator {
            Operator::S2patp => return self.s2patp(&own).await,
            Operator::S2pr => self.s2pr(&own).await?,
            Operator::S2ps => self.s2ps(&own).await?,
            _ => self.s2php(&own).await?,
        };
        let result = self.settled(&result).await?;
        self.release(vec![result], Join::Sum).await
    }

    /// The columns of (A₁ + B₁) × (A₂ + B₂). S2PM is the case in which B₁ and A₂ are absent.
    async fn s2phm(
        &mut self,
        operator: Operator,
        [alice, bob]: &[Vec<Operand>; 2],
        [left_scale, right_scale]: [Scale; 2],
        input: &Input,
    ) -> Result<Vec<Column>> {
        let ((rows, inner), columns) = (alice[0].shape(), bob[bob.len() - 1].columns);
        let (mut left, mut right) = (input.matrix(0), input.matrix(1));
        if operator == Operator::S2pm && self.role == Role::BOB {
            std::mem::swap(&mut left, &mut right);
        }
        let bobs_width = if operator == Operator::S2pm { 0 } else { inner };
        let layout = Layout::of_matrix(rows, [0..inner, 0..bobs_width]);
        let cells = left.iter().map(|&cell| round(libm::scalbn(cell, left_scale.0)));
        let cells = zeroize::Zeroizing::new(Vec::from_iter(cells));
        let mut matrix = self.take_in(&layout, &cells).await?;
        let own = encode_all(right.t().iter(), right_scale, right.len());
        let [alices, mut right] = self.input(&own, [bobs_width * columns, inner * columns]).await?;
        if operator == Operator::S2phm {
            right = right.plus(&alices);
        }

        let (batch, mut result) = (layout.batch(0), Vec::with_capacity(columns));
        for column in 0..columns {
            let column = right.slice(column * inner..(column + 1) * inner);
            let product = self.multiply(&mut matrix, &batch, Side::Forward, &column);
            result.push(self.settled(&product).await?);
            crate::net::peer::yield_now().await;
        }
        Ok(result)
    }

    async fn s2php(&mut self, own: &[Fp]) -> Result<Shared> {
        let [a, b] = self.input(own, [own.len(); 2]).await?;
        self.products(&a, &b, 1).await
    }

    /// Alice's factor is uniform and not zero, so Bob's tells him only whether a + b is zero.
    /// The tag that goes to the client is that of a + b, which the factors must multiply to.
    async fn s2patp(mut self, own: &[Fp]) -> Result<Released> {
        let (length, mut inputs) = (own.len(), own.to_vec());
        let mut v_a = vec![Fp::ZERO; length];
        if self.role == Role::ALICE {
            while v_a.contains(&Fp::ZERO) {
                v_a = from_bytes(self.supply.own_stream.words(length).as_flattened());
            }
            inputs.extend(v_a.iter().map(|v_a| v_a.inverse()));
        }
        let [alices, b] = self.input(&inputs, [2 * length, length]).await?;
        let (sum, t_a) = (alices.slice(0..length).plus(&b), alices.slice(length..2 * length));
        let v_b = self.products(&t_a, &sum, 1).await?;
        let v_b = self.open(&v_b).await?;
        let mask = self.supply.give(Party::Bob, 16 * length, || to_bytes(&v_b.0)).await?;
        let values = match self.role {
            Role::BOB => pairwise(&v_b.0, &from_bytes(&mask), |public, mask| public - mask),
            _ => v_a,
        };
        let tag = self.settle(vec![self.tag_of(Axis::Rows, &sum.opened.0)]).await?[0];
        self.release(vec![Column { values, tag }], Join::Product).await
    }

    /// One look-up finds the ±2^−j that brings x = a + b into [1, 2], and a second inverts that.
    /// Outside the range the first gives zero and so does the result, with nothing disclosed.
    async fn s2pr(&mut self, own: &[Fp]) -> Result<Shared> {
        let x = self.input_sum(own).await?;
        let shift = self.step_function(&x.opened, &normalising_jumps()).await?;
        let shift = self.open(&shift).await?;
        let shift = self.disguise(shift).await?;
        let y = self.products(&x, &shift, 1).await?;
        let y = self.open(&y).await?;

        let scale = S2PR_SCALE + S2PR_SHIFT_SCALE;
        let inverse = self.invert_normalised(&y, scale, S2PR_MANTISSA_SCALE).await?.cells;
        self.products(&inverse, &shift, 1).await
    }

    async fn s2ps(&mut self, own: &[Fp]) -> Result<Shared> {
        let (z, table) = (self.input_sum(own).await?, Table::sigmoid_for_results());
        let domain = Domain { scale: S2PS_SCALE, bound: S2PS_BOUND + 2 };
        self.look_up(&z.opened, domain, &table, table.gain(1.0)).await
    }
}

/// `length` elements: the `values`, or zeros at a node that has none.
pub fn encode_all<'v>(
    values: impl Iterator<Item = &'v f64>,
    scale: Scale,
    length: usize,
) -> Vec<Fp> {
    let mut elements: Vec<Fp> = values.map(|&value| Fp::encode(value, scale)).collect();
    elements.resize(length, Fp::ZERO);
    elements
}

/// The step function that is ±2^(27 − j) where ±x is in [2^j, 2^(j+1)), and zero out of range.
fn normalising_jumps() -> Vec<(i128, Fp)> {
    let edge = |exponent: i32| 1i128 << (S2PR_SCALE.0 + exponent);
    let level = |exponent: i32| match S2PR_RANGE.contains(&exponent) {
        true => Fp::from(1 << (S2PR_RANGE.end - 1 - exponent)),
        false => Fp::ZERO,
    };
    let jumps = (S2PR_RANGE.start..=S2PR_RANGE.end).flat_map(|exponent| {
        // The range is a hair wider at both ends, so that its limits survive rounding.
        let threshold = match exponent {
            _ if exponent == S2PR_RANGE.start => edge(exponent) - edge(-40),
            _ if exponent == S2PR_RANGE.end => edge(exponent) + edge(-20),
            _ => edge(exponent),
        };
        let jump = level(exponent) - level(exponent - 1);
        [(threshold, jump), (1 - threshold, jump)]
    });
    jumps.collect()
}
